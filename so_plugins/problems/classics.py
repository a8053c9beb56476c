"""The continuous test functions of the thesis's appendices A and B."""

from collections.abc import Callable
from functools import partial

import numpy as np

from so_plugins._types import Array
from so_plugins.problems.problem import define

HARTMANN_DEPTHS = np.array([1.0, 1.2, 3.0, 3.2])
HARTMANN3_SCALES = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
HARTMANN3_CENTRES = np.array(
    [[0.3689, 0.1170, 0.2673], [0.4699, 0.4387, 0.7470], [0.1091, 0.8732, 0.5547], [0.03815, 0.5743, 0.8828]]
)
HARTMANN6_SCALES = np.array(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
)
HARTMANN6_CENTRES = np.array(
    [
        [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886],
        [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991],
        [0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650],
        [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381],
    ]
)
SHEKEL_CENTRES = np.array(
    [
        [4, 1, 8, 6, 3, 2, 5, 8, 6, 7],
        [4, 1, 8, 6, 7, 9, 5, 1, 2, 3.6],
        [4, 1, 8, 6, 3, 2, 3, 8, 6, 7],
        [4, 1, 8, 6, 7, 9, 3, 1, 2, 3.6],
    ]
).T
SHEKEL_WIDTHS = np.array([0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3, 0.7, 0.5, 0.5])


def branin(x: Array) -> float:
    x1, x2 = x
    valley = x2 - 5.1 * x1**2 / (4 * np.pi**2) + 5 * x1 / np.pi - 6
    return float(valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x1) + 10)  # (A.1)


def camel(x: Array) -> float:
    x1, x2 = x
    return float((4 - 2.1 * x1**2 + x1**4 / 3) * x1**2 + x1 * x2 + (4 * x2**2 - 4) * x2**2)  # (A.2)


def goldstein(x: Array) -> float:
    """(A.3), which misprints 32 as 31."""
    x1, x2 = x
    first = 19 - 14 * x1 + 3 * x1**2 - 14 * x2 + 6 * x1 * x2 + 3 * x2**2
    second = 18 - 32 * x1 + 12 * x1**2 + 48 * x2 - 36 * x1 * x2 + 27 * x2**2
    return float((1 + (x1 + x2 + 1) ** 2 * first) * (30 + (2 * x1 - 3 * x2) ** 2 * second))


def hartmann(scales: Array, centres: Array, x: Array) -> float:
    return -float(HARTMANN_DEPTHS @ np.exp(-np.sum(scales * (x - centres) ** 2, axis=1)))  # (A.4)


def shekel(n_wells: int, x: Array) -> float:
    """(A.5), negated so that the wells are minima."""
    squared_distances = np.sum((x - SHEKEL_CENTRES[:n_wells]) ** 2, axis=1)
    return -float(np.sum(1 / (SHEKEL_WIDTHS[:n_wells] + squared_distances)))


def ackley(x: Array) -> float:
    """(B.4): without the customary constant 20 + e."""
    return float(-20 * np.exp(-0.2 * np.sqrt(np.mean(x**2))) - np.exp(np.mean(np.cos(2 * np.pi * x))))


def schoen(centres: Array, values: Array, exponents: Array, x: Array) -> float:
    """(B.5), divided through by the product of all distances."""
    powers = np.linalg.norm(x - centres, axis=1) ** exponents
    nearest = np.argmin(powers)
    if powers[nearest] == 0:
        return float(values[nearest])
    return float(np.average(values, weights=powers[nearest] / powers))


def draw_schoen(
    n_variables: int, n_centres: int, value_range: tuple[float, float], seed: int
) -> Callable[[Array], float]:
    """A seeded Schoen function: the thesis does not print its own instances."""
    rng = np.random.RandomState(seed)  # its stream is the same in every numpy release
    centres = rng.uniform(size=(n_centres, n_variables))
    return partial(schoen, centres, rng.uniform(*value_range, n_centres), rng.uniform(2, 3, n_centres))


def levy(x: Array) -> float:
    """The standard function, 0 at x = 1; (B.6) contradicts its own minimum."""
    y = 1 + (x - 1) / 4
    middle = np.sum((y[:-1] - 1) ** 2 * (1 + 10 * np.sin(np.pi * y[:-1] + 1) ** 2))
    last = (y[-1] - 1) ** 2 * (1 + np.sin(2 * np.pi * y[-1]) ** 2)
    return float(np.sin(np.pi * y[0]) ** 2 + middle + last)


def powell(x: Array) -> float:
    x1, x2, x3, x4 = x.reshape(-1, 4).T
    terms = (x1 + 10 * x2) ** 2 + 5 * (x3 - x4) ** 2 + (x2 - 2 * x3) ** 4 + 10 * (x1 - x4) ** 4  # (B.7)
    return float(terms.sum())


def michalewicz(x: Array) -> float:
    index = np.arange(1, len(x) + 1)
    return -float(np.sin(x) @ np.sin(index * x**2 / np.pi) ** 20)  # (B.8)


def sphere(x: Array) -> float:
    return float(x @ x)  # (B.9)


def rastrigin(x: Array) -> float:
    """(B.10): ripples a tenth as deep as the customary ones."""
    return float(np.sum(x**2 - np.cos(2 * np.pi * x)))


PROBLEMS = (
    define("branin", branin, reals=[(-5, 10), (0, 15)]),
    define("camel", camel, reals=[(-3, 3), (-2, 2)]),
    define("goldstein", goldstein, reals=[(-2, 2)] * 2),
    define("hartmann3", partial(hartmann, HARTMANN3_SCALES, HARTMANN3_CENTRES), reals=[(0, 1)] * 3),
    define("hartmann6", partial(hartmann, HARTMANN6_SCALES, HARTMANN6_CENTRES), reals=[(0, 1)] * 6),
    define("shekel5", partial(shekel, 5), reals=[(0, 10)] * 4),
    define("shekel7", partial(shekel, 7), reals=[(0, 10)] * 4),
    define("shekel10", partial(shekel, 10), reals=[(0, 10)] * 4),
    define("ackley15", ackley, reals=[(-15, 30)] * 15),
    define("schoen17", draw_schoen(17, 10, (10, 100), seed=17), reals=[(0, 1)] * 17, synthetic=True),
    define("levy20", levy, reals=[(-10, 10)] * 20),
    define("powell24", powell, reals=[(-4, 5)] * 24),
    define("michalewicz25", michalewicz, reals=[(0, np.pi)] * 25, confined=True),
    define("sphere27", sphere, reals=[(-5.12, 5.12)] * 27),
    define("rastrigin30", rastrigin, reals=[(-1, 3)] * 30),
)
