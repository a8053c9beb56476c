"""D20a-D21c: how many generating units of each of five types to run on a day's water.

Flows are in m³/s, heads in m and power in MW. The thesis prints no curves; all the data are ours.
"""

from dataclasses import dataclass

import numpy as np

from so_plugins._types import Array
from so_plugins.problems.problem import Constrained, Problem, define

WATER_WEIGHT = 9.81e-3  # MW for each m³/s and metre of head


@dataclass(frozen=True)
class UnitType:
    design_head: float
    peak_efficiency: float
    least_flow: float
    best_flow: float
    most_flow: float


UNIT_TYPES = (
    UnitType(100, 0.94, 30, 50, 60),
    UnitType(90, 0.93, 22, 38, 46),
    UnitType(75, 0.92, 26, 42, 55),
    UnitType(65, 0.93, 14, 26, 32),
    UnitType(55, 0.91, 9, 16, 22),
)


class Plant:
    """Units that share one reservoir. Their efficiency falls away from the design head and the best flow."""

    def __init__(self, types: tuple[UnitType, ...], head: float, water: float) -> None:
        self.water = water
        self.least: Array = np.array([unit.least_flow for unit in types], dtype=float)
        self.best: Array = np.array([unit.best_flow for unit in types], dtype=float)
        self.most: Array = np.array([unit.most_flow for unit in types], dtype=float)
        efficiencies = [unit.peak_efficiency - (head / unit.design_head - 1) ** 2 / 2 for unit in types]
        self.yields: Array = WATER_WEIGHT * head * np.array(efficiencies)

    def unit_power(self, flows: Array) -> Array:
        return self.yields * (flows - (flows - self.best) ** 2 / (2 * self.best))

    def flows_at(self, water_value: float | Array) -> Array:
        """The flows at which a unit's marginal power equals `water_value`, as far as its limits allow."""
        return np.clip(self.best * (2 - water_value / self.yields), self.least, self.most)

    def shortage(self, counts: Array) -> float:
        return float(counts @ self.least - self.water)

    def power(self, counts: Array) -> float:
        """The most power from these units, or NaN if the water cannot keep them all running."""
        if self.shortage(counts) > 0:
            return np.nan
        # The curves are concave, so the best allocation equalises marginal power. The water that it uses
        # is linear in that margin between the kinks where a type reaches a limit.
        kinks = np.sort(self.yields * (2 - np.array([self.least, self.most]) / self.best), axis=None)[::-1]
        water_value = np.interp(self.water, self.flows_at(kinks[:, None]) @ counts, kinks)
        return float(counts @ self.unit_power(self.flows_at(water_value)))


@dataclass(frozen=True)
class Cascade:
    """The negated power of all plants, and each plant's shortage of water."""

    plants: tuple[Plant, ...]

    def __call__(self, x: Array) -> Constrained:
        power, shortages = 0.0, []
        for plant in self.plants:
            counts, x = x[: len(plant.yields)], x[len(plant.yields) :]
            power += plant.power(counts)
            shortages.append(plant.shortage(counts))
        return -power, np.array(shortages)


def _problem(name: str, *plants: Plant) -> Problem:
    integers = [(1, 20)] * len(UNIT_TYPES)
    return define(
        name, Cascade(plants), integers=integers, n_constraints=len(plants), synthetic=True, maximised=True
    )


UPSTREAM, DOWNSTREAM = UNIT_TYPES[:2], UNIT_TYPES[2:]

PROBLEMS = (
    _problem("D20a", Plant(UNIT_TYPES, head=70, water=450)),
    _problem("D20b", Plant(UNIT_TYPES, head=80, water=800)),
    _problem("D20c", Plant(UNIT_TYPES, head=90, water=1300)),
    _problem("D21a", Plant(UPSTREAM, head=85, water=250), Plant(DOWNSTREAM, head=55, water=250)),
    _problem("D21b", Plant(UPSTREAM, head=95, water=450), Plant(DOWNSTREAM, head=65, water=450)),
    _problem("D21c", Plant(UPSTREAM, head=105, water=700), Plant(DOWNSTREAM, head=75, water=700)),
)
