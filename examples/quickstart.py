"""The one-line swap in both hosts, beside the optimizer that it replaces, at equal budgets."""

import time

import skopt
from pymoo.core.mixed import MixedVariableGA
from pymoo.optimize import minimize
from skopt.benchmarks import branin

import so_skopt
from so_pymoo import SO, SOMI, get_problem

print("pymoo: overspeed protection (C20), 4 integer and 4 real variables, 3 constraints, 200 evaluations")
problem = get_problem("C20")
for algorithm in (MixedVariableGA(pop_size=20), SOMI(), SO()):
    start = time.perf_counter()
    res = minimize(problem, algorithm, ("n_eval", 200), seed=1)
    answer = "no feasible point" if res.F is None else f"reliability {-res.F[0]:.6f}"
    print(f"  {type(algorithm).__name__:<22}{answer}  {time.perf_counter() - start:4.1f} s")
print(f"  {'best known':<22}reliability {-problem.source.best_value:.6f}")

print("\nscikit-optimize: Branin, 30 evaluations")
for host in (skopt, so_skopt):
    start = time.perf_counter()
    res = host.gp_minimize(branin, [(-5.0, 10.0), (0.0, 15.0)], n_calls=30, random_state=1)
    print(
        f"  {host.__name__ + '.gp_minimize':<22}minimum {res.fun:.6f}  {time.perf_counter() - start:4.1f} s"
    )
print(f"  {'exact':<22}minimum {branin([3.141592653589793, 2.275]):.6f}")
