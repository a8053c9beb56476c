"""GA, NSGA2 and MixedVariableGA each order their positional arguments differently."""

from collections.abc import Callable
from functools import wraps
from numbers import Real
from typing import Any, TypeVar, cast

import numpy as np
from pymoo.core.sampling import Sampling
from pymoo.util.display.output import Output

_Constructor = TypeVar("_Constructor", bound=Callable[..., None])

_OPERATORS = ("pop_size", "sampling", "selection", "crossover", "mutation", "survival")
_GA = (*_OPERATORS, "eliminate_duplicates", "n_offsprings", "output")
_NSGA2 = (*_OPERATORS, "output")
_MIXED = ("pop_size", "n_offsprings", "output", "sampling", "mating", "eliminate_duplicates", "survival")


def in_any_hosts_order(constructor: _Constructor) -> _Constructor:
    """Name the positional arguments by the one of the three orders that their types fit."""

    @wraps(constructor)
    def construct(self: Any, *values: Any, **keywords: Any) -> None:
        names, owner = _order(values), type(self).__name__
        if len(values) > len(names):
            raise TypeError(f"{owner} got {len(values)} positional arguments for {', '.join(names)}")
        named = dict(zip(names, values, strict=False))
        if twice := named.keys() & keywords.keys():
            raise TypeError(f"{owner} got multiple values for argument {min(twice)!r}")
        constructor(self, **named, **keywords)

    return cast(_Constructor, construct)


def _order(values: tuple[Any, ...]) -> tuple[str, ...]:
    as_ga = dict(zip(_GA, values, strict=False))
    if isinstance(as_ga.get("sampling"), Real) or isinstance(as_ga.get("selection"), Output):
        return _MIXED
    if isinstance(as_ga.get("crossover"), Sampling | np.ndarray):
        return _MIXED
    return _NSGA2 if isinstance(as_ga.get("eliminate_duplicates"), Output) else _GA
