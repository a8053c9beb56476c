"""The sections of the results page that set SO beside its peers, on so-bench's problems."""

from dataclasses import replace

import numpy as np
from measuring import PAGE, cell, regrets, table

from so_bench import get_task, get_tasks
from so_bench.report.head_to_head import BEST
from so_bench.report.statistics import at_least_as_good
from so_bench.solvers import get_solver
from so_bench.tasks.suites import HELD_OUT, SMALL

SEEDS, FEW_SEEDS = 10, 3
# For each row its suite, our solver, and the peers with their seeds.
WIDE = {
    "`tuning`": ("tuning", "SO", {"TPE": SEEDS, "Optuna-GP": FEW_SEEDS, "SMAC:flat=true": FEW_SEEDS}),
    "`noisy`, with `noise=True`": ("noisy", "SO:noise=true", {"PyBADS": SEEDS}),
    "`noisy`, without": ("noisy", "SO", {}),
    "`engineering`": ("engineering", "SO", {"COBYQA": SEEDS, "TPE": SEEDS}),
    "`walls`": ("walls", "SO", {"COBYQA": SEEDS, "TPE": SEEDS}),
    "`plateaus`": ("plateaus", "SO", {"TPE": SEEDS}),
    "`sparse`": ("sparse", "SO", {"TPE": FEW_SEEDS}),
    "`multi-applied`": ("multi-applied", "SO", {"NSGA-II": SEEDS, "TPE": SEEDS}),
}
MOST_VARIABLES = {"TPE": 10, "pySOT": 25}  # on the 119 problems, since their time grows with the variables
FRONTS = {"ZDT1": "zdt1:n_var=10", "DTLZ2": "dtlz2:n_var=7", "BNH": "bnh", "ZDT4": "zdt4:n_var=10"}
TABLES = {
    "Reaction yields": ("buchwald_a", "buchwald_b", "suzuki"),
    "Dye lasers": ("dye_lasers",),
    "Lipid nanoparticles": ("lnp3",),
    "Perovskites": ("perovskites",),
    "Topic model": ("lda",),
}
TABLE_FILES = [f"{name}.csv" for names in TABLES.values() for name in names]
POOLS = {
    "agnp.csv": ("silver nanoparticles", 30),
    "p3ht.csv": ("polymer blends", 35),
    "crossed_barrel.csv": ("printed structures", 50),
}


def _mean_regrets(report, solver):
    return {problem: report.regrets(problem, solver).mean() for problem in report.tasks}


def _listed(items):
    return f"{', '.join(items[:-1])} and {items[-1]}"


def _worst(means):
    worst = [f"`{name}` ({means[name]:.2f})" for name in sorted(means, key=means.get, reverse=True)[:3]]
    return f"`SO` does worst on {_listed(worst)}."


def wide(bench):
    rows, means = [], {}
    for label, (suite, spec, peers) in WIDE.items():
        report = bench.run(f"{suite}-held-out", [(spec, SEEDS), *peers.items()])
        ours, *theirs = report.solvers
        beside = [
            f"{report.solvers[peer].name} {cell(regrets(report, peer))}" + f" ({n})" * (n != SEEDS)
            for peer, n in zip(theirs, peers.values(), strict=True)
        ]
        means |= _mean_regrets(report, ours)
        tuned_on = ""
        if suite != "tuning":  # the random searches on its twelve other tasks would cost most of all
            others = bench.run(f"{suite}-dev", [(spec, FEW_SEEDS)])
            tuned_on = cell(regrets(others, ours))
            means |= _mean_regrets(others, ours)
        rows.append([label, tuned_on, cell(regrets(report, ours)), ", ".join(beside)])
    caption = f"Regret over {SEEDS} seeds, or as many as in brackets:"
    header = ["Suite", f"`SO`, tuned on ({FEW_SEEDS})", "`SO`, held out", "Peers, held out"]
    return f"{table(caption, header, rows)}\n\n{_worst(means)}"


def _up_to(spec, most):
    return replace(get_solver(spec), check=lambda task: "left out for its cost" * (task.n_variables > most))


