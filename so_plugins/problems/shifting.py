"""Shifted copies, on which a method gains nothing from sampling the centre or round numbers."""

import zlib
from dataclasses import dataclass, replace

import numpy as np

from so_plugins._types import Array
from so_plugins.problems.problem import Constrained, Function, Problem

# Shares of a variable's range.
REACH = 0.3  # a longer move would push most of the landscape out of the box
CLEARANCE = 0.05  # from the bounds, the centre and the integers

INTEGER_CLEARANCE_CAP = 0.2  # on wide ranges, the integers lie closer together than CLEARANCE


@dataclass(frozen=True, eq=False)
class Translated:
    """`function(x - offset)`, mirrored at the faces of `mirror` if that box is given."""

    function: Function
    offset: Array
    mirror: Array | None

    def __call__(self, x: Array) -> float | Constrained:
        original = x - self.offset
        if self.mirror is not None:
            lower, upper = self.mirror.T
            original = np.where(original < lower, 2 * lower - original, original)
            original = np.where(original > upper, 2 * upper - original, original)
        return self.function(original)


def shifted(problem: Problem, seed: int) -> Problem:
    """Move the optimum to a seeded place in the same box, keeping its value."""
    if problem.n_constraints or problem.best_point is None:
        raise ValueError(
            f"{problem.name} has no shifted copy: only problems without constraints can be shifted"
        )
    # RandomState's stream is frozen, so a name means the same problem in every numpy release.
    rng = np.random.RandomState(zlib.crc32(f"{problem.name}@{seed}".encode()))
    target = np.array(
        [
            (_move_integer if is_integer else _move_real)(value, lower, upper, rng)
            for value, (lower, upper), is_integer in zip(
                problem.best_point, problem.bounds, problem.integrality, strict=True
            )
        ]
    )
    mirror = problem.bounds if problem.confined else None
    function = Translated(problem.function, target - problem.best_point, mirror)
    return replace(problem, name=f"{problem.name}@{seed}", function=function, best_point=target)


def _move_integer(value: float, lower: float, upper: float, rng: np.random.RandomState) -> float:
    reach = np.ceil(REACH * (upper - lower))
    levels = np.arange(max(lower, value - reach), min(upper, value + reach) + 1)
    off_centre = np.abs(levels - (lower + upper) / 2) >= CLEARANCE * (upper - lower)
    return float(rng.choice(levels[off_centre]))


def _move_real(value: float, lower: float, upper: float, rng: np.random.RandomState) -> float:
    reach, clearance = REACH * (upper - lower), CLEARANCE * (upper - lower)
    while True:  # at least a third of the draws pass
        target = rng.uniform(max(lower + clearance, value - reach), min(upper - clearance, value + reach))
        off_centre = abs(target - (lower + upper) / 2) >= clearance
        if off_centre and abs(target - round(target)) >= min(clearance, INTEGER_CLEARANCE_CAP):
            return float(target)
