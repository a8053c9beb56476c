"""SO, the default method."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from so_plugins._types import Array
from so_plugins.evaluations.state import Proposal, State
from so_plugins.limits import check_flag
from so_plugins.methods.base import Method
from so_plugins.methods.default.coding import CodingChoice, RecodedState
from so_plugins.methods.default.pace import Pace
from so_plugins.methods.default.pareto.preferences import (
    Preferences,
    read_directions,
    read_preferences,
    read_rows,
)
from so_plugins.methods.default.pareto.steps import ParetoStrategy
from so_plugins.methods.default.single.strategy import Strategy, design_size, narrowed
from so_plugins.methods.default.single.view import View
from so_plugins.surrogates import make_surrogate


class SO(Method):
    """Takes any problem, and needs no tuning.

    >>> from so_plugins import minimize
    >>> result = minimize(lambda x: (x[0] - 1) ** 2 + x[1] ** 2, [(-5, 5), (-5, 5)], budget=25, seed=1)
    >>> result.fun < 1e-8
    True

    After a small design, these steps take turns, and a global step that did poorly waits longer:

    - local: a trust-region method on splines that are weighted by cross-validation;
    - wide: global search, by expected improvement on a kriging model;
    - coordinate: the same, moving one variable of the best point;
    - lattice: new integers and categories, with the reals that suit them;
    - scout: a restart of the local search, once that has converged.

    With several objectives it maximises the models' gain in hypervolume. Either way, the results decide
    whether numbers given as categories have an order, and whether a positive variable is on a log scale.

    In a run of more than 1,000 evaluations, a growing share of the points comes from an evolutionary
    algorithm without models, unless the models keep gaining much more.

    Args:
        surrogate: a model whose predictions replace kriging's mean in the global search. With several
            objectives it is one more model among which cross-validation selects.
        ref_dirs: reference directions, one a row. The search gathers where they meet the Pareto front. They
            start at the ideal point, and each objective is scaled to the front's extent, as in NSGA-III.
        ref_points: aspiration points, one a row, in the objectives' own units. The search gathers on the
            part of the front next to each, whether it can be reached or not.
        evolve: False takes every point from the models, however long the run.
    """

    name = "SO"
    evolve = True  # for older pickles
    _pace: Pace | None = None

    def __init__(
        self,
        surrogate: object = None,
        ref_dirs: ArrayLike | None = None,
        ref_points: ArrayLike | None = None,
        evolve: bool = True,
    ) -> None:
        self.model = None if surrogate is None else make_surrogate(surrogate)
        self.ref_dirs = read_directions(ref_dirs)
        self.ref_points = read_rows("ref_points", ref_points)
        self.evolve = check_flag("evolve", evolve)
        self._coding: CodingChoice | None = None
        self._pareto: ParetoStrategy | None = None
        self._strategy: Strategy | None = None

    def check(self, state: State) -> None:
        """Every problem that a search accepts will do, if the preferences fit its objectives."""
        self._preferences(state)

    def design_size(self, state: State) -> int:
        if state.archive.n_objectives == 1:
            return design_size(state)
        size = design_size(state) + state.space.n_dim + 1
        return min(size, max(state.budget // 2, 3)) if state.budget else size

    def design(self, state: State, n: int) -> Array:
        design = super().design(state, n)
        return design if state.archive.n_objectives > 1 else narrowed(state.space, design)

    def serial_batch_size(self) -> int:
        return self._pace.batch_size if self._pace else self.batch_size

    def propose(self, state: State, n: int) -> Iterator[Proposal]:
        if not self.evolve:
            return self._by_models(state, n)
        self._pace = self._pace or Pace()
        return _quietly(self._pace.propose(state, n, self._by_models, self._preferences(state)))

    def _by_models(self, state: State, n: int) -> Iterator[Proposal]:
        self._coding = self._coding or CodingChoice.as_given(state.space)
        with np.errstate(all="ignore"):
            if self._coding.review(state):
                self._pareto = self._strategy = None
            seen = self._coding.applied(state)
        proposals = _quietly(self._proposals(seen, n))
        return seen.restored(proposals) if isinstance(seen, RecodedState) else proposals

    def _proposals(self, state: State, n: int) -> Iterator[Proposal]:
        if state.archive.n_objectives > 1:
            self._pareto = self._pareto or ParetoStrategy(self.model, self._preferences(state))
            yield from self._pareto.propose(state, n)
        else:
            view = View(state)
            self._strategy = self._strategy or Strategy(view)
            yield from self._strategy.propose(view, n, self.model)

    def has_found_noise(self) -> bool:
        return self._strategy is not None and self._strategy.noise.is_high

    def _preferences(self, state: State) -> Preferences | None:
        return read_preferences(self.ref_dirs, self.ref_points, state.archive.signs)


def _quietly(proposals: Iterator[Proposal]) -> Iterator[Proposal]:
    """A model may overflow far from its data. Such candidates lose, and the user need not hear of them."""
    while True:
        with np.errstate(all="ignore"):
            proposal = next(proposals, None)
        if proposal is None:
            return
        yield proposal
