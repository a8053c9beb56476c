"""Optimisers that run on the models of several objectives: a short evolution, and a local solve.

Slopes are finite differences from one batch of predictions, so that any model can serve.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from so_plugins._types import Array, Indices, Mask
from so_plugins.evaluations.state import State
from so_plugins.methods.default import settings
from so_plugins.methods.default.maximiser import Scores, breed, maximise
from so_plugins.methods.default.pareto.predictions import Predict, Prediction
from so_plugins.models.settings import ROUND_OFF, TOLERANCE
from so_plugins.space.local_region import LocalRegion
from so_plugins.surrogates.distances import Distances

# For each point a value to maximise, and a niche, of which the best member is preferred.
Score = Callable[[Prediction], tuple[Array, Indices]]


def evolve(
    state: State, model: Predict, parents: Array, score: Score, generations: int, taken: Distances
) -> Array:
    """The survivors of a short evolution, best first: by modelled violation, then by niche and score."""
    space = state.space

    def scores(U: Array) -> Scores:
        prediction = model(U)
        (values, niches), violation = score(prediction), prediction.violation
        if not space.is_real.all():  # on a lattice, known points would come back again and again
            violation[taken.nearest(space.embed(U)) ** 2 < ROUND_OFF] = np.inf
        return Scores(values, violation, niches)

    def vary(U: Array) -> Array:
        return meet_equalities(state, model, breed(space, U, settings.OFFSPRING, state.rng))

    U = maximise(scores, np.vstack([parents, vary(parents)]), vary, settings.SURVIVORS, generations - 1)
    return U[: settings.SURVIVORS]


def meet_equalities(state: State, model: Predict, U: Array) -> Array:
    """Move a sample of the points onto the modelled equalities, if any, by Gauss-Newton steps."""
    if not (state.archive.n_equalities and state.space.is_real.any()):
        return U
    U = state.rng.permutation(U)[: settings.SURVIVORS]  # each costs a Jacobian
    free, offsets = _directions(state, state.space.is_real)
    H = model((U[:, None] + offsets).reshape(-1, U.shape[1])).H.reshape(len(U), len(offsets), -1)
    inverses = np.linalg.pinv((H[:, 1:] - H[:, :1]) / TOLERANCE)
    for iteration in range(settings.PROJECTIONS):
        residuals = model(U).H if iteration else H[:, 0]
        moved = U.copy()
        moved[:, free] -= np.einsum("nh,nhd->nd", residuals, inverses)
        U = state.space.snap(moved, U)
    return U


def polish(state: State, model: Predict, start: Array, goals: Callable[[Prediction], Array]) -> Array:
    """Lower the largest of the `goals` under the modelled constraints, by SLSQP on the real variables.

    The unknowns are those variables and, last, a bound on the goals.
    """
    space = state.space
    if not (movable := space.is_real & space.active(start)).any():
        return start
    free, offsets = _directions(state, movable)
    known: dict[bytes, dict[str, tuple[Array, Array]]] = {}

    def point(unknowns: Array) -> Array:
        u = start.copy()
        u[free] = unknowns[:-1]
        return u

    def linearise(unknowns: Array) -> dict[str, tuple[Array, Array]]:
        if (key := unknowns.tobytes()) not in known:
            prediction = model(point(unknowns) + offsets)
            room = unknowns[-1] - goals(prediction)
            inequalities = _with_slopes(np.hstack([room, -prediction.G - TOLERANCE]))
            inequalities[1][: room.shape[1], -1] = 1.0
            known[key] = {"ineq": inequalities, "eq": _with_slopes(prediction.H)}
        return known[key]

    def constraint(kind: str) -> dict[str, object]:
        return {"type": kind, "fun": lambda x: linearise(x)[kind][0], "jac": lambda x: linearise(x)[kind][1]}

    has_equalities = state.archive.n_equalities > 0
    lower, upper = np.clip(start[free] + settings.POLISH_RADIUS * np.array([[-1], [1]]), 0, 1)
    slope = np.append(np.zeros(len(free)), 1.0)
    modelled = [constraint("ineq"), constraint("eq")] if has_equalities else [constraint("ineq")]

    def solve(region: LocalRegion | None = None) -> Array:
        found = minimize(
            lambda unknowns: unknowns[-1],
            np.append(start[free], goals(model(start[None])).max()),
            jac=lambda _: slope,
            method="SLSQP",
            bounds=[*zip(lower, upper, strict=True), (None, None)],
            constraints=modelled
            + ([] if region is None else region.constraints(np.append(start[free], 0.0))),
            options={"maxiter": settings.ITERATIONS // 4, "ftol": 1e-8 if has_equalities else 1e-5},
        ).x
        return space.encoding.snap(point(found)) if np.isfinite(found).all() else start

    if not space.has_rules:
        return solve()
    basis = np.vstack([np.eye(space.n_dim)[free], np.zeros(space.n_dim)])
    region = LocalRegion(space.region, start, basis, state.archive.U)
    *_, polished = region.answers(lambda: solve(region))
    return polished


def _directions(state: State, movable: Mask) -> tuple[Indices, Array]:
    """The real variables to solve for, and the offsets of a point itself and of its finite differences."""
    free = np.flatnonzero(movable)
    if len(free) > settings.MANY_VARIABLES:
        free = state.rng.choice(free, settings.MANY_VARIABLES, replace=False)
    offsets = np.zeros((len(free) + 1, state.space.n_dim))
    offsets[np.arange(1, len(offsets)), free] = TOLERANCE
    return free, offsets


def _with_slopes(values: Array) -> tuple[Array, Array]:
    """From values at the offsets: those at the point, and their Jacobian with a zero column for the bound."""
    slopes = np.zeros(values.T.shape)
    slopes[:, :-1] = (values[1:] - values[0]).T / TOLERANCE
    return values[0], slopes
