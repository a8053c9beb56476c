"""SO, the default method."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from so_plugins.methods.base import Method
from so_plugins.state import Proposal, State


class SO(Method):
    """Perturbs the best point."""

    name = "SO"

    def propose(self, state: State, n: int) -> Iterator[Proposal]:
        best = state.archive.U[state.archive.ranking()[0]]
        for _ in range(n):
            steps = state.rng.normal(size=(20, len(best))) * state.rng.choice([0.2, 0.05, 0.01])
            candidates = state.space.snap(best + steps)
            found = state.first_new(candidates[np.argsort(-cdist(candidates, state.occupied).min(axis=1))])
            if found is not None:
                yield Proposal(found, "coordinate")
