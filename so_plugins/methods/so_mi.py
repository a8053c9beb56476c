"""SO-MI, for mixed-integer problems (Algorithm 5)."""

from collections.abc import Iterator

from so_plugins._types import Array
from so_plugins.methods.candidate_method import LOCAL_WEIGHT, CandidateMethod
from so_plugins.methods.penalties import barrier_penalty, cap_at_median, scaled_penalty, total_violation
from so_plugins.sampling.candidates import perturb
from so_plugins.sampling.scoring import choose, cycling_weight
from so_plugins.space import Space
from so_plugins.state import Proposal, State

SECOND_STAGE = 100  # the evaluations after which the penalty changes


class SOMI(CandidateMethod):
    """Each iteration takes the best-scored candidate of each of four groups, on one penalised surrogate.

    Args:
        surrogate: a model's letters, a `Surrogate` or a scikit-learn regressor. The default is a cubic RBF.
        cycle_weights: let the distance's weight cycle from 1 to 0, as in SO-M-c, instead of fixing it at 0.1.
        n_candidates: the size of each group.
    """

    name = "SO-MI"
    batch_size = 4

    def __init__(
        self, surrogate: object = "R", cycle_weights: bool = False, n_candidates: int | None = None
    ) -> None:
        super().__init__(surrogate, n_candidates)
        if cycle_weights not in (False, True):
            raise ValueError(f"cycle_weights must be True or False, not {cycle_weights!r}")
        self.cycle_weights = cycle_weights

    def propose(self, state: State, n: int) -> Iterator[Proposal]:
        archive = state.archive
        has_feasible = archive.feasible.any()
        if not has_feasible:
            self.fit(state, total_violation(archive))  # SO-I's phase 1
        else:
            penalty = barrier_penalty if len(archive) < SECOND_STAGE else scaled_penalty
            self.fit(state, cap_at_median(penalty(archive)))

        groups = _groups(state.space)
        for _ in range(n):
            iteration, first = divmod(self.turn(state), len(groups))
            weight = cycling_weight(iteration) if has_feasible and self.cycle_weights else LOCAL_WEIGHT
            # A group that holds no new point passes its turn to the next.
            for group in groups[first:] + groups[:first]:
                pool = self.assess(state, self._candidates(state, group))
                if (u := choose(state, pool, weight)) is not None:
                    yield Proposal(u, group)
                    break

    def _candidates(self, state: State, group: str) -> Array:
        space, size = state.space, self.group_size(state)
        if group == "uniform":
            return space.sample(size, state.rng)
        movable = {"continuous": space.is_real, "discrete": ~space.is_real, "mixed": None}[group]
        return perturb(space, state.archive.U[state.archive.best], size, state.rng, movable=movable)


def _groups(space: Space) -> list[str]:
    """The groups of step 6(a) that differ on this space."""
    if space.is_real.all():
        return ["continuous", "uniform"]
    if not space.is_real.any():
        return ["discrete", "uniform"]
    return ["continuous", "discrete", "mixed", "uniform"]
