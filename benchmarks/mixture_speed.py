"""CPU time and peak memory of the mixture methods, beside scikit-optimize's `gp_minimize`.

python benchmarks/mixture_speed.py        # each run has a fresh process; gp_minimize takes minutes
python benchmarks/mixture_speed.py SO-M   # only the runs of these solvers
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from threadpoolctl import threadpool_limits

from so_plugins import minimize
from so_plugins.problems import get_problem

# solver, options, problem, evaluations
RUNS = [
    ("SO-M", {}, "hartmann6", 100),
    ("gp_minimize", {}, "hartmann6", 100),
    ("SO-M-c", {"surrogate": "RKM"}, "rastrigin30", 400),
    ("gp_minimize", {}, "rastrigin30", 200),
]


def measure(solver, options, name, budget):
    problem = get_problem(name)
    if solver == "gp_minimize":
        from skopt import gp_minimize  # here, so that its memory does not count against the others

    with threadpool_limits(1):
        start = time.process_time()
        if solver == "gp_minimize":
            result = gp_minimize(problem, list(map(tuple, problem.bounds)), n_calls=budget, random_state=1)
        else:
            result = minimize(problem, problem.bounds, budget=budget, seed=1, method=solver, options=options)
        seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return seconds, peak / 1e6, result.fun


def main(solvers):
    print(
        "| Solver | Problem | Evaluations | CPU seconds | Peak MB | Best value |\n|---|---|---|---|---|---|"
    )
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for solver, options, name, budget in RUNS:
            if solver in solvers or not solvers:
                seconds, megabytes, best = pool.submit(measure, solver, options, name, budget).result()
                label = " ".join([solver, *options.values()])
                print(
                    f"| {label} | {name} | {budget} | {seconds:.1f} | {megabytes:.0f} | {best:.4g} |",
                    flush=True,
                )


if __name__ == "__main__":
    main(sys.argv[1:])
