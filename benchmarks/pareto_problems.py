"""Problems with several objectives on which SO was not tuned.

    so-bench benchmarks/pareto_problems.py:Joists -s SO NSGA-II --budget 150

Each front comes from a closed form or from enumeration, never from an optimizer.
"""

import itertools

import moocore
import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Choice, Integer, Real


def spread_front(F, n_points=400):
    """The non-dominated rows, thinned to at most `n_points` that lie far apart."""
    F = moocore.filter_dominated(F)
    Z = (F - F.min(axis=0)) / np.ptp(F, axis=0)
    chosen, gaps = [], np.full(len(Z), np.inf)
    for _ in range(min(n_points, len(Z))):
        chosen.append(gaps.argmax())
        gaps = np.minimum(gaps, np.linalg.norm(Z - Z[chosen[-1]], axis=1))
    return F[chosen]


def grid(*axes):
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))


class GearTrain(Problem):
    """Four numbers of teeth. The error of the gear ratio stands against the largest wheel."""

    def __init__(self):
        super().__init__(n_var=4, n_obj=2, xl=12, xu=60, vtype=int)

    def _evaluate(self, X, out, *args, **kwargs):
        ratio = X[:, 2] * X[:, 3] / (X[:, 0] * X[:, 1])
        out["F"] = np.column_stack([np.abs(6.931 - ratio), X.max(axis=1)])

    def _calc_pareto_front(self):
        pairs = np.array(list(itertools.combinations_with_replacement(range(12, 61), 2)))
        X = pairs[grid(range(len(pairs)), range(len(pairs)))].reshape(-1, 4)
        return spread_front(self.evaluate(X))


class Knapsack(Problem):
    """Sixteen items, two kinds of profit with diminishing returns, and one limit on the weight."""

    def __init__(self):
        super().__init__(n_var=16, n_obj=2, n_ieq_constr=1, xl=0, xu=1, vtype=int)
        draws = np.random.default_rng(0).uniform(1, 10, (16, 3))
        self.profits, self.weights = draws[:, :2], draws[:, 2]

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = -np.sqrt(X @ self.profits)
        out["G"] = X @ self.weights - 0.4 * self.weights.sum()

    def _calc_pareto_front(self):
        F, G = self.evaluate(grid(*[(0, 1)] * 16))
        return spread_front(F[G[:, 0] <= 0])


class Joists(Problem):
    """A floor on joists of some material, number, width and height: cost against sag, within two limits."""

    # price per cubic metre, modulus of elasticity, permitted stress
    MATERIALS = (("spruce", 500, 10e9, 12e6), ("oak", 1100, 13e9, 20e6), ("laminate", 900, 15e9, 26e6))

    def __init__(self):
        variables = {
            "material": Choice(options=[name for name, *_ in self.MATERIALS]),
            "count": Integer(bounds=(3, 14)),
            "width": Real(bounds=(0.03, 0.2)),
            "height": Real(bounds=(0.08, 0.4)),
        }
        super().__init__(vars=variables, n_obj=2, n_ieq_constr=2)

    @staticmethod
    def outputs(price, modulus, strength, count, width, height, span=5.0, load=60e3):
        cost = count * (price * span * width * height * (1 + 4 * height) + 25)
        joist_sag = 5 * load * span**3 / (32 * modulus * count * width * height**3)
        board_sag = 0.05 / (count - 1) ** 2
        stress = 0.75 * load * span / (count * width * height**2)
        F = np.column_stack([cost, joist_sag + board_sag])
        return F, np.column_stack([stress - strength, height - 4 * width])

    def _evaluate(self, X, out, *args, **kwargs):
        facts = {name: rest for name, *rest in self.MATERIALS}
        rows = np.array([[*facts[x["material"]], x["count"], x["width"], x["height"]] for x in X])
        out["F"], out["G"] = self.outputs(*rows.T)

    def _calc_pareto_front(self):
        # The widths are quarters of the heights, so that the grid holds the slenderest joists exactly.
        sizes = grid(range(3, 15), np.arange(120, 801, 2) / 4000, np.arange(80, 401, 2) / 1000)
        results = [self.outputs(*facts, *sizes.T) for _, *facts in self.MATERIALS]
        return spread_front(np.vstack([F[(G <= 0).all(axis=1)] for F, G in results]))


class Depots(Problem):
    """Squared distances to three depots inside the box, in four integer and four real variables."""

    def __init__(self):
        variables = {f"k{i}": Integer(bounds=(0, 12)) for i in range(4)}
        variables |= {f"x{i}": Real(bounds=(0, 12)) for i in range(4)}
        super().__init__(vars=variables, n_obj=3)
        self.depots = np.random.default_rng(1).uniform(3, 9, (3, 8))

    def outputs(self, X, columns=slice(None)):
        return ((X[:, None] - self.depots[:, columns]) ** 2).sum(axis=2)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = self.outputs(np.array([[x[name] for name in self.vars] for x in X], dtype=float))

    def _calc_pareto_front(self):
        # The two parts add up, and the real part's Pareto set is the triangle between the depots.
        whole = moocore.filter_dominated(self.outputs(grid(*[range(13)] * 4), slice(4)))
        weights = grid(*[range(41)] * 3)
        real = self.outputs(weights[weights.sum(axis=1) == 40] / 40 @ self.depots[:, 4:], slice(4, None))
        return spread_front((whole[:, None] + real).reshape(-1, 3))


class Ellipsoids(Problem):
    """Two rotated ellipsoids in 12 variables, under a root and a logarithm, in units 1e9 apart."""

    def __init__(self):
        super().__init__(n_var=12, n_obj=2, xl=-5, xu=5)
        rng = np.random.default_rng(2)
        self.centres = rng.uniform(-2.5, 2.5, (2, 12))
        rotations = np.linalg.qr(rng.normal(size=(2, 12, 12)))[0]
        self.hessians = rotations * np.geomspace(1, 30, 12) @ rotations.transpose(0, 2, 1)

    def _evaluate(self, X, out, *args, **kwargs):
        offsets = X[:, None] - self.centres
        squares = np.einsum("nki,kij,nkj->nk", offsets, self.hessians, offsets)
        out["F"] = np.column_stack([1e6 * np.sqrt(1 + squares[:, 0]), 1e-3 * np.log(50 + squares[:, 1])])

    def _calc_pareto_front(self):
        # Monotone functions leave the Pareto set of the two quadratics in place.
        weights = np.linspace([0, 1], [1, 0], 2001)
        pulls = weights @ np.einsum("kij,kj->ki", self.hessians, self.centres)
        X = np.linalg.solve(np.einsum("nk,kij->nij", weights, self.hessians), pulls[..., None])[..., 0]
        return spread_front(self.evaluate(X))
