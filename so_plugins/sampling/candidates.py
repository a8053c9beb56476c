"""Random candidates around a point. All are valid points of the unit cube, as an (n, n_dim) array.

Each candidate differs from its centre: one of its variables is sure to move, and the others move by chance.
Uniform candidates come from `Space.sample`.
"""

import numpy as np
from numpy.typing import ArrayLike

from so_plugins._types import Array, Indices, Mask
from so_plugins.space import Space

STEPS = (0.1, 0.01, 0.001)  # large, medium and small, as shares of a variable's range
_MOST_UNITS = 100  # a range of more steps than this is crossed in longer ones


def perturbation_probability(n_dim: int) -> float:
    return max(0.1, 5 / n_dim) if n_dim > 5 else 1.0  # (3.4)


def perturb(
    space: Space,
    centre: Array,
    n: int,
    rng: np.random.Generator,
    *,
    steps: ArrayLike = STEPS,
    probability: float | Array | None = None,
    movable: Mask | None = None,
) -> Array:
    """Add normal steps to some variables of `centre`, and stop at the bounds.

    Args:
        steps: standard deviations in the unit cube, of which each move draws one: a number, (s,), or
            (s, n_dim) for sizes by variable. An integer's is at least one unit.
        probability: the chance that a variable is chosen, one for all or (n_dim,). The default is (3.4).
        movable: the variables that may change; all by default.
    """
    if probability is None:
        probability = perturbation_probability(space.n_dim)
    rows, columns = _choose_moves(space, n, rng, probability, movable)
    sizes = np.atleast_1d(np.asarray(steps, dtype=float))
    sizes = np.broadcast_to(sizes.reshape(len(sizes), -1), (len(sizes), space.n_dim))
    below, above = _neighbours(space, centre)
    sizes = np.maximum(sizes, np.maximum(above - centre, centre - below))

    moves = rng.standard_normal(len(rows)) * sizes[rng.integers(len(sizes), size=len(rows)), columns]
    sure = columns[:n]
    moves[:n] = _inwards(moves[:n], centre[sure])
    values = centre[columns] + moves
    values[:n] = np.where(
        moves[:n] > 0, np.maximum(values[:n], above[sure]), np.minimum(values[:n], below[sure])
    )

    candidates = np.tile(centre, (n, 1))
    candidates[rows, columns] = values
    _switch_categories(space, centre, candidates, rows, columns, rng)
    return space.snap(candidates)


def step_on_lattice(
    space: Space, centre: Array, n: int, rng: np.random.Generator, *, probability: float | Array = 0.5
) -> Array:
    """Add or subtract 1, 2 or 3 from some discrete variables of `centre` (section 5.3).

    Steps of three would never cross a wide range, so there each candidate draws a longer unit.
    """
    rows, columns = _choose_moves(space, n, rng, probability, ~space.is_real)
    moves = np.array([-3.0, -2.0, -1.0, 1.0, 2.0, 3.0])[rng.integers(6, size=len(rows))]
    moves[:n] = _inwards(moves[:n], centre[columns[:n]])
    below, above = _neighbours(space, centre)
    unit = np.where(space.is_real, 1.0, np.maximum(above - centre, centre - below))
    longest = np.maximum(np.floor(1 / (_MOST_UNITS * unit)), 1.0)
    if longest.max() > 1:
        moves *= np.rint(longest[columns] ** rng.random(n)[rows])

    start = space.to_numbers(centre)
    numbers = np.tile(start, (n, 1))
    numbers[rows, columns] = np.clip(start[columns] + moves, space.low[columns], space.high[columns])
    candidates = space.to_unit(numbers)
    candidates[:, space.is_real] = centre[space.is_real]
    _switch_categories(space, centre, candidates, rows, columns, rng)
    return candidates


def lattice_scale(space: Space) -> Array:
    """Factors for `embed(U)` that make a unit of `step_on_lattice` equally long in every variable."""
    units = np.where(space.is_categorical, 1.0, np.minimum(space.levels - 1, _MOST_UNITS))
    return np.asarray(units[space.owners] / units.max())


def _choose_moves(
    space: Space, n: int, rng: np.random.Generator, probability: float | Array, movable: Mask | None
) -> tuple[Indices, Indices]:
    """The row and column of each move. The first `n` are the sure ones, one for each candidate."""
    free = np.arange(space.n_dim) if movable is None else np.flatnonzero(movable)
    if not free.size:
        raise ValueError("no variable may move")
    draws = rng.random((n, len(free)), dtype=np.float32)
    draws /= np.maximum(np.broadcast_to(probability, space.n_dim)[free], 1e-30).astype(np.float32)
    # The luckiest variable is the sure one, so a move is added only where chance chose none.
    sure = draws.argmin(axis=1)
    chosen = draws < 1
    chosen[np.arange(n), sure] = False
    rows, columns = np.divmod(np.flatnonzero(chosen), len(free))
    return np.concatenate([np.arange(n), rows]), free[np.concatenate([sure, columns])]


def _neighbours(space: Space, centre: Array) -> tuple[Array, Array]:
    """The next lower and higher value of each discrete variable; on a log scale they are not equally far."""
    numbers = space.to_numbers(centre)
    both = space.to_unit(np.clip(numbers + np.array([[-1.0], [1.0]]), space.low, space.high))
    below, above = np.where(space.is_real, centre, both)
    return below, above


def _inwards(moves: Array, starts: Array) -> Array:
    """Turn round the moves that a bound would undo."""
    return np.where(np.where(moves > 0, starts >= 1, starts <= 0), -moves, moves)


def _switch_categories(
    space: Space, centre: Array, candidates: Array, rows: Indices, columns: Indices, rng: np.random.Generator
) -> None:
    """Redo the moves of categories, in place: every other option is equally near.

    A move that is not sure happens half of the time, about as often as an integer's survives rounding.
    """
    if not space.is_categorical.any():
        return
    moves = np.flatnonzero(space.is_categorical[columns])
    rows, columns = rows[moves], columns[moves]
    last = space.levels[columns] - 1
    switched = (moves < len(candidates)) | (rng.random(len(moves)) < 0.5)
    offsets = np.where(switched, 1 + np.floor(rng.random(len(moves)) * last), 0)
    candidates[rows, columns] = (np.rint(centre[columns] * last) + offsets) % (last + 1) / last
