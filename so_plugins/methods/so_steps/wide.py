"""Steps that look past the nearest ripple: expected improvement on a model of the whole landscape."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import erfcx, log_ndtr, ndtr

from so_plugins._types import Array, Indices
from so_plugins.methods.so_steps import settings
from so_plugins.methods.so_steps.models import LocalModel
from so_plugins.methods.so_steps.view import View
from so_plugins.sampling.scoring import assess, choose
from so_plugins.state import Proposal
from so_plugins.surrogates import Surrogate
from so_plugins.surrogates.base import GROWTH
from so_plugins.surrogates.composite import CompositeKriging
from so_plugins.surrogates.distances import Distances

_SHUNNED = 1e9
_DISTANCE_WEIGHTS = (0.7, 0.5, 0.2, 0.05)


@dataclass
class Landscape:
    """The kriging model, whose parameters last from batch to batch."""

    model: CompositeKriging
    tuned_at: int = 0
    on_objective: bool = False

    def fit(self, view: View, rows: Indices) -> Indices:
        """Fit the objective, or the violation while no point is feasible. Return the rows that were used."""
        n_rows = len(rows)
        rows, values = _data(view, rows)
        due = n_rows - self.tuned_at >= (GROWTH - 1) * min(self.tuned_at, 2 * settings.WIDE_POINTS)
        if due or self.on_objective != view.has_feasible:
            self.model.tune(view.E[rows], values)
            self.tuned_at, self.on_objective = n_rows, view.has_feasible
        self.model.fit(view.E[rows], values)
        return rows


class Improvement:
    """Maximises expected improvement times the chance of being feasible, over mutated candidates."""

    def __init__(
        self, view: View, model: CompositeKriging, rows: Indices, broad: LocalModel | None, ambition: float
    ) -> None:
        self.view, self.model, self.broad = view, model, broad
        # Under noise or ripples the lowest value is partly luck, so the model's own best is the one to beat.
        eligible = view.archive.feasible[rows] | (not view.has_feasible)
        smoothed = np.where(eligible, model.smoothed, np.inf)
        self.target, self.leader = smoothed.min() - ambition, view.U[rows[[smoothed.argmin()]]]

    def wide(self) -> Iterator[Proposal]:
        view = self.view
        while True:
            candidates = mutate(view, self.leader, settings.CANDIDATES, 0.4)
            if view.rng.random() < settings.UNIFORM_TURNS:
                candidates = np.vstack([candidates[::2], view.space.sample(settings.CANDIDATES, view.rng)])
            scores = self._score(candidates)
            for _ in range(settings.ROUNDS - 1):
                parents = candidates[np.argsort(-scores)[: settings.PARENTS]]
                children = mutate(view, parents, settings.CANDIDATES // 2, 0.2)
                candidates, scores = (
                    np.vstack([candidates, children]),
                    np.append(scores, self._score(children)),
                )
            if (u := self._first_apart(candidates, scores)) is None:
                return
            yield Proposal(u, "wide")

    def coordinate(self) -> Iterator[Proposal]:
        """Move one variable of the best point, which keeps whatever the model cannot explain about it."""
        view = self.view
        while True:
            movable = view.rng.permutation(view.space.n_dim)[: max(1, view.space.n_dim // 3)]
            moved = np.eye(view.space.n_dim, dtype=bool)[view.rng.choice(movable, settings.CANDIDATES // 2)]
            candidates = mutate(view, view.U[[view.best]], len(moved), 0.4, moved)
            if (u := self._first_apart(candidates, self._score(candidates))) is None:
                return
            yield Proposal(u, "coordinate")

    def _score(self, U: Array) -> Array:
        view, E = self.view, self.view.space.embed(U)
        mean, std = self.model.predict(E)
        scores = log_expected_improvement(mean, settings.BOLDNESS * std, self.target)
        if self.broad is not None:
            clearance = -view.inequalities(self.broad.predict(U)) / self.broad.error[1:]
            scores += settings.CAUTION * log_ndtr(clearance).sum(axis=1)
        if view.failed.any():  # the kriging model knows nothing there, which would only tempt it
            gaps = Distances(view.E).squared(E)
            scores -= _SHUNNED * (gaps[:, view.failed].min(axis=1) < 1.5 * gaps[:, ~view.failed].min(axis=1))
        if view.state.open:  # a pending point will answer for its surroundings
            lengths = self.model.lengths
            squared = cdist(E / lengths, view.space.embed(view.state.pending) / lengths, "sqeuclidean")
            scores += np.log(1e-9 - np.expm1(-20 * squared)).sum(axis=1)
        return scores

    def _first_apart(self, candidates: Array, scores: Array) -> Array | None:
        state, space = self.view.state, self.view.space
        ranked = candidates[np.argsort(-scores)]
        if state.noise:
            return state.first_new(ranked)
        occupied = np.vstack([self.view.E, space.embed(state.pending)]) if state.open else self.view.E
        least = (settings.SEPARATION / 2) ** 2
        return state.first_new(
            u for u in ranked if cdist(space.embed(u)[None], occupied, "sqeuclidean").min() > least
        )


def guest_steps(view: View, rows: Indices, model: Surrogate, broad: LocalModel | None) -> Iterator[Proposal]:
    """The wide step on a user's surrogate, which has no variance: the thesis's score (3.8) stands in."""
    rows, values = _data(view, rows)
    model.fit(view.E[rows], values)
    while True:
        candidates = mutate(view, view.U[[view.best]], 4 * settings.CANDIDATES, 0.4)
        if broad is not None:
            violation = (view.excess(broad.predict(candidates)) / broad.error[1:]).sum(axis=1)
            candidates = candidates[violation <= np.quantile(violation, 0.1)]
        weight = _DISTANCE_WEIGHTS[view.state.n_asked % len(_DISTANCE_WEIGHTS)]
        if (u := choose(view.state, assess(view.state, model, rows, candidates), weight)) is None:
            return
        yield Proposal(u, "wide")


def mutate(view: View, parents: Array, n: int, size: float, moved: Array | None = None) -> Array:
    """Children that differ in one variable, in all, or anything between, by steps from `size` to a twentieth.

    Half of those that move only one or two variables draw them anew from the whole range.
    """
    space, rng, d = view.space, view.rng, view.space.n_dim
    U = parents[rng.integers(len(parents), size=n)]
    if moved is None:
        moved = rng.random((n, d)) < 1.3 * float(d) ** -rng.random((n, 1)) - 1 / d
        moved[np.arange(n), rng.integers(d, size=n)] = True
    steps = rng.normal(size=(n, d)) * (size * 0.05 ** rng.random((n, 1)))
    if not space.is_real.all():
        steps = np.copysign(np.maximum(np.abs(steps), 0.6 / (space.levels - 1)), steps)
    steps = np.where(np.where(steps > 0, U == 1, U == 0), -steps, steps)
    few = (moved.sum(axis=1, keepdims=True) <= 2) & (rng.random((n, 1)) < 0.5)
    return space.snap(
        np.where(moved, np.where(few | space.is_categorical, space.sample(n, rng), U + steps), U)
    )


def log_expected_improvement(mean: Array, std: Array, target: float) -> Array:
    """In a form that still ranks candidates where the improvement itself underflows."""
    z, density = (target - mean) / std, 1 / np.sqrt(2 * np.pi)
    low, high = np.minimum(z, -1), np.maximum(z, -1)
    tail = -(low**2) / 2 + np.log(np.maximum(density + low / 2 * erfcx(-low / np.sqrt(2)), 1e-300))
    body = np.log(high * ndtr(high) + density * np.exp(-(high**2) / 2))
    return np.asarray(np.log(std) + np.where(z < -1, tail, body))


def _data(view: View, rows: Indices) -> tuple[Indices, Array]:
    values = view.archive.f if view.has_feasible else view.archive.violation
    rows = rows[~np.isnan(values[rows])]
    if len(rows) > settings.WIDE_POINTS:
        distances = cdist(view.E[[view.best]], view.E[rows])[0]
        rows = rows[np.lexsort((rows != view.best, distances))[: settings.WIDE_POINTS]]
    return rows, values[rows]
