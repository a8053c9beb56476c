"""The CSV file: a row for each problem, solver and checkpoint."""

import csv
import math
from collections.abc import Sequence
from dataclasses import astuple, fields
from pathlib import Path
from typing import Any

from so_bench.report.statistics import Figures, checkpoints_of, figures
from so_bench.results import Results


def _cell(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"  # a spreadsheet would run it as a formula
    return "" if isinstance(value, float) and math.isnan(value) else value


def write_csv(results: Results, path: Path, checkpoints: Sequence[int] | None) -> None:
    columns = [column.name for column in fields(Figures)]
    rows: list[list[Any]] = [["suite", "problem", "solver", "score", *columns, "note"]]
    for name, task in results.tasks.items():
        reference = results.reference(name)
        pooled = "pooled reference front" if reference and reference.pooled else ""
        for label, solver in results.solvers.items():
            names = [task.suite, name, label, "objective" if task.n_objectives == 1 else "IGD+"]
            if absence := results.absence(name, label):
                rows.append([*names, *[""] * len(columns), absence])
                continue
            for point in checkpoints_of(task, checkpoints, solver.budget):
                rows.append([*names, *astuple(figures(results, name, label, point)), pooled])
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(map(_cell, row) for row in rows)
