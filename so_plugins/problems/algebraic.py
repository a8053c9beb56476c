"""The formulas behind C1-C16 and D1-D17. Most serve in both appendices, on different lattices."""

import numpy as np

from so_plugins._types import Array
from so_plugins.problems.problem import Constrained

ELLIPSOID_WEIGHTS = np.array([3.1, 7.6, 6.9, 0.004, 19, 3, 1, 4])

SYNTHESIS_COSTS = np.array([3, 1, 2, 3, 2, 1, 3, 2])
SYNTHESIS_LOG_FAILURES = np.log([0.1, 0.2, 0.15, 0.05, 0.2, 0.15, 0.02, 0.06])
SYNTHESIS_STAGE_STARTS = [0, 3, 6]

HMITTELMAN_FACTORS = (
    (5, 7, 9, 10, 14, 15, 16),
    (1, 2, 3, 4, 8, 11),
    (3, 4, 6, 7, 8),
    (3, 4, 8, 11),
    (6, 7, 8, 12),
    (6, 7, 9, 14, 16),
    (9, 10, 14, 16),
    (5, 10, 14, 15, 16),
    (1, 2, 11, 12),
    (13, 14, 15, 16),
)
HMITTELMAN_INCIDENCE = np.array([np.isin(np.arange(1, 17), factors) for factors in HMITTELMAN_FACTORS])
HMITTELMAN_COSTS = np.array([10, 7, 1, 12, 8, 3, 1, 5, 3, 0])
HMITTELMAN_ROWS = np.array(
    [
        [3, -12, -8, 1, 0, 0, 0, 0, -7, 2],
        [0, 1, -10, 0, -5, 1, 7, 1, 0, 0],
        [5, -3, -1, 0, 0, 0, 0, -2, 0, 1],
        [-5, 3, 1, 0, 0, 0, 0, 2, 0, -1],
        [0, 0, -4, -2, 0, -5, 1, -9, -2, 0],
        [0, 9, 0, -12, -7, 6, 0, 2, -15, 3],
        [-8, 5, 2, -7, -1, 0, -5, 0, -10, 0],
    ]
)
HMITTELMAN_LIMITS = np.array([-2, -1, -1, 1, -3, -7, -1])


def synthesis(x: Array) -> Constrained:
    """(C.1), with the cost limit that is illegible there: choose components for three stages in series."""
    chosen, reliabilities = x[:8], x[8:]
    empty_stages = 1 - np.add.reduceat(chosen, SYNTHESIS_STAGE_STARTS)
    log_failures = np.add.reduceat(SYNTHESIS_LOG_FAILURES * chosen, SYNTHESIS_STAGE_STARTS)
    overspend = SYNTHESIS_COSTS @ chosen - 10
    G = np.concatenate([empty_stages, [overspend], log_failures - np.log1p(-reliabilities)])
    return -float(reliabilities.prod()), G


def ellipsoid(x: Array) -> float:
    return float(ELLIPSOID_WEIGHTS @ x**2)  # (C.2), (D.16)


def ex1221_linear(x: Array) -> Constrained:
    """(C.9)"""
    x1, x2, x3, x4, x5 = x
    G = [x1 + x3 - 1.6, 1.333 * x2 + x4 - 3, x5 - x3 - x4]
    return 2 * x1 + 3 * x2 + 1.5 * x3 + 2 * x4 - 0.5 * x5, np.array(G)


def ex1221(x: Array) -> Constrained:
    """(C.3), (D.3)"""
    x1, x2, x3, x4, _ = x
    value, linear = ex1221_linear(x)
    return value, np.array([x1**2 + x3 - 1.25, x2**1.5 + 1.5 * x4 - 3, *linear])


def ex1221_reversed(x: Array) -> Constrained:
    """(D.17)"""
    value, G = ex1221_linear(x)
    return -value, G


def floudas(x: Array) -> Constrained:
    """(C.4)"""
    u, x1, x2 = x
    G = [-np.exp(x1 - 0.2) - x2, x2 + 1.1 * u + 1, x1 - 1.2 * u]
    return 5 * (x1 - 0.2) ** 2 + 0.8 - 0.7 * u, np.array(G)


def g1(x: Array) -> Constrained:
    """(D.6), (D.14)"""
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, _ = x
    G = [
        2 * x1 + 2 * x2 + x10 + x11 - 10,
        2 * x1 + 2 * x3 + x10 + x12 - 10,
        2 * x2 + 2 * x3 + x11 + x12 - 10,
        x10 - 8 * x1,
        x11 - 8 * x2,
        x12 - 8 * x3,
        x10 - 2 * x4 - x5,
        x11 - 2 * x6 - x7,
        x12 - 2 * x8 - x9,
    ]
    return float(5 * np.sum(x[:4] - x[:4] ** 2) - x[4:].sum()), np.array(G)


