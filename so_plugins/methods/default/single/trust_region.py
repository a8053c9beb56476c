"""The local search: a trust-region method on the real variables."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from so_plugins._types import Array
from so_plugins.evaluations.state import Proposal
from so_plugins.methods.default import settings
from so_plugins.methods.default.single.border import Border
from so_plugins.methods.default.single.composite_local import local_model
from so_plugins.methods.default.single.geometry import coverage, fill_gap
from so_plugins.methods.default.single.local_model import LocalModel
from so_plugins.methods.default.single.metric import adapt
from so_plugins.methods.default.single.subproblem import Solution, solve
from so_plugins.methods.default.single.view import View
from so_plugins.models.settings import ROUND_OFF, TOLERANCE


def first_radius(n_dim: int) -> float:
    return settings.FIRST_RADIUS * math.sqrt(n_dim)


@dataclass(frozen=True, eq=False)
class RegionStep:
    """The note on a trust region's proposal. A geometry step has no `solution`."""

    region: "TrustRegion"
    centre: int
    radius: float
    length: float
    solution: Solution | None = None
    predicted_gain: float = 0.0  # in merit


@dataclass(eq=False)
class TrustRegion:
    """The centre is the row of least merit, which may lie slightly outside the constraints."""

    centre: int
    radius: float
    metric: Array | None = None
    merit: float = np.inf  # of the centre
    expected_gain: float = np.inf  # by the last model step
    recent_gain: float = 0.0  # a moving average over the steps
    steps: int = 0
    failures: int = 0  # model steps in a row that fell short
    idle: int = 0  # turns in a row on which the model saw nothing to gain
    failed_length: float | None = None  # of the last step, until the cause is known
    done: bool = False
    zoom: float = 1.0  # below 1 in a well that is tiny beside the box: it scales the smallest radius

    @classmethod
    def start(cls, view: View, row: int, earlier: "TrustRegion | None" = None) -> "TrustRegion":
        """Begin at `row`, with what an `earlier` search nearby has learnt."""
        radius = first_radius(view.space.n_dim)
        radius *= settings.INCREASE if view.is_composite else 1  # the outputs' models hold farther
        if earlier is None:
            return cls(row, radius)
        distance = float(np.linalg.norm(view.E[row] - view.E[earlier.centre]))
        metric = earlier.metric if distance < 2 * radius or not earlier.done else None
        zoom = earlier.zoom if distance < earlier.zoom else 1.0
        return cls(row, min(radius, max(earlier.radius, distance / 2)), metric, zoom=zoom)

    def propose(self, view: View, step: str, metric: Array | None, noise: float = 0.0) -> Iterator[Proposal]:
        """The model's minimum, then points that improve the model around it. One fit serves them all.

        `metric` serves until the region has adapted its own.
        """
        model = local_model(view, self.centre, metric if self.metric is None else self.metric)
        target, border = view.U[self.centre], Border.near(model)
        under_way = [
            p for _, p in view.state.open if isinstance(p.note, RegionStep) and p.note.region is self
        ]
        ahead = [p.u for p in under_way if p.note.solution is not None and p.note.centre == self.centre]
        if ahead:
            target = ahead[0]
        elif self._shrink_after_failure(model):
            target = yield from self._model_steps(model, border, step, noise)
        while not self.done:
            if (u := fill_gap(model, target, self.radius, border)) is None:
                self.done = True
            else:
                yield Proposal(u, step, RegionStep(self, self.centre, self.radius, self.radius))

    def learn(self, view: View, move: RegionStep, row: int) -> float:
        """Take in a result, and return what it gained on the objective."""
        self.steps += 1
        if move.solution is None:
            gain = self._learn_from_gap(view, row)
        else:
            gain = self._learn_from_model_step(view, move, move.solution, row)
        self.recent_gain = (self.recent_gain + gain) / 2
        return gain

    def narrow(self, radius: float) -> None:
        """Go on at a finer scale, as if the box were that much smaller."""
        if radius < self.radius:
            self.zoom *= radius / self.radius
            self.radius, self.idle, self.done = radius, 0, False

    @property
    def _smallest_radius(self) -> float:
        return max(TOLERANCE * self.zoom, np.finfo(float).eps)

    def _shrink_after_failure(self, model: LocalModel) -> bool:
        """After a failed step, shrink the region if the points are well poised. False if they are not."""
        length, self.failed_length = self.failed_length, None
        if length is None:
            return True
        if coverage(model, model.view.U[self.centre], self.radius)[0][0] <= settings.POISED:
            return False
        self.radius = settings.DECREASE * min(self.radius, max(length, settings.IDLE_DECREASE * self.radius))
        self.done = self.radius < self._smallest_radius
        return not self.done

    def _model_steps(
        self, model: LocalModel, border: Border | None, step: str, noise: float
    ) -> Generator[Proposal, None, Array]:
        """Yield and return the region's minimum. If it is near the boundary, yield a wider region's too."""
        view = model.view
        start: Array = view.U[self.centre]
        solution = solve(model, start, view.space.is_real, self.radius)
        if border is not None:
            solution = border.cautious(model, start, solution, self.radius)
        move = self._move(model, solution, self.radius)
        self._adapt_metric(model, solution)
        if solution.penalties[0]:
            self.merit = float(view.merit(solution.at_start, solution.penalties))
            self.expected_gain = move.predicted_gain
        value = float(view.objective(solution.at_start))
        smallest = max(ROUND_OFF * abs(value), noise) * solution.penalties[0]
        # Against a constraint the objective falls in proportion to the step, so shorter ones still pay.
        shortest = ROUND_OFF * self.zoom if solution.multipliers[1:].any() else self._smallest_radius
        worthwhile = move.length > shortest and move.predicted_gain > smallest
        if not (worthwhile or not view.is_feasible(self.centre)) or not view.state.is_new(solution.u):
            self.idle += 1
            self.radius *= settings.IDLE_DECREASE ** min(self.idle, 2)
            patience = 2 if self.failures or not self.steps else 1  # a model that was just right is believed
            below_noise = noise > 0 and move.predicted_gain < noise
            self.done = self.idle > patience or below_noise or self.radius < self._smallest_radius
            return start
        yield Proposal(solution.u, step, move)
        if move.length > settings.DECREASE * self.radius and border is None:
            radius = settings.INCREASE * self.radius
            wider = solve(model, start, view.space.is_real, radius)
            move = self._move(model, wider, radius)
            if settings.DECREASE * move.length > self.radius and view.state.is_new(wider.u):
                yield Proposal(wider.u, step, move)
        return solution.u

    def _move(self, model: LocalModel, solution: Solution, radius: float) -> RegionStep:
        outputs = np.array([solution.at_start, solution.predicted])
        before, after = model.view.merit(outputs, solution.penalties)
        length = float(np.linalg.norm(model.place(solution.u)))
        return RegionStep(self, self.centre, radius, length, solution, float(before - after))

    def _adapt_metric(self, model: LocalModel, solution: Solution) -> None:
        view = model.view
        columns = np.flatnonzero(view.space.is_real[view.space.owners])
        informed = len(view.E) > 2 * view.E.shape[1] + 1 and solution.penalties[0] > 0
        if informed and 1 < len(columns) <= settings.MANY_VARIABLES:
            metric = model.metric if self.metric is None else self.metric
            self.metric = adapt(metric, model.hessian(solution.multipliers), columns)

    def _learn_from_gap(self, view: View, row: int) -> float:
        new, old = view.sort_key(row), view.sort_key(self.centre)
        # Once feasible points are known, an infeasible centre is there by merit, which `sort_key` ignores.
        if not new < old or (old[0] > 0 and view.has_feasible):
            return 0.0
        self.centre = row
        return old[1] - new[1] if old[0] == 0 else 0.0

    def _learn_from_model_step(self, view: View, move: RegionStep, solution: Solution, row: int) -> float:
        merits = view.merit(view.Y[[row, move.centre, self.centre]], solution.penalties)
        new, old, current = np.where(np.isnan(merits), np.inf, merits).tolist()
        gain = 0.0 if new == np.inf else move.predicted_gain if old == np.inf else old - new
        if new < current:
            self.centre = row

        ratio = gain / move.predicted_gain if move.predicted_gain > 0 else 0.0
        if ratio > settings.POOR_RATIO:
            self.idle = self.failures = 0
            radius = move.length * (settings.INCREASE if ratio > settings.GOOD_RATIO else 1)
            self.radius = max(settings.DECREASE * self.radius, radius)
        elif move.radius <= self.radius:
            self.failures += 1
            self.failed_length = move.length
        return max(gain, 0.0) if solution.penalties[0] else 0.0
