"""The joint step: the best point at given values, by kriging of the results at all values.

A length scale for each given variable says how much the results elsewhere tell of those here. Several
objectives become one by a Chebyshev function with random weights, as in ParEGO.

Another category may be another problem altogether, whose optimum would lure the search into a poor basin. So
the first joint point in a slice of categories must beat a few design points, or the design goes on.
"""

from collections.abc import Iterator
from functools import partial
from itertools import dropwhile

import numpy as np
from scipy.spatial.distance import cdist

from so_plugins._types import Array
from so_plugins.evaluations.archive import Archive
from so_plugins.evaluations.state import Proposal, State
from so_plugins.methods.base import Method
from so_plugins.methods.default import settings
from so_plugins.methods.default.maximiser import Scores, maximise
from so_plugins.models.data import Data
from so_plugins.models.run_model import RunModel
from so_plugins.models.settings import MOST_POINTS, SEPARATION
from so_plugins.sampling.acquisition import log_expected_improvement
from so_plugins.sampling.candidates import mutate, pool_size
from so_plugins.space.slices import Slice
from so_plugins.surrogates.composite import CompositeKriging
from so_plugins.surrogates.distances import Distances, farthest_first


def has_own_design(archive: Archive) -> bool:
    """Whether a slice's design went on after the test of its first joint point."""
    return list(dropwhile("joint".__ne__, archive.steps)).count("design") > settings.PROBES


def joint_share(archive: Archive, design_size: int, n: int) -> int:
    """How many of the next `n` points are joint steps, by the `archive` of the results at the given values.

    All are, until a method has enough results of its own. Then each that gains nothing adds to their pause.
    """
    opening = max(design_size, 2)
    if np.count_nonzero(archive.judged) < opening:
        return n
    rows = np.flatnonzero([step == "joint" for step in archive.steps])
    gains = rows[np.isin(rows, archive.front())]
    n_idle = np.count_nonzero(rows > max(gains.max(initial=0), opening - 1))
    return (n + 1) // 2 if len(archive) - rows.max(initial=0) > 1 + 2 * n_idle else 0


def joint_steps(whole: State, part: State, space: Slice, method: Method | None) -> Iterator[Proposal]:
    """Points of `space`, the slice of the `whole` search that `part` holds. A `method` draws the design."""
    if method is not None and whole.space.is_categorical[~space.columns].all():
        for _ in range(_design_left(part, size := method.design_size(part))):
            U = method.design(part, size)
            gaps = Distances(space.embed(part.occupied)).nearest(space.embed(U))
            if (u := part.first_new(U[np.argsort(-gaps, kind="stable")])) is not None:
                yield Proposal(u, "design")
    model = _JointModel(whole, space)
    while (u := model.best_new(part)) is not None:
        yield Proposal(u, "joint")


def _design_left(part: State, size: int) -> int:
    archive, is_joint = part.archive, np.array([step == "joint" for step in part.archive.steps], dtype=bool)
    n_made = int((~is_joint).sum()) + sum(each.step != "joint" for _, each in part.open)
    if not is_joint.any():
        return 0
    if len(probes := np.flatnonzero(~is_joint)[: settings.PROBES]) < settings.PROBES:
        return min(settings.PROBES, size) - n_made
    ranked = Data(part.space, archive).ranked(np.append(is_joint.argmax(), probes))
    return 0 if is_joint[ranked[0]] else size - n_made


class _JointModel:
    @np.errstate(all="ignore")
    def __init__(self, whole: State, space: Slice) -> None:
        self.whole, self.space = whole, space
        self.data = data = Data(whole.space, whole.archive, whole.noise)
        is_held = ~space.columns[whole.space.owners]
        here = self._embed(np.full((1, space.n_dim), 0.5))[:, is_held]
        gaps = cdist(data.E[:, is_held], here)[:, 0]
        ranked = data.ranked(np.arange(len(gaps)))
        self.rows = ranked[np.argsort(gaps[ranked], kind="stable")][: 4 * MOST_POINTS]
        self.model, self.is_known = RunModel(thorough=True), np.isfinite(data.Y[self.rows]).sum(axis=0) > 1
        self.kriging = [self._fitted(column) for column in np.flatnonzero(self.is_known).tolist()]

    @np.errstate(all="ignore")
    def best_new(self, part: State) -> Array | None:
        space, rng, m = self.space, part.rng, self.data.n_objectives
        pending = self.whole.space.embed(self.whole.pending[-MOST_POINTS:])
        objectives = self.kriging[: self.is_known[:m].sum()]
        if len(pending):
            objectives = [each.believing(pending, bool(self.data.is_noisy[:m].any())) for each in objectives]
        weights = rng.dirichlet(np.ones(max(len(objectives), 1)))[:, None]
        known = space.snap(self.data.U[self.rows[:MOST_POINTS]][:, space.columns])
        U = np.vstack([known, space.sample(pool_size(space, 2 * settings.OFFSPRING), rng)])
        ideal = np.array([[model.mean(self._embed(U)).min()] for model in objectives])

        def predict(E: Array) -> tuple[Array, Array]:
            means, stds = weights * np.array([model.predict(E) for model in objectives]).swapaxes(0, 1)
            means -= weights * ideal
            worst = means.argmax(axis=0), np.arange(len(E))
            return means[worst], stds[worst]

        # The value to beat is that of the best point here, or else of the best that the model expects here.
        own = np.vstack([part.archive.U[part.archive.feasible][-MOST_POINTS:], part.pending[-MOST_POINTS:]])
        rivals = self._embed(own if part.archive.feasible.any() else np.vstack([own, U]))
        chances = self._log_chance(rivals)
        target = predict(rivals[chances >= chances.max() - np.log(2)])[0].min() if objectives else None

        def score(U: Array) -> Scores:
            E = self._embed(U)
            gain = 0.0 if target is None else log_expected_improvement(*predict(E), target)
            return Scores(gain + self._log_chance(E))

        vary = partial(mutate, space, n=settings.OFFSPRING, how=settings.MUTATION, rng=rng)
        ranked = maximise(score, U, vary, settings.PARENTS)
        taken = space.embed(part.pending if part.noise else part.occupied)
        return part.first_new(
            u for u in ranked if cdist(space.embed(u)[None], taken).min(initial=np.inf) > SEPARATION / 2
        )

    def _embed(self, U: Array) -> Array:
        return self.whole.space.embed(self.space.to_original(U))

    def _fitted(self, column: int) -> CompositeKriging:
        data = self.data
        rows = self.rows[np.isfinite(data.Y[self.rows, column])]
        if not data.is_noisy[column]:  # a local search's cluster says little of the range
            rows = rows[np.sort(farthest_first(data.E[rows], len(rows), SEPARATION))]
        return self.model.output(data, column, rows[:MOST_POINTS]).kriging

    def _log_chance(self, E: Array) -> Array:
        return self.model.log_chance(self.data, E, self.is_known[self.data.n_objectives :])
