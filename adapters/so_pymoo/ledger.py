"""Which of pymoo's individuals stands for which point of the search."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from so_plugins import Search
from so_plugins._types import Point
from so_pymoo.encoding import Encoding
from so_pymoo.individuals import as_population, read_outputs, settle, split_outputs
from so_pymoo.repairs import Repairs

_ROUND_TRIP = 1e-3  # of a variable's range: how far a point may move by being printed and read back


class Handout(NamedTuple):
    individual: Individual
    asked: Point  # as the search proposed it
    given: Point  # after the repair


class Ledger:
    """`individuals[i]` is row i of the archive. `handouts` are asked and not yet told."""

    def __init__(self, search: Search, encoding: Encoding, problem: Any, repairs: Repairs | None) -> None:
        self.search = search
        self.archive = search.archive
        self.encoding = encoding
        self.problem = problem
        self.repairs = repairs
        self.individuals: list[Individual] = []
        self.handouts: list[Handout] = []
        self.n_reported = 0  # the rows that belong to a finished generation
        self.n_free = 0  # the rows that came evaluated through `sampling`

    @property
    def n_spent(self) -> int:
        return len(self.archive) - self.n_free

    @property
    def is_used_up(self) -> bool:
        """Whether the search is known to have no further point, with none under way."""
        state = self.search.state
        every_point_told = not state.noise and len(state.told) >= state.space.size
        return not state.open and (every_point_told or self.search.stop_reason in ("exhausted", "failed"))

    @property
    def outstanding(self) -> Population:
        """The individuals whose results are awaited."""
        pending = {key for key, _ in self.search.state.open}  # the user may have cancelled some
        self.handouts = [each for each in self.handouts if self.encoding.key(each.asked) in pending]
        return as_population([handout.individual for handout in self.handouts])

    def hand_out(self, n: int) -> Population | None:
        asked = self.search.ask(n) if n else []
        if not asked:
            if self.repairs and self.repairs.complaint and not self.search.state.n_asked:
                raise ValueError(self.repairs.complaint)
            return None
        given = [self.repairs.repaired(point) for point in asked] if self.repairs else asked
        population = self.encoding.population(given)
        self.handouts += map(Handout, population, asked, given)
        return population

    def record(self, individuals: Sequence[Individual], error: str | None = None) -> None:
        """Tell the search of those that it does not know yet: of all, or of none if one is invalid."""
        new = {id(each): each for each in individuals if not self._is_recorded(each)}.values()
        results = [
            (each, self.encoding.point(each.X), read_outputs(each, self.problem, self.archive))
            for each in new
        ]
        for individual, point, outputs in results:
            asked = self._take_handout(individual, point)
            self.search.tell(point, *split_outputs(outputs, self.archive), asked=asked)
            self._adopt(individual)

    def report(self) -> Population:
        """The individuals recorded since the last generation."""
        fresh = self.individuals[self.n_reported :]
        self.n_reported = len(self.individuals)
        return as_population(fresh)

    def optimum(self) -> Population:
        """The feasible front, or else one individual, as pymoo's outputs and terminations need one."""
        rows = self.archive.front()
        return self.rows(rows if rows.size else [self.archive.best or 0])

    def rows(self, rows: Any) -> Population:
        return as_population([self.individuals[row] for row in rows])

    def _adopt(self, individual: Individual) -> None:
        row = len(self.individuals)
        self.individuals.append(settle(individual, self.archive, row).set("so_row", row))

    def _is_recorded(self, individual: Individual) -> bool:
        row = individual.get("so_row")
        return (
            isinstance(row, int) and 0 <= row < len(self.individuals) and self.individuals[row] is individual
        )

    def _take_handout(self, individual: Individual, point: Point) -> Point | None:
        """The proposal that this result answers: by identity, or by X if the individual was rebuilt."""
        for index, handout in enumerate(self.handouts):
            if handout.individual is individual:
                return self.handouts.pop(index).asked
        if not self.handouts:
            return None
        space = self.encoding.space
        offsets = np.abs(np.array([space.encode(each.given) for each in self.handouts]) - space.encode(point))
        gaps = np.where(space.is_real | (offsets == 0), offsets, np.inf).max(axis=1, initial=0.0)
        return self.handouts.pop(int(gaps.argmin())).asked if gaps.min() <= _ROUND_TRIP else None
