"""SO's CPU time beside gp_minimize's and pySOT's, and its growth with the budget. Needs the `peers` extra.

python benchmarks/so_speed.py [peers] [growth]
"""

import resource
import sys
import time
from statistics import median

from threadpoolctl import threadpool_limits

from so_bench import benchmark
from so_plugins import minimize
from so_plugins.problems import get_problem


def beside_peers():
    for problem, budget, peer in (("hartmann6@7", 100, "gp_minimize"), ("rastrigin30@7", 400, "pySOT")):
        report = benchmark([problem], ["SO", peer], seeds=3, budget=budget, store=None, workers=0)
        ours, theirs = (median(run.cpu_seconds for run in report.runs(problem, s)) for s in ("SO", peer))
        print(
            f"{problem}, {budget} evaluations: SO {ours:.2f} s, {peer} {theirs:.1f} s, {theirs / ours:.1f} x"
        )


def seconds(problem, budget, seed=1):
    start = time.process_time()
    minimize(problem, problem.bounds, budget=budget, seed=seed)
    return time.process_time() - start


def growth():
    for name in ("hartmann6@7", "rastrigin30@7"):
        problem = get_problem(name)
        short, long = median(seconds(problem, 400, seed) for seed in (1, 2, 3)), seconds(problem, 4000)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"{name}: 400 in {short:.1f} s, 4,000 in {long:.1f} s, {long / short:.1f} x; peak {peak:.0f} MB"
        )


if __name__ == "__main__":
    parts = {"growth": growth, "peers": beside_peers}  # the peers' memory must not count in the peak
    with threadpool_limits(1):
        for part in sys.argv[1:] or parts:
            parts[part]()
