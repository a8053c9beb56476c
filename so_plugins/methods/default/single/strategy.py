"""SO for one objective: what it remembers between batches, and whose turn it is."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np
from scipy.spatial.distance import cdist

from so_plugins._types import Array
from so_plugins.evaluations.state import Proposal, State
from so_plugins.methods.default import settings
from so_plugins.methods.default.single import branches
from so_plugins.methods.default.single.composite_global import CompositeAcquisition
from so_plugins.methods.default.single.composite_local import local_model
from so_plugins.methods.default.single.global_search import Acquisition, feasibility, filling_steps
from so_plugins.methods.default.single.lattice import lattice_steps
from so_plugins.methods.default.single.local_model import LocalModel
from so_plugins.methods.default.single.metric import from_lengths
from so_plugins.methods.default.single.multistart import Multistart
from so_plugins.methods.default.single.noise import NoiseEstimate, Replicate
from so_plugins.methods.default.single.operator_selection import OperatorSelection
from so_plugins.methods.default.single.trust_region import RegionStep, TrustRegion
from so_plugins.methods.default.single.view import View
from so_plugins.models.run_model import RunModel
from so_plugins.models.settings import MOST_POINTS, NEGLIGIBLE, SEPARATION
from so_plugins.space import Space
from so_plugins.surrogates import Surrogate


def design_size(state: State) -> int:
    size = min(state.space.n_dim + settings.DESIGN_SURPLUS, settings.LARGEST_DESIGN)
    return min(size, max(int(settings.DESIGN_SHARE * state.budget), 3)) if state.budget else size


def narrowed(space: Space, design: Array) -> Array:
    """Shrink a design toward the centre: a point near a bound is far from most of the box."""
    if space.is_constrained:  # the box's centre may lie far outside
        return design
    return space.snap(np.where(space.is_categorical, design, 0.5 + (design - 0.5) * settings.DESIGN_WIDTH))


class Strategy:
    """Chooses the steps, and learns from their results. `main` is the trust region around the best point."""

    def __init__(self, view: View) -> None:
        # Violation is a poor guide among basins, so until a point is feasible the user's start leads.
        starts = [row for row, trial in enumerate(view.archive.trials) if trial.origin == "start"]
        start = min(starts, key=view.sort_key, default=view.best)
        self.follows_start = bool(starts and 0 < view.violation[view.best] <= view.violation[start] < np.inf)
        self.main = TrustRegion.start(view, start if self.follows_start else view.best)
        self.multistart = Multistart()
        self.noise = NoiseEstimate()
        self.model = RunModel()
        self.operators = OperatorSelection()
        self.incumbent = view.sort_key(view.best)
        self.sparse: list[int] = []  # the rows that global models see
        self.n_seen = 0

    def propose(self, view: View, n: int, user_model: Surrogate | None) -> Iterator[Proposal]:
        self.noise.read_declared(view)
        while self.n_seen < len(view.U):
            self.n_seen += 1
            self._learn(view, self.n_seen - 1)
        has_stalled = self.main.done or self.main.idle or self.main.failures >= settings.PROBE_AFTER
        self.follows_start &= not (view.has_feasible or has_stalled)
        self.noise.is_high = self.is_noisy(view)
        batch, state = Batch(self, view, user_model), view.state
        opening = 0 if view.n_declared or view.is_composite else settings.OPENING * design_size(state)
        while (state.n_asked < opening or view.is_flat) and (proposal := batch.next_of("wide")):
            yield proposal
        left = np.inf if state.budget is None else state.budget - state.n_asked
        steps = self._open_steps(view, left)
        if "local" in steps and (probe := self.noise.propose(view, self.main)):
            yield probe
        if "scout" not in steps:
            self.operators.credits["scout"] = branches.restart_credit(view, self.operators.credits)
        leads = self._local_leads(view, n, left)
        while steps:
            leads = leads and "local" in steps
            step = self.operators.charge("local") if leads else self.operators.choose(steps)
            leads = False
            if (proposal := batch.next_of(step)) is None:
                steps.remove(step)
            else:
                yield proposal

    def _local_leads(self, view: View, n: int, left: float) -> bool:
        """Whether the local step goes first, whatever its credit."""
        # A composite model gains a digit a step, and with results elsewhere the joint step searches globally.
        is_favoured = view.is_composite or view.state.n_elsewhere > len(view.U)
        is_gaining = self.main.steps < 2 or self.main.recent_gain > NEGLIGIBLE * abs(view.f[view.best])
        return (
            n > 1  # a trust region advances once a batch, so it must not miss one
            or self.follows_start
            or left < settings.FINISH * (view.state.budget or 0)
            or bool(is_favoured and is_gaining)
        )

    def _open_steps(self, view: View, left: float) -> list[str]:
        space, main, is_exact = view.space, self.main, not self.is_noisy(view)
        has_reals, is_settled = space.is_real.any(), branches.is_settled(view, main)
        has_converged = main.done or is_settled or main.radius < settings.CONVERGED_RADIUS * main.zoom
        is_early = left >= settings.FINISH * (view.state.budget or 0)
        waits = is_settled and is_early and left < np.inf
        may_restart = has_converged and (is_early or self.multistart.current) and view.has_tried_all_options
        # Splines would follow the noise. Until its level is known, it may yet prove to be slight.
        is_drowned = view.is_noisy_limit.any() or (self.noise.level and not (is_exact or view.is_composite))
        is_open = {
            "local": has_reals and not (main.done or waits or is_drowned),
            "wide": True,
            "coordinate": is_exact and space.n_dim > 2,
            "lattice": is_exact and (space.is_integer.any() or (view.n_declared and not space.is_real.all())),
            "scout": is_exact and has_reals and may_restart,
        }
        return [step for step in is_open if is_open[step]]

    def is_noisy(self, view: View) -> bool:
        if view.is_noisy_limit.any():
            return True
        if not self.noise.level:
            return view.state.noise is True
        return view.has_feasible and self.noise.level > NEGLIGIBLE * view.spread

    def _learn(self, view: View, row: int) -> None:
        step, note = view.archive.steps[row], view.archive.notes[row]
        region = None
        if isinstance(note, Replicate):
            self.noise.learn(view, note, row)
        elif isinstance(note, RegionStep):
            region = note.region
            self.multistart.visited.add(row)
            if region.learn(view, note, row) > 0 and step == "scout":  # a restart goes on while it gains
                self.operators.refund(step)
        if view.sort_key(row) < self.incumbent:
            self._replace_incumbent(view, row, region)
        elif step in ("wide", "coordinate") and not (self.main.done or view.has_branches):
            self.operators.charge(step, settings.PENALTY * view.share_ahead(row, self.sparse))
        self._thin(view, row)

    def _replace_incumbent(self, view: View, row: int, region: TrustRegion | None) -> None:
        """Move the main trust region to the new best row."""
        old, new = self.incumbent, view.sort_key(row)
        self.incumbent = new
        gain = old[0] - new[0] if old[0] else old[1] - new[1]
        if old[0] and not new[0]:  # the first feasible point
            self.operators, gain = OperatorSelection(), 0.0
        if region is self.main or (self.follows_start and new[0]):
            return
        main = self.main
        ahead = not main.done and not view.is_feasible(main.centre) and not new[0] and main.merit < new[1]
        if region is not None and region is self.multistart.current:
            self.multistart.ends.append(main.centre)
            self.main, self.multistart.current = region, None
            self.operators.credits["local"] = max(self.operators.credits.values())
        elif not ahead and not 0 < gain < settings.SIGNIFICANT_GAIN * self.noise.level:
            self.main = TrustRegion.start(view, row, main)

    def _thin(self, view: View, row: int) -> None:
        """Of a tight cluster of local steps keep the best point: the rest would magnify its ripple."""
        is_local = view.archive.steps[row] not in ("wide", "coordinate", "lattice", "design")
        if self.sparse and is_local and np.isfinite(view.violation[row]):
            recent = self.sparse[-MOST_POINTS:]  # a large warm start must not cost n^2
            gaps = cdist(view.E[[row]], view.E[recent])[0]
            nearest = int(gaps.argmin()) - len(recent)
            if gaps[nearest] < SEPARATION and not (self.is_noisy(view) or view.failed[recent[nearest]]):
                self.sparse[nearest] = min(self.sparse[nearest], row, key=view.sort_key)
                return
        self.sparse.append(row)


class Batch:
    """The steps of one batch. Each model is fitted when first needed, and once."""

    def __init__(self, strategy: Strategy, view: View, user_model: Surrogate | None) -> None:
        self.strategy, self.view, self.user_model = strategy, view, user_model
        self.rows = np.array(strategy.sparse)
        self._sources: dict[str, Iterator[Proposal]] = {}

    def next_of(self, step: str) -> Proposal | None:
        if step not in self._sources:
            self._sources[step] = self._source(step)
        return next(self._sources[step], None)

    def _source(self, step: str) -> Iterator[Proposal]:
        strategy, view = self.strategy, self.view
        if step == "local":
            return strategy.main.propose(view, step, self._metric(), strategy.noise.level)
        if step == "scout":
            return strategy.multistart.propose(view, self.rows, strategy.main, self._metric())
        if step == "lattice":
            return lattice_steps(self._broad)
        if view.is_flat:
            broad = self._broad if view.n_constraints and view.has_feasible else None
            return filling_steps(view, partial(feasibility, view, strategy.model, broad))
        return self._acquisition.wide() if step == "wide" else self._acquisition.coordinate()

    def _metric(self) -> Array | None:
        """From the objective's length scales, unless other outputs count too, or each branch has its own."""
        view, lengths = self.view, self.strategy.model.lengths(0)
        if lengths is None or view.n_declared or view.is_composite or view.has_branches:
            return None
        return from_lengths(lengths, view.space.is_real[view.space.owners])

    @cached_property
    def _broad(self) -> LocalModel:
        return local_model(self.view, self.view.best, rows=self.rows)

    @cached_property
    def _acquisition(self) -> Acquisition:
        strategy, view = self.strategy, self.view
        chance = partial(feasibility, view, strategy.model, self._broad if view.n_constraints else None)
        cls = CompositeAcquisition if view.is_composite and self.user_model is None else Acquisition
        is_noisy = strategy.is_noisy(view)
        xi = 0.0 if is_noisy else branches.xi(view)
        return cls(view, strategy.model, self.rows, chance, xi, is_noisy, self.user_model)
