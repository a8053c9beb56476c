"""The CPU time of SO with several objectives, against SO on the sum of the same objectives.

python benchmarks/pareto_speed.py [--seeds 3]     # fails if a ratio exceeds 10
python benchmarks/pareto_speed.py --long          # the cost of a point after many evaluations
"""

import argparse
import sys
import time

import numpy as np
from pymoo.problems import get_problem

from so_plugins import Search

BUDGET = 150
LARGEST_RATIO = 10
PROBLEMS = {
    "zdt1": {"n_var": 10},
    "zdt2": {"n_var": 10},
    "zdt3": {"n_var": 10},
    "dtlz2": {"n_var": 7},
    "bnh": {},
}
# variables, objectives, evaluations made before the clock starts
LONG_RUNS = [(10, 2, 5000), (10, 5, 5000), (100, 3, 5000)]
LONG_POINTS = 100


def cpu_seconds(problem, n_points, seed, summed=False, n_known=0):
    """The time spent in ask and tell for `n_points`, after `n_known` random ones."""
    search = Search(
        np.column_stack(problem.bounds()),
        n_objectives=1 if summed else problem.n_obj,
        n_constraints=problem.n_ieq_constr,
        budget=n_known + n_points,
        seed=seed,
    )
    if n_known:
        X = np.random.default_rng(seed).uniform(*problem.bounds(), (n_known, problem.n_var))
        for x, f, g in zip(X, *problem.evaluate(X, return_values_of=["F", "G"]), strict=True):
            search.tell(x, f, g)
    start, evaluating = time.process_time(), 0.0
    while points := search.ask():
        before = time.process_time()
        f, g = problem.evaluate(np.array(points[0]), return_values_of=["F", "G"])
        evaluating += time.process_time() - before
        search.tell(points[0], f.sum() if summed else f, g)
    if search.model_failures:
        sys.exit(f"the method failed on {problem.name()}, so its time means nothing")
    return time.process_time() - start - evaluating


def compare(n_seeds):
    print("problem  several (s)  one (s)  ratio")
    ratios = []
    for name, options in PROBLEMS.items():
        problem = get_problem(name, **options)
        several, one = (
            np.median([cpu_seconds(problem, BUDGET, seed, summed) for seed in range(1, n_seeds + 1)])
            for summed in (False, True)
        )
        ratios.append(several / one)
        print(f"{name:7}  {several:11.2f}  {one:7.2f}  {ratios[-1]:5.1f}", flush=True)
    if max(ratios) > LARGEST_RATIO:
        sys.exit(f"a ratio exceeds {LARGEST_RATIO}")


def time_long_runs():
    print("variables  objectives  evaluations  ms a point")
    for n_var, n_obj, n_known in LONG_RUNS:
        seconds = cpu_seconds(get_problem("dtlz2", n_var=n_var, n_obj=n_obj), LONG_POINTS, 1, n_known=n_known)
        print(f"{n_var:9}  {n_obj:10}  {n_known:11}  {1000 * seconds / LONG_POINTS:10.0f}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--long", action="store_true")
    arguments = parser.parse_args()
    if arguments.long:
        time_long_runs()
    else:
        compare(arguments.seeds)
