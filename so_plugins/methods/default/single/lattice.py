"""The step that changes integers and categories: relax, round, then solve for the reals."""

from collections.abc import Iterator

import numpy as np

from so_plugins._types import Array
from so_plugins.evaluations.state import Proposal
from so_plugins.methods.default import settings
from so_plugins.methods.default.single.local_model import LocalModel
from so_plugins.methods.default.single.subproblem import solve
from so_plugins.methods.default.single.trust_region import first_radius
from so_plugins.models.settings import NEGLIGIBLE
from so_plugins.sampling.candidates import neighbours


def lattice_steps(model: LocalModel) -> Iterator[Proposal]:
    view = model.view
    while True:
        radius = (
            settings.MUTATION.size * settings.MUTATION.size_range ** view.rng.random() * view.space.n_dim**0.5
        )
        roundings, candidates = _candidates(model, radius)
        if view.space.is_real.any():
            candidates = _with_best_reals(model, np.vstack([roundings[:1], candidates]), radius)
        if (u := view.state.first_new(candidates)) is None:
            return
        yield Proposal(u, "lattice")


def _candidates(model: LocalModel, radius: float) -> tuple[Array, Array]:
    """Roundings of the relaxed minimum, and the same with the best point's neighbours; both best first."""
    view, space, start = model.view, model.view.space, model.view.U[model.view.best]
    relaxed = None if space.is_categorical.all() else solve(model, start, ~space.is_categorical, radius)

    def ranked(U: Array) -> Array:
        if relaxed is not None and space.is_real.any() and view.n_constraints:
            # The reals can still remove a violation, at about the cost of its multiplier.
            return U[np.argsort(view.merit(model.predict(U), relaxed.penalties))]
        return U[model.rank(U, NEGLIGIBLE)]

    draws = view.rng.random((settings.ROUNDINGS, space.n_dim))
    jitter = (draws - 0.5) * space.is_integer / (space.levels - 1)
    roundings = ranked(space.snap((start if relaxed is None else relaxed.u) + jitter, start))
    count = min(settings.DRAWS * int((~space.is_real).sum()), settings.OFFSPRING)
    nearby = neighbours(space, start, count, view.rng, settings.LATTICE_MOVES)
    return roundings, ranked(np.vstack([roundings, nearby]))


def _with_best_reals(model: LocalModel, candidates: Array, radius: float) -> Array:
    """The first few other settings of the discrete variables, each with the best reals for it."""
    view, real = model.view, model.view.space.is_real
    tried = view.state.occupied[:, ~real]
    seen = {view.U[view.best, ~real].tobytes()}
    radius = max(radius, first_radius(real.sum()))
    solved: list[Array] = []
    for u in candidates:
        if (key := u[~real].tobytes()) not in seen:
            seen.add(key)
            # Every earlier visit halves the chance of another.
            if view.rng.random() < 0.5 ** (tried == u[~real]).all(axis=1).sum():
                solution = solve(model, u, real, radius)
                if view.excess(solution.at_start).any():  # the step was spent on getting inside
                    reach = radius if solution.penalties[0] else float(np.sqrt(real.sum()))
                    solution = solve(model, solution.u, real, reach)
                solved.append(solution.u)
        if len(solved) == (settings.LATTICE_SOLVES if view.n_constraints else 1):
            break
    options = np.reshape(solved, (-1, view.space.n_dim))
    return options[model.rank(options, NEGLIGIBLE)] if len(options) > 1 else options
