"""The HTML report: one file, with no script and nothing to fetch."""

import base64
import io
from collections.abc import Sequence
from html import escape

import matplotlib
from matplotlib.figure import Figure

from so_bench.report import plots
from so_bench.report.problems import describe, detail
from so_bench.report.table import Table, count
from so_bench.results import Results

STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 72rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h2 { margin: 2.5rem 0 .5rem; padding-top: 1rem; border-top: 1px solid #ddd; font-size: 1.2rem; }
h2 small { font-weight: normal; color: #555; }
img { max-width: 100%; display: block; margin: .75rem 0; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-size: 13.5px; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .6rem; text-align: right; }
th, td.label { white-space: nowrap; }
th { border-bottom: 1.5px solid #888; }
tbody tr:nth-child(even) { background: #f4f4f4; }
.label { text-align: left; }
.note { color: #555; font-size: 13.5px; margin: .35rem 0; }
nav a { margin-right: .7rem; display: inline-block; font-size: 13.5px; }
"""
PROFILE_NOTE = (
    "A run is at the target once it has come all but the tolerance of the way from the median first feasible "
    "score to the best score known or found. Each solver is averaged over the problems that it ran, so lines "
    "with different numbers of problems are not directly comparable."
)
PLOT_NOTE = (
    "A line is the median of the runs, and starts once most are feasible; its band spans the quartiles. A "
    "line along the bottom has reached the best value. A drawn front is that of the solver's median run."
)


def _image(figure: Figure | None, description: str) -> str:
    if figure is None:
        return f'<p class="note">{escape(description)}: nothing feasible to draw.</p>'
    drawing = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "so-bench"}):
        figure.savefig(drawing, format="svg", metadata={"Date": None})
    encoded = base64.b64encode(drawing.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/svg+xml;base64,{encoded}">'


def page(
    results: Results, overviews: list[Table], remarks: list[str], checkpoints: Sequence[int] | None
) -> str:
    title = f"so-bench: {count(len(results.solvers), 'solver')} on {count(len(results.tasks), 'problem')}"
    parts = [f"<h1>{title}</h1>", *(f'<p class="note">{escape(remark)}</p>' for remark in remarks)]
    parts += [f"<h2>{escape(table.title)}</h2>\n{table.html()}" for table in overviews]
    parts += ["<h2>Data profile</h2>", _image(plots.profiles(results), "Data profile")]
    parts.append(f'<p class="note">{PROFILE_NOTE}</p>')
    links = "".join(f'<a href="#problem-{i}">{escape(name)}</a>' for i, name in enumerate(results.tasks))
    parts.append(f'<h2>Problem by problem</h2><nav>{links}</nav><p class="note">{PLOT_NOTE}</p>')
    for i, (name, task) in enumerate(results.tasks.items()):
        parts.append(f'<h2 id="problem-{i}">{escape(name)} <small>{describe(task)}</small></h2>')
        parts.append(_image(plots.convergence(results, name), f"Convergence on {name}"))
        if task.n_objectives > 1:
            parts.append(_image(plots.fronts(results, name), f"Fronts on {name}"))
        parts.append(detail(results, task, checkpoints).html())
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title}</title><style>{STYLE}</style>"
    )
    body = "\n".join(parts)
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head>\n<body>\n{body}\n</body></html>\n'
