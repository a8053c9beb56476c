"""NSGA-II scored on what it returns, `res.F`, where so-bench scores it on all that it evaluated.

    python benchmarks/pareto_returned.py

On these problems SO at 150 evaluations trails NSGA-II at 1,500, or is about level with it.
"""

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from so_bench import get_task

PROBLEMS = {"bnh": {}, "srn": {}, "truss2d": {}, "c2dtlz2": {"n_var": 7}, "zdt4": {"n_var": 10}}

for name, options in PROBLEMS.items():
    task = get_task(name + "".join(f":{key}={value}" for key, value in options.items()))
    igd_plus = IGDPlus(task.known_front(), zero_to_one=True)
    runs = [
        minimize(get_problem(name, **options), NSGA2(), ("n_eval", 1500), seed=seed) for seed in range(1, 11)
    ]
    print(f"{name}: {np.median([igd_plus(run.F) for run in runs]):.4g}")
