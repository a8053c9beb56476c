"""The sections on what SO's models learn: from an earlier campaign, and for `predict`."""

import numpy as np
from measuring import cell, table

from so_bench import get_task, get_tasks
from so_plugins import Categorical, Real, Search, minimize

SUITES = ("noisy", "engineering", "walls", "plateaus", "sparse", "multi-applied")
BUDGET, POINTS = 50, 200
CAMPAIGNS, ROWS = ("branin", "camel", "hartmann3", "hartmann6", "bbob-f8-d5-i1"), 40


def campaign_regrets(problem, kind, seed):
    """After half as many evaluations as the earlier campaign has rows, and after as many.

    Those rows are random for odd seeds, and a run of SO for even ones.
    """
    task, rng = get_task(problem), np.random.default_rng(seed)
    d = task.n_variables
    space, shift, order, offset = [Real(0, 1)] * d, rng.normal(0, 0.03, d), rng.permutation(d), rng.random(d)

    def gap(u):
        return task(task.lower + np.clip(u, 0, 1) * (task.upper - task.lower)) - task.best_value

    def earlier(u):
        return 1.2 * gap(u + shift) + 0.5 if kind == "related" else gap((1 - u[order] + 0.3 * offset) / 1.3)

    U = rng.random((ROWS, d))
    if kind != "none" and not seed % 2:
        U = minimize(earlier, space, budget=ROWS, seed=seed + 99).history.X
    by_chance = np.quantile([gap(u) for u in rng.random((1000, d))], 1 - 0.5 ** (1 / ROWS))
    regrets = []
    for budget in ROWS // 2, ROWS:
        search = Search([*space, Categorical(["old", "new"])], fixed={d: "new"}, seed=seed)
        search.tell_many(([*u, "old"], earlier(u)) for u in U if kind != "none")
        search.budget = len(search.archive) + budget
        while points := search.ask():
            search.tell(points[0], gap(points[0][:d]))
        regrets.append(min(search.archive.f[-budget:].min() / by_chance, 2))
    return regrets


def given(bench, seeds=40):
    rows = []
    for kind in "none", "related", "unrelated":
        jobs = [(problem, kind, 1000 + seed) for problem in CAMPAIGNS for seed in range(seeds)]
        regrets = bench.each(campaign_regrets, jobs).reshape(-1, seeds, 2)
        rows.append([kind.capitalize(), cell(regrets[..., 0], 3), cell(regrets[..., 1], 3)])
    caption = f"The regret on {len(CAMPAIGNS)} functions, against {ROWS} random points, over {seeds} seeds:"
    return table(caption, [f"{ROWS} earlier rows", f"{ROWS // 2} evaluations", str(ROWS)], rows)


def share_held(problem, seed):
    task, rng = get_task(problem), np.random.default_rng(seed)
    result = minimize(
        (lambda x: task.noise(task(x), rng)) if task.noisy else task,
        task.bounds,
        integrality=task.integrality,
        n_objectives=task.n_objectives,
        n_constraints=task.n_constraints,
        n_equalities=task.n_equalities,
        noise=task.noisy,
        budget=BUDGET,
        seed=seed,
    )
    X = np.array([task.sample(rng) for _ in range(POINTS)])
    truth = np.array([np.concatenate(task.function(x)) for x in X]).T
    mean, std = np.swapaxes(list(result.predict(X).values()), 0, 1)
    return np.mean((np.abs(mean - truth) <= 2 * std)[np.isfinite(truth)])


def predictions(bench, seeds=2):
    names = [task.name for task in get_tasks(SUITES)]
    jobs = [(name, seed) for name in names for seed in range(1, seeds + 1)]
    shares = 100 * bench.each(share_held, jobs).reshape(-1, seeds)
    means = shares.mean(axis=1)
    return (
        f"After {BUDGET} evaluations, two standard deviations of `predict` hold {cell(shares, 1)} % of the "
        f"true outputs at random points, over {len(names)} problems and {seeds} seeds. They hold least on "
        f"`{names[means.argmin()]}`, {means.min():.0f} %."
    )
