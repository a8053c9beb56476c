"""C19-C21: choose each stage's number of parallel components and their reliability."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from so_plugins._types import Array
from so_plugins.problems.problem import Constrained, Problem, define

MISSION_TIME = 1000.0
COST_EXPONENT = 1.5


def bridge(stages: Array) -> float:
    """(C.19a), whose start is cut off: paths 1-2 and 3-4, joined in the middle by stage 5."""
    r1, r2, r3, r4, r5 = stages
    joined = _parallel(r1, r3) * _parallel(r2, r4)
    return float(r5 * joined + (1 - r5) * _parallel(r1 * r2, r3 * r4))


def series(stages: Array) -> float:
    return float(stages.prod())  # (C.21a)


def series_parallel(stages: Array) -> float:
    """(C.23a), corrected so that stages 3 and 4 are in parallel, as in Figure C.4."""
    r1, r2, r3, r4, r5 = stages
    return _parallel(r1 * r2, _parallel(r3, r4) * r5)


def _parallel(first: float, second: float) -> float:
    return 1 - (1 - first) * (1 - second)


@dataclass(frozen=True)
class System:
    """The negated reliability of a system, and its excess volume, cost and weight."""

    structure: Callable[[Array], float]
    prices: tuple[float, ...]  # alpha, in units of 1e-5
    volumes: tuple[float, ...]  # p
    weights: tuple[float, ...]  # w
    limits: tuple[float, float, float]  # P, C, W

    def __call__(self, x: Array) -> Constrained:
        counts, reliabilities = x.reshape(2, -1)
        stages = 1 - (1 - reliabilities) ** counts  # (C.18)
        with np.errstate(divide="ignore"):  # a component of reliability 0 lasts no time and is free
            lifetimes = -MISSION_TIME / np.log(reliabilities)
        unit_costs = 1e-5 * np.array(self.prices) * lifetimes**COST_EXPONENT  # (C.20)
        wiring = np.exp(counts / 4)
        used = [counts**2 @ self.volumes, unit_costs @ (counts + wiring), (counts * wiring) @ self.weights]
        return -self.structure(stages), np.subtract(used, self.limits)  # (C.19)


def _problem(name: str, system: System, least_reliability: float = 0.0) -> Problem:
    n_stages = len(system.prices)
    integers, reals = [(1, 10)] * n_stages, [(least_reliability, 1 - 1e-6)] * n_stages
    return define(name, system, integers=integers, reals=reals, n_constraints=3, maximised=True)


# Tables C.3 to C.5
BRIDGE = System(bridge, (2.33, 1.45, 0.541, 8.05, 1.95), (1, 2, 3, 4, 2), (7, 8, 8, 6, 9), (110, 175, 200))
OVERSPEED = System(series, (1.0, 2.3, 0.3, 2.3), (1, 2, 3, 2), (6, 6, 8, 7), (250, 400, 500))
SERIES_PARALLEL = System(
    series_parallel, (2.5, 1.45, 0.541, 0.541, 2.1), (2, 4, 5, 8, 4), (3.5, 4, 4, 3.5, 4.5), (180, 175, 100)
)

PROBLEMS = (
    _problem("C19", BRIDGE),
    _problem("C20", OVERSPEED, least_reliability=0.5),
    _problem("C21", SERIES_PARALLEL),
)
