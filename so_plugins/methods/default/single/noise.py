"""Finding out whether the objective is noisy, by one evaluation very near an earlier one."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from so_plugins.evaluations.state import Proposal
from so_plugins.methods.default import settings
from so_plugins.methods.default.single.trust_region import TrustRegion
from so_plugins.methods.default.single.view import View
from so_plugins.models.settings import NEGLIGIBLE, ROUND_OFF, TOLERANCE


class Replicate(NamedTuple):
    """The note on a probe."""

    region: TrustRegion
    row: int
    length: float
    usual_change: float  # between that row and its neighbours
    stands_alone: bool  # the neighbours differ from that row, but bar one hardly from each other


@dataclass
class NoiseEstimate:
    """A near replicate measures noise that is declared without a level, or that makes a local search fail."""

    level: float = 0.0  # the standard deviation found or declared
    is_high: bool = False  # beside the objective's spread
    last_radius: float = np.inf

    def read_declared(self, view: View) -> None:
        """The level that counts is that of the best results."""
        errors = view.objective(view.errors)
        if errors.any():
            self.level = float(np.median(errors[view.archive.ranking()[: view.space.n_dim + 2]]))

    def propose(self, view: View, region: TrustRegion) -> Proposal | None:
        # Noise that the slopes hide at one radius may show at a far smaller one.
        if self.level or (region.failures < settings.PROBE_AFTER and view.noise is not True):
            return None
        if not TOLERANCE * region.zoom <= region.radius < self.last_radius / settings.PROBE_INTERVAL:
            return None
        self.last_radius = region.radius
        u, f = view.U[region.centre], view.objective(view.Y)
        rows = np.flatnonzero(~np.isnan(f) & (np.array(view.archive.steps) != "probe"))
        nearest = rows[np.argsort(np.linalg.norm(view.E[rows] - view.E[region.centre], axis=1))]
        changes = f[nearest[nearest != region.centre][: view.space.n_dim + 2]] - f[region.centre]
        # Toward the middle of the box, so that no bound is crossed.
        inward = np.where(u < 0.5, 1.0, -1.0) * view.space.is_real
        # A composite model converges without shrinking its region, so the neighbours lie far inside it.
        length = NEGLIGIBLE ** (2 if view.is_composite else 1) * region.radius
        replicate = view.space.snap(u + inward * (length / np.linalg.norm(inward)), u)
        if not changes.size or not view.state.is_new(replicate):
            return None
        usual = float(np.median(np.abs(changes)))
        stands_alone = bool(np.ptp(np.sort(changes)[len(changes) > 3 :]) < settings.PROBE_LIMIT * usual)
        if view.is_composite:  # it soon leaves only neighbours of one value, where some variables are idle
            first = rows[rows != region.centre][: view.space.n_dim + 2]
            distances = np.linalg.norm(view.E[first] - view.E[region.centre], axis=1)
            slope = float(np.median(np.abs(f[first] - f[region.centre]) / np.maximum(distances, length)))
            usual = max(usual, slope * length / NEGLIGIBLE)
        return Proposal(replicate, "probe", Replicate(region, region.centre, length, usual, stands_alone))

    def learn(self, view: View, replicate: Replicate, row: int) -> None:
        f = view.objective(view.Y)
        change = float(abs(f[row] - f[replicate.row]))
        if replicate.stands_alone and change > 0 and replicate.length > ROUND_OFF:
            # Noise would scatter the neighbours too, so this is a well far narrower than the region.
            replicate.region.narrow(
                replicate.length * settings.IDLE_DECREASE * replicate.usual_change / change
            )
        elif change > settings.PROBE_LIMIT * replicate.usual_change:
            self.level = change
