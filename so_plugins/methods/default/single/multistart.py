"""Local searches from other starts, which look for a better basin once the best one is spent."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.distance import cdist

from so_plugins._types import Array, Indices
from so_plugins.evaluations.state import Proposal
from so_plugins.methods.default import settings
from so_plugins.methods.default.single.trust_region import TrustRegion, first_radius
from so_plugins.methods.default.single.view import View
from so_plugins.models.settings import MOST_POINTS


@dataclass
class Multistart:
    """The `scout` step. One restart runs at a time."""

    current: TrustRegion | None = None
    ends: list[int] = field(default_factory=list)  # the rows at which local searches ended
    visited: set[int] = field(default_factory=set)  # the rows that local searches made or started from

    def propose(
        self, view: View, rows: Indices, main: TrustRegion, metric: Array | None
    ) -> Iterator[Proposal]:
        if self.current is not None and not self._should_stop(view, self.current, main):
            yield from self.current.propose(view, "scout", metric)
            if not self.current.done:
                return
        if self.current is not None:
            self.ends.append(self.current.centre)
        self.visited.add(main.centre)
        start = self._start(view, rows)
        self.current = None if start is None else TrustRegion.start(view, start)
        if self.current is not None:
            self.visited.add(self.current.centre)
            yield from self.current.propose(view, "scout", metric)

    def _should_stop(self, view: View, restart: TrustRegion, main: TrustRegion) -> bool:
        """Whether it has converged, has come to a known basin, or is too slow to reach the best value."""
        violation, value = view.sort_key(restart.centre)
        if restart.done or restart.idle or restart.radius < settings.CONVERGED_RADIUS:
            return True
        better = [row for row in (*self.ends, main.centre) if view.sort_key(row) <= (violation, value)]
        gap = _gaps(view, view.U[[restart.centre]], view.U[better]).min(initial=np.inf)
        if gap < first_radius(view.space.is_real.sum()):
            return True
        is_in_basin = restart.radius <= settings.IDLE_DECREASE * first_radius(view.space.n_dim)
        if not (view.has_feasible and (is_in_basin or (view.has_branches and restart.steps > 1))):
            return False
        shortfall = value - view.sort_key(view.best)[1]
        return settings.PATIENCE * max(restart.recent_gain, restart.expected_gain) < shortfall

    def _start(self, view: View, rows: Indices) -> int | None:
        """The most promising new row that has no better one nearby; failing that, the most isolated."""
        rows = rows[np.isfinite(view.violation[rows])]
        rows = rows[np.argsort(_start_merit(view, view.Y[rows]))][:MOST_POINTS]
        gaps = _gaps(view, view.U[rows], view.U[rows])
        to_better = gaps.min(axis=1, where=np.tri(len(rows), k=-1, dtype=bool), initial=np.inf)
        to_better[[row in self.visited for row in rows.tolist()]] = -1.0
        to_better[1:][np.diff(view.values[rows]) == 0] = -1.0  # flat ground shows no way down
        if to_better.max() < 0:
            return None
        is_enough = _basin(view) <= to_better.max() < np.inf
        return int(rows[np.argmax(to_better >= (_basin(view) if is_enough else to_better.max()))])


def _basin(view: View) -> float:
    return float(settings.BASIN * np.sqrt(view.space.is_real.sum()))


def _gaps(view: View, first: Array, second: Array) -> Array:
    """Distances in the reals. A restart changes nothing else, so other integers are another basin.

    Another category is infinitely far, which puts the best point of each before all other starts.
    """
    space = view.space
    gaps: Array = cdist(first[:, space.is_real], second[:, space.is_real])
    for kind, gap in ((space.is_integer, _basin(view)), (space.is_categorical, np.inf)):
        if kind.any():
            gaps[cdist(first[:, kind], second[:, kind], "hamming") > 0] += gap
    return gaps


def _start_merit(view: View, Y: Array) -> Array:
    """Lower is better. A slightly infeasible point may be a better start than a poor feasible one."""
    f = view.objective(Y)
    values = np.where(np.isnan(f), np.fmax.reduce(f, initial=0.0), f)
    if not view.n_declared:
        return values
    Y = np.column_stack([values, view.constraints(Y)])
    deviations = np.abs(Y - np.median(Y, axis=0))
    typical = np.median(deviations, axis=0)
    spreads = np.where(typical > 0, typical, np.maximum(deviations.mean(axis=0), 1e-300))
    return view.merit(Y, np.append(1.0, np.full(view.n_constraints, settings.VIOLATION_WEIGHT)) / spreads)
