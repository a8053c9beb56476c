"""The cheapest retirement of farmland that cuts a watershed's phosphorus by 20, 40 or 60 %.

A stand-in for the SWAT model of the thesis's chapter 6. The variables, the cost equations, the discount
rate, the contract, the base load and the limits are the thesis's; the land, prices and river are ours.

The variables are corn in ten subbasins, then pasture. A value u retires wetness classes u to 10, so 11
retires nothing. Tables have the shape (land use, subbasin, wetness class). Loads are in kg a year.
"""

from functools import partial

import numpy as np

from so_plugins._types import Array
from so_plugins.problems.problem import Constrained, define

BASE_LOAD = 68753.0
LIMITS = {20: 55000.0, 40: 41250.0, 60: 27500.0}
N_CLASSES = 10
WETNESS = np.arange(N_CLASSES)  # classes of equal area, from the driest

HECTARES = np.array(
    [[210, 95, 160, 120, 260, 70, 185, 140, 105, 155], [520, 340, 610, 280, 700, 390, 450, 560, 250, 400]]
)
ERODIBILITY = np.array([1.25, 0.8, 1.1, 0.7, 1.35, 0.9, 1.0, 0.75, 1.2, 0.85])
FERTILITY = np.array([1.1, 0.9, 1.0, 0.95, 1.15, 0.85, 1.05, 1.0, 0.9, 1.1])
OTHER_SOURCES = np.array([2100.0, 1300, 2400, 1100, 2900, 1500, 1800, 2600, 1200, 2000])
MEAN_EXPORT = np.array([22.0, 5.5])  # kg/ha from corn and from pasture
EXPORT_GROWTH = 1.55  # from one wetness class to the next
RETIRED_EXPORT = 0.1  # the share that retired land still exports

# Subbasin k drains into DRAINS_TO[k], always a later one; the last entry is the outlet.
DRAINS_TO = (2, 2, 4, 4, 6, 6, 8, 8, 9, 10)
UPTAKE_CAPACITY = 1500.0
HALF_SATURATION = 8000.0

DISCOUNT_RATE = 0.08
CONTRACT_YEARS = 10
ANNUITY = sum((1 + DISCOUNT_RATE) ** -year for year in range(1, CONTRACT_YEARS + 1))

# US$ a hectare: once for the first two, yearly for the others; pairs are corn and pasture.
INCENTIVE = 250.0
SETUP = np.array([600.0, 900.0])
MAINTENANCE = 25.0
REPLACEMENT_FEED = np.array([1350.0, 190.0])
SAVED_PRODUCTION = np.array([750.0, 40.0])
COST_SHARE = 0.5  # of setup and maintenance, paid by the agency
YIELD_LOSS = 0.025  # for each wetness class


def cost_per_hectare() -> Array:
    """What the agency pays (6.4) at the rent that makes the landowner's net present value (6.1) zero."""
    setup = SETUP[:, None, None]
    feed = REPLACEMENT_FEED[:, None, None] * FERTILITY[:, None] * (1 - YIELD_LOSS * WETNESS)
    payments = INCENTIVE + COST_SHARE * (setup + ANNUITY * MAINTENANCE)
    benefits = payments + ANNUITY * SAVED_PRODUCTION[:, None, None]  # (6.2), before rent
    costs = setup + ANNUITY * (MAINTENANCE + feed)  # (6.3)
    rent = np.maximum(costs - benefits, 0) / ANNUITY
    return np.asarray(payments + ANNUITY * rent)


def _retired_totals(per_hectare: Array) -> Array:
    """Sum over the retired classes, for each of a variable's 11 values."""
    per_class = per_hectare * HECTARES[:, :, None] / N_CLASSES
    return np.pad(per_class[:, :, ::-1].cumsum(axis=2)[:, :, ::-1], [(0, 0), (0, 0), (0, 1)])


def _field_loads() -> Array:
    profile = EXPORT_GROWTH**WETNESS
    retired = _retired_totals(MEAN_EXPORT[:, None, None] * ERODIBILITY[:, None] * profile / profile.mean())
    return retired[:, :, :1] - (1 - RETIRED_EXPORT) * retired


COSTS = _retired_totals(cost_per_hectare())
FIELD_LOADS = _field_loads()


def through_reach(load: Array) -> Array:
    """The load that leaves a reach, whose uptake saturates. More in always means more out."""
    return load - UPTAKE_CAPACITY * load / (HALF_SATURATION + load)


def _route(field_loads: Array) -> float:
    loads = np.append(field_loads.sum(axis=0) + OTHER_SOURCES, 0.0)
    for subbasin, downstream in enumerate(DRAINS_TO):
        loads[downstream] += through_reach(loads[subbasin])
    return float(loads[-1])


CALIBRATION = BASE_LOAD / _route(FIELD_LOADS[:, :, -1])


def watershed(limit: float, x: Array) -> Constrained:
    """The cost in US$, and the outlet's load above `limit` (6.5)."""
    chosen = (*np.indices(HECTARES.shape), x.astype(int).reshape(HECTARES.shape) - 1)
    return float(COSTS[chosen].sum()), np.array([CALIBRATION * _route(FIELD_LOADS[chosen]) - limit])


PROBLEMS = tuple(
    define(
        f"watershed{goal}",
        partial(watershed, limit),
        integers=[(1, N_CLASSES + 1)] * HECTARES.size,
        n_constraints=1,
        synthetic=True,
    )
    for goal, limit in LIMITS.items()
)
