"""What each ingredient of SO is worth: python benchmarks/so_ablation.py [INGREDIENT ...]

Each is taken out alone, on one kind of problem where it should pay, and compared by paired seeds. The table
gives the digits lost of the gap to the optimum, down to 1e-6, or of the front's IGD+. The seeds and instances
are not those of tuning. COCO's problems need the `peers` extra.

Runs gather in .so-bench/ablation.jsonl, so it can be resumed. Delete that file after changing SO.
"""

import json
import sys
from contextlib import ExitStack, chdir, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import cocoex
import moocore
import numpy as np

from so_bench import get_task
from so_bench.objective import BudgetSpent, Objective
from so_bench.solvers import get_solver
from so_plugins import Categorical, Search, minimize
from so_plugins.methods.default import settings
from so_plugins.methods.default.pareto.steps import Turn
from so_plugins.methods.default.single import trust_region
from so_plugins.methods.default.single.strategy import Batch, Strategy
from so_plugins.methods.default.single.view import View
from so_plugins.surrogates import composite, local_spline

FIRST_SEED = 3001
STORE = Path(".so-bench/ablation.jsonl")


def measured_input(seed):
    """The median gap of the last 6 of 22 points, when the best setting follows a given humidity."""
    search, rng = Search([(0, 1)] * 3, seed=seed), np.random.default_rng(seed)
    for humidity in rng.random(22):
        ((x, y, _),) = search.ask(fixed={2: humidity})
        search.tell(
            [x, y, humidity], 4 * (x - humidity) ** 2 + 2 * (y - 0.3 - 0.4 * np.sin(3 * humidity)) ** 2
        )
    return np.median(search.archive.f[-6:])


def decades(is_discrete, budget, seed):
    """A bowl whose values span many orders of magnitude."""
    rng = np.random.default_rng(seed)
    centre, widths = rng.integers(5, 26, 5), rng.uniform(3, 8, 5)

    def function(x):
        return np.exp((((x - centre) / widths) ** 2).sum()) - (not is_discrete)

    return minimize(function, [(0, 30)] * 5, integrality=is_discrete, budget=budget, seed=seed).fun


def directions(seed):
    """The mean distance to the nearest result from where three reference directions meet DTLZ2's front."""
    task, lines = get_task("dtlz2:n_var=7"), np.random.default_rng(seed).dirichlet([3, 3, 3], 3)
    result = minimize(
        lambda x: task.function(x)[0],
        task.bounds,
        n_objectives=3,
        budget=60,
        seed=seed,
        options={"ref_dirs": lines},
    )
    return moocore.igd(result.history.F, lines / np.linalg.norm(lines, axis=1, keepdims=True))


def options(seed):
    """A bowl in three reals for each of four options, whose depths differ little."""
    rng = np.random.default_rng(seed)
    centres, widths = rng.uniform(0.1, 0.9, (4, 3)), rng.uniform(0.3, 3, (4, 3))
    floors = 0.05 * rng.permutation(4)

    def function(x):
        option = "abcd".index(x[0])
        return np.tanh(floors[option] + widths[option] @ (x[1:] - centres[option]) ** 2)

    return minimize(function, [Categorical([*"abcd"]), *[(0, 1)] * 3], budget=50, seed=seed).fun


# The problems, their budget and the number of seeds. Braces take the seed, and a function maps it to a gap.
KINDS = {
    "valleys": ([f"bbob-f{f}-d5-i{{}}" for f in (6, 8, 10, 11, 14)], 100, 6),
    "narrow valleys": (["bbob-f8-d5-i{}", "bbob-f10-d5-i{}"], 100, 100),
    "few variables matter": (["sparse-branin20@{}", "sparse-ackley20@{}"], None, 10),
    "declared noise, two basins": (["noisy-hartmann3"], None, 80),
    "constrained": ([f"bbob-constrained-f{f}-d5-i{{}}" for f in (9, 14, 20, 28, 33)], 30, 8),
    "separable ripples": (["rastrigin30@{}"], 250, 10),
    "C and D problems": ([f"C{n}" for n in range(1, 17)] + [f"D{n}" for n in range(1, 12)], 50, 8),
    "a central optimum": (["ackley15", "levy20", "sphere27", "rastrigin30"], 40, 20),
    "many variables": (["levy20@{}", "sphere27@{}", "powell24@{}"], 100, 8),
    "branches": (["plateau-branches4@{}"], None, 40),
    "bowls under options": ([options], None, 40),
    "a measured input": ([measured_input], None, 30),
    "many decades, in integers": ([partial(decades, True, 25)], None, 40),
    "many decades, in reals": ([partial(decades, False, 40)], None, 20),
    "C2-DTLZ2": (["c2dtlz2:n_var=5,n_obj=2"], 60, 140),
    "reference directions": ([directions], None, 30),
    "ZDT4": (["zdt4:n_var=5"], 70, 50),
}


