"""A search that follows one study. It is kept between trials, because a method learns from its own steps."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from so_optuna.distributions import active_values, as_point
from so_optuna.layout import Layout
from so_optuna.trials import Record, Values
from so_plugins import Search
from so_plugins.hosts import Told, pickled

_ASKS = 10  # for one trial, while each proposal would only repeat an earlier trial


@pickled("so_optuna Mirror")
class Mirror:
    """Its dicts go by trial number."""

    def __init__(self, search: Search, constraints: list[str], maximize: list[bool]) -> None:
        self.search, self.constraints, self.maximize = search, constraints, maximize
        self.requests: dict[int, int] = {}  # the search's id for each running trial that it proposed
        self.started: dict[int, str] = {}  # of all that it knows, to tell studies of one name apart

    def follows(self, layout: Layout, maximize: list[bool]) -> bool:
        started = {record.number: record.started for record in layout.records}
        return (
            (self.constraints, self.maximize) == (layout.constraints, maximize)
            and self.search.space.variables == layout.space.variables
            and self.started.items() <= started.items()
        )

    def propose(self, layout: Layout, trial: Record, given: Values, left: int | None) -> Values | None:
        """New values for a trial that has those `given`, with `left` trials of the budget to go."""
        search = self.search
        search.budget = None
        self._cancel(self.requests.pop(trial.number, None))
        self._take_results(layout)
        with self._others_pending(layout, trial) as passing:
            for _ in range(_ASKS):
                search.budget = None if left is None else search.state.n_asked + left
                if not (points := search.ask()):
                    break
                request, proposed = search.id_of(points[0]), active_values(search.space, points[0])
                values = proposed | given
                if (twin := layout.twin(values, trial.number)) is None:
                    self.requests[trial.number], self.started[trial.number] = request, trial.started
                    return values
                if twin.is_finished and values == proposed:  # its result is known, and costs no trial
                    search.tell_many([self._told(twin, proposed, request)])
                else:
                    passing.append(request)
        return None

    def _take_results(self, layout: Layout) -> None:
        search, batch = self.search, []
        for record in layout.records:
            if not record.is_finished or (
                record.number in self.started and record.number not in self.requests
            ):
                continue
            request, point = self.requests.pop(record.number, None), layout.point(record)
            self.started[record.number] = record.started
            if point is None or search.space.key(as_point(search.space, point)) in search.state.told:
                self._cancel(request)
            else:
                batch.append(self._told(record, point, request))
        search.tell_many(batch)

    def _told(self, record: Record, values: Values, request: int | None) -> Told:
        point = as_point(self.search.space, values)
        # To Optuna, a constraint that a complete trial leaves out is met.
        g = [record.constraints.get(key, 0.0 if record.is_complete else math.nan) for key in self.constraints]
        # Named by its own point, a result cannot be taken for the rounding of another trial's request.
        return Told(point, record.objectives, g, asked=point if request is None else request)

    @contextmanager
    def _others_pending(self, layout: Layout, trial: Record) -> Iterator[list[int]]:
        """Count the running trials of others as pending, for as long as their claims are fresh."""
        search = self.search
        passing: list[int] = []
        try:
            for record in layout.records:
                if record.is_finished or record.number == trial.number or record.number in self.requests:
                    continue
                point = as_point(search.space, layout.point(record) or {})
                if point and not search.stop_reason and search.state.is_new(search.space.encode(point)):
                    search.suggest(point)
                    passing += map(search.id_of, search.ask())
            yield passing
        finally:
            for request in passing:
                self._cancel(request)

    def _cancel(self, request: int | None) -> None:
        if request is not None and self.search.is_pending(request):
            self.search.cancel(request)
