"""SO in the place of NSGA-II: the same script, and a front from a tenth of the evaluations."""

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.visualization.scatter import Scatter

from so_pymoo import SO

problem = get_problem("zdt3", n_var=10)
front = problem.pareto_front()
igd_plus = IGDPlus(front, zero_to_one=True)

plot = Scatter(title="ZDT3 in 10 variables", legend=True)
plot.add(front, color="lightgrey", s=70, label="true front")
for name, algorithm, budget, marker in [
    ("NSGA-II", NSGA2(pop_size=15), 150, "x"),
    ("NSGA-II", NSGA2(pop_size=50), 1500, "+"),
    ("SO", SO(), 150, "."),
]:
    res = minimize(problem, algorithm, ("n_eval", budget), seed=1)
    label = f"{name}, {budget} evaluations"
    print(f"{label}: {len(res.F)} points, IGD+ {igd_plus(res.F):.4f}")
    plot.add(res.F, marker=marker, label=label)
plot.save("nsga2_swap.png")
print("wrote nsga2_swap.png")
