"""Real, integer, binary and categorical variables with constraints: a light shelf that sags little."""

from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.optimize import minimize

from so_pymoo import SO

# Round figures for the example: stiffness in Pa, density in kg/m³, price per kg.
MATERIALS = {"pine": (9e9, 500, 3), "aluminium": (69e9, 2700, 6), "steel": (200e9, 7850, 2)}
LENGTH, DEPTH, LOAD = 2.0, 0.3, 600  # m, m, N/m


class Shelf(ElementwiseProblem):
    def __init__(self):
        variables = {
            "thickness": Real(bounds=(0.002, 0.04)),
            "brackets": Integer(bounds=(2, 8)),
            "lip": Binary(),
            "material": Choice(options=list(MATERIALS)),
        }
        super().__init__(vars=variables, n_ieq_constr=2)

    def _evaluate(self, x, out, *args, **kwargs):
        stiffness, density, price = MATERIALS[x["material"]]
        board = density * LENGTH * DEPTH * x["thickness"] * (1.15 if x["lip"] else 1)
        inertia = DEPTH * x["thickness"] ** 3 / 12 * (2 if x["lip"] else 1)
        span = LENGTH / (x["brackets"] - 1)
        sag = 5 * LOAD * span**4 / (384 * stiffness * inertia)
        cost = price * board + 4 * x["brackets"]
        out["F"] = board + 0.4 * x["brackets"]
        out["G"] = [sag / 0.002 - 1, cost / 35 - 1]


res = minimize(Shelf(), SO(batch_size=4), ("n_eval", 80), seed=1, verbose=True)
print(f"{res.F[0]:.2f} kg with {res.X}; constraints {res.G.round(3)}")