def report(bench):
    peers = ["random", "GA", "COBYQA", *(_up_to(*each) for each in MOST_VARIABLES.items())]
    found = bench.run("report", [(solver, FEW_SEEDS) for solver in ("SO", *peers)])
    found.to_csv(PAGE.with_suffix(".csv"), checkpoints=[])
    matches = found.head_to_head()
    best, by_peer, by_suite = matches.pop(BEST), [], []
    for peer, played in matches.items():
        lost = sum(not match.held for match in played)
        won = sum(not at_least_as_good(match.peer_score, match.score) for match in played)
        shared = [match.problem for match in played]
        both = [cell(regrets(found, solver, shared)) for solver in ("SO", peer)]
        by_peer.append([peer, f"{won}, {len(played) - won - lost}, {lost}", *both])
    for suite in dict.fromkeys(match.suite for match in best):
        played = [match for match in best if match.suite == suite]
        regret = cell(regrets(found, "SO", [match.problem for match in played]))
        by_suite.append([f"`{suite}`", f"{sum(match.held for match in played)}/{len(played)}", regret])
    limits = " and ".join(f"{spec} up to {most}" for spec, most in MOST_VARIABLES.items())
    caption = f"The better median of {FEW_SEEDS} seeds wins. A peer runs where it can, {limits} variables."
    overall = f"`SO` matches or beats the best peer on {sum(match.held for match in best)} problems:"
    parts = [
        table(caption, ["Peer", "`SO` wins, ties, loses", "`SO`'s regret", "Peer's"], by_peer),
        table(overall, ["Suite", "Problems", "Regret"], by_suite),
        _worst(_mean_regrets(found, "SO")),
    ]
    return "\n\n".join(parts)


def objectives(bench, seeds=5, budget=150):
    solvers = [(spec, seeds) for spec in ("SO", f"NSGA-II:budget={10 * budget}")]
    found = bench.run([replace(get_task(name), budget=budget) for name in FRONTS.values()], solvers)
    rows = [
        [label, *(cell(found.scores(problem, solver), 3) for solver in found.solvers)]
        for label, problem in zip(FRONTS, found.tasks, strict=True)
    ]
    header = ["Problem", f"`SO`, {budget} evaluations", f"NSGA-II, {10 * budget:,}"]
    return table(f"IGD+, the distance from the true front, over {seeds} seeds:", header, rows)


def batches(bench, seeds=5, sizes=(1, 4, 10, 25)):
    solvers = [("SO" if size == 1 else f"SO:batch_size={size}", seeds) for size in sizes]
    tasks = get_tasks(f"{name}@{HELD_OUT}" for name in SMALL)
    found = bench.run(tasks, solvers)
    caption = f"On {len(tasks)} shifted classics, after {tasks[0].budget} evaluations, over {seeds} seeds:"
    row = ["Regret", *(cell(regrets(found, solver)) for solver in found.solvers)]
    return table(caption, ["Batch size", *sizes], [row])


def tables(bench, seeds=20):
    if bench.tables is None:
        return None
    found = bench.run([bench.tables / file for file in TABLE_FILES], [("SO", seeds), ("TPE", seeds)])
    rows = [
        [label, *(cell(regrets(found, s, [f"{name}.csv" for name in names])) for s in found.solvers)]
        for label, names in TABLES.items()
    ]
    caption = f"Regret after {max(task.budget for task in found.tasks.values())} lookups, over {seeds} seeds:"
    return table(caption, ["Table", "`SO`", "TPE"], rows)


def libraries(bench, seeds=80, batch_size=5):
    if bench.pools is None:
        return None
    tasks = [replace(get_task(bench.pools / file), budget=n) for file, (_, n) in POOLS.items()]
    found = bench.run(tasks, [(solver := f"SO:batch_size={batch_size}", seeds)])
    rows = []
    for task, (label, n) in zip(tasks, POOLS.values(), strict=True):
        values = np.array([task([row]) for row in range(len(task.descriptors[0]))])
        n_better = np.array([np.sum(values < run.curve[-1]) for run in found.runs(task.name, solver)])
        by_rank = np.minimum(n_better * (n + 1) / (len(values) - n), 2)
        rows.append([f"{n} of {len(values)} {label}", cell(found.regrets(task.name, solver)), cell(by_rank)])
    caption = f"In batches of {batch_size}, over {seeds} seeds. By rank, the gap counts better candidates:"
    return table(caption, ["Tried", "Regret", "By rank"], rows)


def speed(bench):
    rows = []
    for problem, peer in (f"hartmann6@{HELD_OUT}", "gp_minimize"), (f"rastrigin30@{HELD_OUT}", "pySOT"):
        found = bench.run(problem, [("SO", FEW_SEEDS), (peer, FEW_SEEDS)])
        ours, theirs = (np.array([run.cpu_seconds for run in found.runs(problem, s)]) for s in found.solvers)
        rows.append([f"`{problem}`", found.tasks[problem].budget, cell(ours), f"{peer} {cell(theirs, 1)}"])
    caption = f"CPU seconds to choose all points of a run, over {FEW_SEEDS} seeds:"
    return table(caption, ["Problem", "Evaluations", "`SO`", "Peer"], rows)
