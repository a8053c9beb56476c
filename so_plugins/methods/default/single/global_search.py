"""Global search, the steps `wide` and `coordinate`: constrained expected improvement (Jones et al., 1998)."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from so_plugins._types import Array, Indices
from so_plugins.evaluations.state import Proposal
from so_plugins.methods.default import settings
from so_plugins.methods.default.maximiser import Scores, maximise
from so_plugins.methods.default.single.local_model import LocalModel
from so_plugins.methods.default.single.view import View
from so_plugins.models.run_model import RunModel
from so_plugins.models.settings import LIKELY, MOST_POINTS, SEPARATION
from so_plugins.sampling.acquisition import log_expected_improvement
from so_plugins.sampling.candidates import mutate, pool_size
from so_plugins.surrogates import Surrogate
from so_plugins.surrogates.distances import Distances

Feasibility = Callable[[Array], Scores]  # each point's log probability, and whether it is ruled out


def feasibility(view: View, model: RunModel, broad: LocalModel | None, U: Array) -> Scores:
    """Exact constraints go by the `broad` splines, and noisy ones by kriging."""
    E = view.space.embed(U)
    log_chances = model.log_chance(view, E)
    if broad is not None:
        clearance = -view.inequalities(broad.predict(U)) / view.constraints(broad.error)
        log_chances += log_ndtr(clearance[:, ~view.is_noisy_limit]).sum(axis=1)
    return Scores(log_chances, np.where(view.nearness_to_rejection(E) > 0, np.inf, 0.0))


class Acquisition:
    """Expected improvement with the offset `xi`, times the probability of feasibility.

    A `user_model` gives the mean. It has no variance, so that still comes from kriging.
    """

    def __init__(
        self,
        view: View,
        model: RunModel,
        rows: Indices,
        feasibility: Feasibility,
        xi: float,
        is_noisy: bool,
        user_model: Surrogate | None = None,
    ) -> None:
        self.view, self.feasibility, self.xi, self.is_noisy = view, feasibility, xi, is_noisy
        output = model.output(view, 0 if view.has_feasible else None, rows)
        self.fitted = self.kriging = output.kriging  # the second is conditioned on pending points too
        self.unseen = view.U[output.n_known :]
        self.n_children = settings.OFFSPRING // (4 if len(view.U) > settings.LONG_RUN else 2)
        # Under noise or ripples the lowest value is partly luck, so the model's own best is the one to beat.
        is_eligible = (view.violation[output.rows] == 0) | (not view.has_feasible)
        is_likely = model.log_chance(view, view.E[output.rows]) > np.log(0.5)
        self.row = int(np.lexsort((self.fitted.smoothed, ~is_likely, ~is_eligible))[0])
        self.incumbent = view.U[output.rows[[self.row]]]
        self.user_model = user_model
        if user_model is not None:
            user_model.fit(view.E[output.rows], view.values[output.rows])
        self._prepare(model, output.rows)

    def _prepare(self, model: RunModel, rows: Indices) -> None:
        """For a subclass: fit further models at the same rows."""

    def wide(self) -> Iterator[Proposal]:
        view = self.view
        vary = partial(mutate, view.space, n=self.n_children, how=settings.MUTATION, rng=view.rng)
        while True:
            far = view.space.sample(pool_size(view.space, 2 * self.n_children), view.rng)
            U = np.vstack([vary(self.incumbent), far])
            if (u := self._first_apart(maximise(self._score(), U, vary, settings.PARENTS, 2))) is None:
                return
            yield Proposal(u, "wide")

    def coordinate(self) -> Iterator[Proposal]:
        """Move one variable of the best point, which keeps whatever the model cannot explain about it."""
        view, n_dim = self.view, self.view.space.n_dim
        while True:
            movable = view.rng.permutation(n_dim)[: max(1, n_dim // 3)]
            movable = np.union1d(movable, np.flatnonzero(view.space.is_categorical))
            moved = np.eye(n_dim, dtype=bool)[view.rng.choice(movable, self.n_children)]
            U = mutate(view.space, view.U[[view.best]], len(moved), settings.MUTATION, view.rng, moved)
            U = U[view.nearness_to_rejection(view.space.embed(U)) <= 0]  # at a border, that may be none
            if not len(U) or (u := self._first_apart(maximise(self._score(), U, np.copy, 1, 0))) is None:
                return
            yield Proposal(u, "coordinate")

    def _score(self) -> Callable[[Array], Scores]:
        """By the kriging believer: a point under way counts as if its prediction had come true."""
        view, best = self.view, self.fitted.smoothed[self.row]
        if len(E := self._pending()):
            self.kriging = self.fitted.believing(E, self.is_noisy)
            if not (view.n_constraints or self.is_noisy):
                best = min(best, self.fitted.mean(E).min())
        number = view.state.n_asked + 1
        if self.is_noisy and (number % settings.CONFIRM_INTERVAL == 0 or number == view.state.budget):
            return self._by_mean
        return partial(self._by_improvement, best - self.xi)

    def _pending(self) -> Array:
        """Embedded, with the results that the model has not seen yet."""
        return self.view.space.embed(np.vstack([self.unseen, self.view.state.pending])[-MOST_POINTS:])

    def _by_improvement(self, target: float, U: Array) -> Scores:
        E = self.view.space.embed(U)
        if not self.is_noisy:
            mean, std = self.kriging.predict(E)
        else:  # a result beside the best point would say little of which is better: the knowledge gradient
            mean, std = self.kriging.predict_revision(E, self.row)
            std *= settings.NOISY_EXPLORATION
        if self.user_model is not None:
            mean = self.kriging.warp(self.user_model.predict(E))
        log_chances, violation, _ = self.feasibility(U)
        return Scores(log_expected_improvement(mean, std, target) + log_chances, violation)

    def _by_mean(self, U: Array) -> Scores:
        """The answer must be an evaluated point, so the model's minimum is evaluated now and then."""
        log_chances, violation, _ = self.feasibility(U)
        shortfall = np.maximum(np.log((1 + LIKELY) / 2) - log_chances, 0)
        return Scores(-self.kriging.mean(self.view.space.embed(U)), violation + shortfall)

    def _first_apart(self, ranked: Array) -> Array | None:
        state, space = self.view.state, self.view.space
        if state.noise:
            return state.first_new(ranked)
        occupied = np.vstack([self.view.E, space.embed(state.pending)])
        return state.first_new(
            u for u in ranked if cdist(space.embed(u)[None], occupied).min() > SEPARATION / 2
        )


def filling_steps(view: View, feasibility: Feasibility) -> Iterator[Proposal]:
    """Space filling, while all results are equal: the point that most lowers the mean squared gap.

    The point farthest from all others would lie in a corner, where it covers least.
    """

    def score(U: Array) -> Scores:
        E, others = view.space.embed(U), view.space.embed(view.state.occupied[-settings.LONG_RUN :])
        gains = np.maximum(Distances(others).nearest(E) ** 2 - Distances(E).squared(E), 0).sum(axis=1)
        log_chances, violation, _ = feasibility(U)
        return Scores(np.log(gains + 1e-300) + log_chances, violation)

    while True:
        U = maximise(score, view.space.sample(2 * settings.OFFSPRING, view.rng), np.copy, 1, 0)
        if (u := view.state.first_new(U)) is None:
            return
        yield Proposal(u, "wide")