def g2(x: Array) -> Constrained:
    """(D.11), negated; C5 is the same function."""
    squared_cosines = np.cos(x) ** 2
    bumps = abs(np.sum(squared_cosines**2) - 2 * squared_cosines.prod())
    radius = np.sqrt(np.arange(1, len(x) + 1) @ x**2)
    value = -bumps / radius if radius > 0 else np.nan  # the origin is a pole, and infeasible
    return value, np.array([0.75 - x.prod(), x.sum() - 7.5 * len(x)])


def g4(x: Array) -> Constrained:
    """(C.6), (D.4)"""
    x1, x2, x3, x4, x5 = x
    first = 85.334407 + 0.0056858 * x2 * x5 + 0.0006262 * x1 * x4 - 0.0022053 * x3 * x5
    second = 80.51249 + 0.0071317 * x2 * x5 + 0.0029955 * x1 * x2 + 0.0021813 * x3**2
    third = 9.300961 + 0.0047026 * x3 * x5 + 0.0012547 * x1 * x3 + 0.0019085 * x3 * x4
    G = [-first, first - 92, 90 - second, second - 110, 20 - third, third - 25]
    return 5.3578547 * x3**2 + 0.8356891 * x1 * x5 + 37.293239 * x1 - 40792.141, np.array(G)


def g6(x: Array) -> Constrained:
    """(C.7), (D.1)"""
    x1, x2 = x
    G = [100 - (x1 - 5) ** 2 - (x2 - 5) ** 2, (x1 - 6) ** 2 + (x2 - 5) ** 2 - 82.81]
    return (x1 - 10) ** 3 + (x2 - 20) ** 3, np.array(G)


def g9(x: Array) -> Constrained:
    """(C.8), (D.5)"""
    x1, x2, x3, x4, x5, x6, x7 = x
    value = (x1 - 10) ** 2 + 5 * (x2 - 12) ** 2 + x3**4 + 3 * (x4 - 11) ** 2 + 10 * x5**6
    value += 7 * x6**2 + x7**4 - 4 * x6 * x7 - 10 * x6 - 8 * x7
    G = [
        2 * x1**2 + 3 * x2**4 + x3 + 4 * x4**2 + 5 * x5 - 127,
        7 * x1 + 3 * x2 + 10 * x3**2 + x4 - x5 - 282,
        23 * x1 + x2**2 + 6 * x6**2 - 8 * x7 - 196,
        4 * x1**2 + x2**2 - 3 * x1 * x2 + 2 * x3**2 + 5 * x6 - 11 * x7,
    ]
    return value, np.array(G)


def waves(x: Array) -> float:
    """(C.10), (D.2)"""
    x1, x2, x3, x4, x5 = x
    ripples = (x1 + 1.7 * x2) * np.sin(x1) - 0.1 * x4 * np.cos(x4 + x5 - x1)
    return float(ripples - 1.5 * x3 + 0.2 * x5**2 - x2 - 1)


def nvs09(pole: float, x: Array) -> float:
    """(C.11) and (D.7) with the upper pole at 10; (C.12) and (D.13) with it at 100."""
    return float(np.sum(np.log(x - 2) ** 2 + np.log(pole - x) ** 2) - x.prod() ** 0.2)


def yuan(x: Array) -> Constrained:
    """(C.16)"""
    u1, u2, u3, u4, x1, x2, x3, x4, x5, x6, x7 = x
    value = (x1 - 1) ** 2 + (x2 - 2) ** 2 + (x3 - 1) ** 2 - np.log1p(x4)
    value += (x5 - 1) ** 2 + (x6 - 2) ** 2 + (x7 - 3) ** 2
    G = [
        u1 + u2 + u3 + x5 + x6 + x7 - 5,
        x3**2 + x5**2 + x6**2 + x7**2 - 5.5,
        u1 + x5 - 1.2,
        u2 + x6 - 1.8,
        u3 + x7 - 2.5,
        u4 + x5 - 1.2,
        x2**2 + x6**2 - 1.64,
        x3**2 + x7**2 - 4.25,
        x2**2 + x7**2 - 4.64,
        *(x[4:8] - x[:4]),
    ]
    return value, np.array(G)


def hmittelman(x: Array) -> Constrained:
    """D8, as MINLPLib states it: linear in ten products of the binary variables."""
    products = np.where(HMITTELMAN_INCIDENCE, x, 1.0).prod(axis=1)
    return float(HMITTELMAN_COSTS @ products), HMITTELMAN_ROWS @ products - HMITTELMAN_LIMITS