def without(*steps):
    every = Strategy._open_steps
    return {"_open_steps": lambda *given: [step for step in every(*given) if step not in steps]}


def without_kernels(which):
    means = composite._WEIGHT_MEANS.copy()
    means[which] = -40.0  # the logarithm of a weight
    return {"_WEIGHT_MEANS": means}


INGREDIENTS = {
    "Local step": ("valleys", without("local")),
    "Blend of splines": ("valleys", {"SHAPES": local_spline.SHAPES[:1]}),
    "Weights by cross-validation": ("many variables", {"SHARPNESS": 0}),
    "Adapted metric": ("valleys", {"MANY_VARIABLES": 0}),
    "Metric from length scales": ("few variables matter", {"_metric": lambda _: None}),
    "Geometry steps": ("narrow valleys", {"coverage": lambda *_: [[np.inf]]}),
    "Penalty for a poor result": ("narrow valleys", {"PENALTY": 0}),
    "Aiming beyond a constraint": ("constrained", {"OVERSHOOT": 0}),
    "Local finish": ("bowls under options", {"FINISH": 0}),
    "Coordinate step": ("separable ripples", without("coordinate")),
    "Cosines in the kernel": ("separable ripples", without_kernels(slice(0, composite._BOWL))),
    "Lattice step": ("C and D problems", without("lattice")),
    "Warp for splines": ("many decades, in reals", {"least_errors": lambda _, outputs: np.unique(outputs)}),
    "Design in the middle": ("a central optimum", {"DESIGN_WIDTH": 1}),
    "Restarts": ("branches", without("scout")),
    "Rules for branches": ("branches", {"has_branches": False}),
    "Quadratic in the kernel": ("a measured input", without_kernels(composite._BOWL)),
    "Warps for kriging": ("many decades, in integers", {"WARPS": composite.WARPS[:1]}),
    "Wider knowledge gradient": ("declared noise, two basins", {"NOISY_EXPLORATION": 1}),
    "Lower confidence bounds": ("C2-DTLZ2", {"STEP_SHARES": {"front": 0.9, "end": 0.1}}),
    "End step": ("reference directions", {"end_step": lambda turn: turn.parents[:0]}),
    "Coordinate step, for fronts": ("ZDT4", {"RUGGED_SHARE": 0}),
}


def optimum(task):
    if task.best_value is not None:
        return task.best_value
    # For its constrained suite COCO tells the optimum only by writing it to a file.
    which = task.function
    options = f"function_indices: {which.function} dimensions: {which.dimension}"
    suite = cocoex.Suite(which.suite, f"instances: {which.instance}", options)
    with TemporaryDirectory() as folder, chdir(folder):
        problem = suite.get_problem(0)
        problem._best_parameter("print")
        return problem(np.loadtxt("._bbob_problem_best_parameter.txt"))


def gap(problem, budget, seed):
    if callable(problem):
        return problem(seed)
    task = get_task(problem.format(seed))
    objective = Objective(replace(task, budget=budget or task.budget), seed=seed)
    with suppress(BudgetSpent):
        get_solver("SO").run(objective, seed, noise=task.noisy)
    F = np.array([each.F for each in objective.history if each.violation == 0])
    if task.n_objectives > 1:
        return moocore.igd_plus(F, task.known_front())
    return (objective.answers[-1] if task.noisy else F.min(initial=np.inf)) - optimum(task)


def patched(changes):
    """Replace each name in the first place that has it."""
    stack = ExitStack()
    places = settings, composite, local_spline, trust_region, Strategy, Batch, View, Turn
    for name, value in changes.items():
        place = next(place for place in places if hasattr(place, name))
        stack.enter_context(patch.object(place, name, value))
    return stack


def scores(stored, variant, kind, changes):
    problems, budget, n_seeds = KINDS[kind]
    for seed in range(FIRST_SEED, FIRST_SEED + n_seeds):
        for index, problem in enumerate(problems):
            if (key := f"{variant}: {kind}, {index}, {seed}") not in stored:
                with patched(changes):
                    stored[key] = float(np.log10(np.clip(gap(problem, budget, seed), 1e-6, 1e6)))
                with STORE.open("a") as file:
                    print(json.dumps([key, stored[key]]), file=file)
            yield stored[key]


if __name__ == "__main__":
    STORE.parent.mkdir(exist_ok=True)
    stored = dict(map(json.loads, STORE.read_text().splitlines())) if STORE.exists() else {}
    print("| Without | Problems | Pairs | Digits lost |\n|---|---|--:|--:|")
    for name in sys.argv[1:] or INGREDIENTS:
        kind, changes = INGREDIENTS[name]
        lost = np.subtract([*scores(stored, name, kind, changes)], [*scores(stored, "SO", kind, {})])
        error = lost.std(ddof=1) / np.sqrt(len(lost))
        print(f"| {name} | {kind} | {len(lost)} | {lost.mean():.2f} ± {error:.2f} |", flush=True)
