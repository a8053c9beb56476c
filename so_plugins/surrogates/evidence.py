"""Dempster-Shafer theory: four rules of combination, and the measures that decide (section 2.2).

A mass function maps sets of hypotheses to masses that sum to 1. The *frame* is the set of all hypotheses. The
*conflict* of several sources is the mass that their product puts on choices of sets with nothing in common.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import lru_cache, reduce
from typing import TypeVar

import numpy as np

from so_plugins._types import Array, Indices
from so_plugins.surrogates.base import check_choice

__all__ = ["RULES", "belief", "combine", "pignistic", "plausibility"]

H = TypeVar("H", bound=Hashable)

RULES = ("dempster", "yager", "inagaki", "pcr")
# Inagaki's k as a share of the value that gives Dempster's rule; 0 gives Yager's.
INAGAKI_SHARE = 0.5


def combine(
    sources: Sequence[Mapping[frozenset[H], float]], rule: str = "dempster", frame: Iterable[H] = ()
) -> dict[frozenset[H], float]:
    """Combine mass functions, all at once. The rules differ in where the conflict goes.

    - "dempster": to every set, in proportion to its combined mass. Total conflict leaves total ignorance.
    - "yager": to the frame, which is `frame` and every hypothesis that a source names.
    - "inagaki": half as Dempster's rule does and half as Yager's, which is k = 0.5 / (1 - conflict).
    - "pcr": back to the sets that caused it, in proportion to their masses (PCR6).
    """
    check_choice("rule", rule, RULES)
    if not sources:
        raise ValueError("there are no mass functions to combine")
    for source in sources:
        if not (all(mass >= 0 for mass in source.values()) and abs(sum(source.values()) - 1.0) < 0.02):
            raise ValueError(f"masses must not be negative and must sum to 1, but got {dict(source)}")
        if frozenset() in source:
            raise ValueError("the empty set can have no mass")
    focal_sets = tuple(tuple(source) for source in sources)
    sets, meets = _intersections(focal_sets)
    # Masses printed to two digits need not sum to exactly 1.
    masses = [np.fromiter(source.values(), float) / sum(source.values()) for source in sources]
    joint = reduce(np.multiply.outer, masses)
    agreed = np.bincount(meets.ravel(), joint.ravel(), len(sets))
    combined = dict(zip(sets[1:], agreed[1:].tolist(), strict=True))
    conflict, agreement = float(agreed[0]), float(agreed[1:].sum())

    if rule == "pcr":
        for own_sets, refund in zip(focal_sets, _refunds(masses, joint * (meets == 0)), strict=True):
            for focal, mass in zip(own_sets, refund.tolist(), strict=True):
                combined[focal] = combined.get(focal, 0.0) + mass
    else:
        share = {"dempster": 1.0, "inagaki": INAGAKI_SHARE, "yager": 0.0}[rule] if agreement else 0.0
        if share:
            combined = {
                focal: mass + share * conflict * (mass / agreement) for focal, mass in combined.items()
            }
        everything = frozenset(frame).union(*(focal for own in focal_sets for focal in own))
        combined[everything] = combined.get(everything, 0.0) + (1.0 - share) * conflict
    return {focal: mass for focal, mass in combined.items() if mass > 0}


def belief(masses: Mapping[frozenset[H], float], hypotheses: Iterable[H]) -> float:
    """The mass that implies one of the hypotheses."""
    target = frozenset(hypotheses)
    return sum(mass for focal, mass in masses.items() if focal <= target)


def plausibility(masses: Mapping[frozenset[H], float], hypotheses: Iterable[H]) -> float:
    """The mass that does not rule out all the hypotheses."""
    target = frozenset(hypotheses)
    return sum(mass for focal, mass in masses.items() if focal & target)


def pignistic(masses: Mapping[frozenset[H], float], hypotheses: Iterable[H]) -> float:
    """BetP: the probability of the hypotheses when every set shares its mass equally among its own."""
    target = frozenset(hypotheses)
    return sum(mass * len(focal & target) / len(focal) for focal, mass in masses.items())


@lru_cache(maxsize=16)
def _intersections(focal_sets: tuple[tuple[frozenset[H], ...], ...]) -> tuple[list[frozenset[H]], Indices]:
    """The distinct intersections, the empty one first, and which one each choice of sets gives."""
    sets: list[frozenset[H]] = [frozenset(), *focal_sets[0]]
    meets = np.arange(1, len(sets))
    for own_sets in focal_sets[1:]:
        numbers: dict[frozenset[H], int] = {frozenset(): 0}
        table = [[numbers.setdefault(old & new, len(numbers)) for new in own_sets] for old in sets]
        sets, meets = list(numbers), np.array(table)[meets]
    return sets, meets


def _refunds(masses: list[Array], conflicts: Array) -> list[Array]:
    """PCR6: each conflicting product returns to its factors in proportion to them."""
    rates = conflicts / np.maximum(reduce(np.add.outer, masses), 1e-300)
    return [
        np.moveaxis(rates, axis, 0).reshape(len(mass), -1).sum(axis=1) * mass
        for axis, mass in enumerate(masses)
    ]
