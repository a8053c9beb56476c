"""The one ask/tell search, under every method and every host."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np

from so_plugins._types import Array, Point
from so_plugins.archive import EQUALITY_TOLERANCE, Archive
from so_plugins.limits import MAX_CONSTRAINTS, MAX_EVALUATIONS, MAX_OBJECTIVES, check_count
from so_plugins.methods import Method, get_method
from so_plugins.sampling.exploration import explore
from so_plugins.space import Space
from so_plugins.state import Proposal, State, key_of
from so_plugins.threads import one_blas_thread

logger = logging.getLogger("so_plugins")


class Search:
    """Hands out points and takes their results, in any order.

    >>> search = Search([(-5, 5), (-5, 5)], budget=20, seed=1)
    >>> while points := search.ask():
    ...     for x, y in points:
    ...         search.tell([x, y], (x - 1) ** 2 + y**2)
    >>> len(search.archive), search.stop_reason
    (20, 'budget')

    `budget` caps the evaluated and pending points together, those that the user brings included.
    `n_initial` sizes the initial design, toward which the user's points count. `noise` is the variance of
    the objective's noise, or True if unknown; it permits repeats. `allowed` is a cheap filter on points.
    """

    def __init__(
        self,
        space: Space | Sequence[Any],
        method: str | Method = "SO",
        *,
        n_objectives: int = 1,
        n_constraints: int = 0,
        n_equalities: int = 0,
        tolerance: float = EQUALITY_TOLERANCE,
        budget: int | None = None,
        seed: Any = None,
        n_initial: int | None = None,
        noise: float | bool | None = None,
        allowed: Callable[[Point], bool] | None = None,
    ) -> None:
        self.space = space if isinstance(space, Space) else Space.from_bounds(space)
        self.method = get_method(method)
        self.archive = Archive(
            self.space.n_dim,
            check_count("n_objectives", n_objectives, 1, MAX_OBJECTIVES),
            check_count("n_constraints", n_constraints, 0, MAX_CONSTRAINTS),
            check_count("n_equalities", n_equalities, 0, MAX_CONSTRAINTS),
            _check_size("tolerance", tolerance),
        )
        noise = noise if isinstance(noise, bool) else _check_size("noise", 0.0 if noise is None else noise)
        self.state = State(self.space, self.archive, _own_generator(seed), noise=noise, allowed=allowed)
        self.budget = budget
        self.method.check(self.state)
        self.n_initial = (
            self.method.design_size(self.state)
            if n_initial is None
            else check_count("n_initial", n_initial, 0, MAX_EVALUATIONS)
        )
        self.model_failures = 0  # the batches in which the method raised, and the search explored instead
        self._suggested: list[Array] = []  # as numbers, which keep the user's every digit
        self._design: list[Array] | None = None
        self._exhausted = False

    @property
    def budget(self) -> int | None:
        return self.state.budget

    @budget.setter
    def budget(self, budget: int | None) -> None:
        self.state.budget = None if budget is None else check_count("budget", budget, 0, MAX_EVALUATIONS)

    @property
    def remaining(self) -> int:
        """How many more points may be asked for."""
        return max((MAX_EVALUATIONS if self.budget is None else self.budget) - self.state.n_asked, 0)

    @property
    def design_left(self) -> int:
        """How many points can be asked for before a result is needed: suggested ones and the design's."""
        return min(max(self.n_initial - self.state.n_asked, len(self._suggested)), self.remaining)

    @property
    def pending(self) -> list[Point]:
        return [self.space.write(np.frombuffer(key)) for key, _ in self.state.open]

    @property
    def stop_reason(self) -> str | None:
        """Why `ask` has nothing more to give: "budget" or "exhausted". None while it may have."""
        if self._exhausted:
            return "exhausted"
        return None if self.remaining else "budget"

    def suggest(self, point: Sequence[Any]) -> None:
        """Have `ask` hand out this point before any of its own, unless it is known by then."""
        numbers = self.space.read(point)
        if self.state.allowed is not None and not self.state.allowed(self.space.write(numbers)):
            raise ValueError(f"the start point {list(point)!r} is rejected by the filter on points")
        self._suggested.append(numbers)

    def ask(self, n: int = 1) -> list[Point]:
        """Up to `n` new points: fewer only when the budget or the space runs out."""
        n = min(check_count("the number of points", n, 1), self.remaining)
        state, first = self.state, len(self.state.open)

        def missing() -> int:
            return n - (len(state.open) - first)

        while self._suggested and missing():
            numbers = self._suggested.pop(0)
            key = key_of(numbers)
            if state.noise or not (key in state.told or any(key == other for other, _ in state.open)):
                state.open.append((key, Proposal(self.space.to_unit(numbers), "user")))
        with one_blas_thread():
            for source in (self._from_design, self._from_method, self._from_gaps):
                for proposal in source(missing()) if missing() else ():
                    self._open(proposal)
        return [self.space.write(np.frombuffer(key)) for key, _ in state.open[first:]]

    def tell(
        self,
        point: Sequence[Any],
        f: Any,
        g: Any = None,
        h: Any = None,
        *,
        asked: Sequence[Any] | None = None,
    ) -> None:
        """Record one result, for a point that was asked for or not. NaN, infinity or None marks a failure.

        If the point was changed after `ask`, as by a repair, give the original as `asked`.
        """
        numbers = self.space.read(point)
        outputs = self.archive.read_outputs(f, g, h)
        key = key_of(numbers)
        asked_key = key if asked is None else key_of(self.space.read(asked))
        proposal = self._close(asked_key)
        # A proposal keeps its own U: encoding it again would let the variables' units into the last digits.
        u = proposal.u if proposal is not None and key == asked_key else self.space.to_unit(numbers)
        step, note = ("user", None) if proposal is None else (proposal.step, proposal.note)
        self.archive.add(self.space.write(numbers), u, outputs, step, note)
        self.state.told.update((key, asked_key, key_of(self.space.to_numbers(u))))

    def cancel(self, point: Sequence[Any]) -> None:
        """Give up a pending point. Its share of the budget is free again."""
        if self._close(key_of(self.space.read(point))) is None:
            raise ValueError(f"the point {list(point)!r} is not pending")
        self._exhausted = False

    def _open(self, proposal: Proposal) -> None:
        u = self.space.snap(proposal.u)
        if np.isfinite(u).all() and self.state.is_new(u):
            self.state.open.append((key_of(self.space.to_numbers(u)), proposal._replace(u=u)))

    def _close(self, key: bytes) -> Proposal | None:
        for index, (other, _) in enumerate(self.state.open):
            if other == key:
                return self.state.open.pop(index)[1]
        return None

    def _from_design(self, n: int) -> Iterator[Proposal]:
        if self._design is None and self.design_left:
            self._design = list(self.method.design(self.state, self.design_left))
        for _ in range(min(n, self.design_left)):
            u = self._design.pop(0) if self._design else None
            if u is None or not self.state.is_new(u):
                u = explore(self.state)
            if u is None:
                return
            yield Proposal(u, "design")

    def _from_method(self, n: int) -> Iterator[Proposal]:
        if np.count_nonzero(~self.archive.failed) < 2 or self.space.n_dim == 0:
            return
        try:
            yield from islice(self.method.propose(self.state, n), n)
        except Exception:
            # Hours of evaluations are at stake, and a user's regressor may raise anything.
            self.model_failures += 1
            level = logging.WARNING if self.model_failures == 1 else logging.DEBUG
            logger.log(level, "%s could not propose a point; exploring", self.method.name, exc_info=True)

    def _from_gaps(self, n: int) -> Iterator[Proposal]:
        for _ in range(n):
            u = None if self._exhausted else explore(self.state)
            if u is None:
                self._exhausted = True
                return
            yield Proposal(u, "explore")


def _check_size(name: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise ValueError(f"{name} must be a finite number, zero or more, not {value!r}")
    return float(value)


def _own_generator(seed: Any) -> np.random.Generator:
    """A generator that nobody else draws from, so that the user's own draws cannot change the run."""
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        seed = int.from_bytes(seed.bytes(16), "little")
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError(f"seed must be None, a non-negative integer or a generator, not {seed!r}") from None
