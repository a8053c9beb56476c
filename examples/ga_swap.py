"""One changed line: SO in the place of pymoo's GA, on the same budget."""

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize

from so_pymoo import SO


class Can(ElementwiseProblem):
    """The least sheet metal, in cm², for a can that holds a litre."""

    def __init__(self):
        super().__init__(n_var=2, n_ieq_constr=1, xl=[2, 2], xu=[15, 30])

    def _evaluate(self, x, out, *args, **kwargs):
        radius, height = x
        out["F"] = 2 * np.pi * radius * (radius + height)
        out["G"] = 1000 - np.pi * radius**2 * height


for algorithm in (GA(pop_size=10), SO(pop_size=10)):
    res = minimize(Can(), algorithm, ("n_eval", 50), seed=1)
    print(f"{type(algorithm).__name__:>5}: {res.F[0]:.2f} cm2 at radius and height {res.X.round(2)}")
print(f"exact: {6 * np.pi * (500 / np.pi) ** (2 / 3):.2f} cm2")
