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

# solver, options, problem, and the numbers of evaluations at which to read the clock
RUNS = [
    ("SO-M", {}, "hartmann6", [100]),
    ("SO-M-c", {"surrogate": "RKM"}, "rastrigin30", [400]),
    ("gp_minimize", {}, "hartmann6", [100, 200]),
]


def measure(solver, options, name, counts):
    """Return the CPU seconds up to each count's last evaluation, and the peak memory in MB."""
    problem, clock = get_problem(name), []
    if solver == "gp_minimize":
        from skopt import gp_minimize  # here, so that its memory does not count against the others

    def objective(x):
        clock.append(time.process_time())
        return problem(x)

    with threadpool_limits(1):
        start = time.process_time()
        if solver == "gp_minimize":
            gp_minimize(objective, list(map(tuple, problem.bounds)), n_calls=counts[-1], random_state=1)
        else:
            minimize(objective, problem.bounds, budget=counts[-1], seed=1, method=solver, options=options)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return [clock[count - 1] - start for count in counts], peak / 1e6


def main(solvers):
    print("| Solver | Problem | Evaluations | CPU seconds | Peak MB |\n|---|---|--:|--:|--:|")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for solver, options, name, counts in RUNS:
            if solver in solvers or not solvers:
                seconds, megabytes = pool.submit(measure, solver, options, name, counts).result()
                label = " ".join([solver, *options.values()])
                times = ", ".join(f"{value:.1f}" for value in seconds)
                print(f"| {label} | {name} | {str(counts)[1:-1]} | {times} | {megabytes:.0f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
