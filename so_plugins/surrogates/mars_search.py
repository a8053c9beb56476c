"""The forward and backward passes of MARS, which choose its basis functions."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from so_plugins._types import Array, Indices
from so_plugins.surrogates.base import spans, standardise

# A column that keeps less than this share of its squared norm, once projected, adds nothing new.
INDEPENDENCE = 1e-8
# The forward pass ends when a pair explains less than this share of the variance.
MIN_GAIN = 1e-5


class Hinge(NamedTuple):
    """max(0, slope * (x[variable] - knot)), equation 1.8."""

    variable: int
    knot: float
    slope: float


Term = tuple[Hinge, ...]


@dataclass(frozen=True)
class Basis:
    """Products of hinges as (factors, terms) arrays. A missing factor has slope 0 and floor 1."""

    variables: Indices
    knots: Array
    slopes: Array

    @classmethod
    def of(cls, terms: list[Term]) -> "Basis":
        table = np.zeros((3, max(1, *map(len, terms)), len(terms)))
        for column, term in enumerate(terms):
            for row, hinge in enumerate(term):
                table[:, row, column] = hinge
        return cls(table[0].astype(np.intp), table[1], table[2])

    def __call__(self, X: Array) -> Array:
        factors = X[:, self.variables]
        factors -= self.knots
        factors *= self.slopes
        columns: Array = np.maximum(factors, self.slopes == 0, out=factors).prod(axis=1)
        return columns


class _ForwardPass:
    """Scores every (parent, variable, knot) at once.

    Beside its parent, a pair of hinges spans the same space as parent * x and parent * max(0, x - knot). For
    these columns we keep the inner products of their parts orthogonal to the basis so far, and update them
    by one matrix product for each new term. Knot 0 is the variable's minimum, which gives parent * x.
    """

    def __init__(self, X: Array, Y: Array, max_terms: int, max_degree: int, n_knots: int) -> None:
        n_points, n_variables = X.shape
        self.X, self.errors, self.max_degree = X, Y.copy(), max_degree
        self.slopes = 1.0 / spans(X)
        # Friedman's end span: a hinge that rests on few points would extrapolate wildly.
        self.min_support = int(np.clip(n_points // 10, 1, 8))
        ranks = np.linspace(self.min_support, n_points - 1 - self.min_support, n_knots).round()
        self.knots = np.sort(X, axis=0)[[0, *np.unique(ranks).astype(np.intp)]]
        hinges = np.maximum(X[:, None, :] - self.knots, 0.0) * self.slopes
        self.hinges = hinges.reshape(n_points, -1)
        self.squares, self.products = self.hinges**2, (hinges * hinges[:, :1]).reshape(n_points, -1)
        self.above = (self.hinges > 0).astype(float)

        self.terms: list[Term] = []
        self.parents: list[Term] = []
        self.orthonormal, self.parent_columns = np.empty((2, max_terms, n_points))
        shape = (max_terms, len(self.knots), n_variables)
        self.norms, self.with_linear, self.floors = np.empty((3, *shape))
        self.usable = np.empty(shape, dtype=bool)
        self.with_errors = np.empty((Y.shape[1], *shape))
        self.add((), np.ones(n_points))

    def add(self, term: Term, column: Array) -> None:
        known = self.orthonormal[: len(self.terms)]
        new = column - (known @ column) @ known
        if not new @ new > INDEPENDENCE * (column @ column + INDEPENDENCE):
            return
        new -= (known @ new) @ known
        new /= np.sqrt(new @ new)
        self.orthonormal[len(self.terms)] = new
        self.terms.append(term)
        explained = new @ self.errors
        self.errors -= new[:, None] * explained

        count = len(self.parents)
        along = self._against(self.parent_columns[:count] * new)
        self.norms[:count] -= along * along
        self.with_linear[:count] -= along * along[:, :1]
        self.with_errors[:, :count] -= explained[:, None, None, None] * along
        if len(term) < self.max_degree:
            self._add_parent(term, column)

    def add_best_pair(self) -> bool:
        count, n_terms = len(self.parents), len(self.terms)
        norms, with_linear, with_errors = (
            self.norms[:count],
            self.with_linear[:count],
            self.with_errors[:, :count],
        )
        linear_norms = np.where(norms[:, :1] > self.floors[:count, :1], norms[:, :1], np.inf)
        share = with_linear / linear_norms
        rest = norms - share * with_linear
        rest[rest <= self.floors[:count]] = np.inf
        linear = with_errors[:, :, :1]
        gains = ((with_errors - share * linear) ** 2).sum(axis=0) / rest + (linear**2).sum(
            axis=0
        ) / linear_norms
        gains *= self.usable[:count]
        best = (gains >= (1.0 - 1e-7) * gains.max()).argmax()  # rounding must not decide ties
        parent, knot, variable = map(int, np.unravel_index(best, gains.shape))
        if gains[parent, knot, variable] <= MIN_GAIN * self.errors.size:
            return False
        for sign in (1.0, -1.0):
            hinge = Hinge(variable, self.knots[knot, variable], sign * self.slopes[variable])
            values = np.maximum(hinge.slope * (self.X[:, variable] - hinge.knot), 0.0)
            self.add((*self.parents[parent], hinge), self.parent_columns[parent] * values)
        return len(self.terms) > n_terms

    def _add_parent(self, term: Term, column: Array) -> None:
        row, shape = len(self.parents), self.knots.shape
        self.parents.append(term)
        self.parent_columns[row] = column
        along = self._against(self.orthonormal[: len(self.terms)] * column)
        norms = (column**2 @ self.squares).reshape(shape)
        self.floors[row] = INDEPENDENCE * (norms + INDEPENDENCE)
        self.norms[row] = norms - np.einsum("tkv,tkv->kv", along, along)
        self.with_linear[row] = (column**2 @ self.products).reshape(shape)
        self.with_linear[row] -= np.einsum("tkv,tv->kv", along, along[:, 0])
        self.with_errors[:, row] = self._against(self.errors.T * column)
        above = ((column > 0) @ self.above).reshape(shape)
        self.usable[row] = np.minimum(above, np.count_nonzero(column) - above) >= self.min_support
        self.usable[row, :, [hinge.variable for hinge in term]] = False

    def _against(self, rows: Array) -> Array:
        return (rows @ self.hinges).reshape(len(rows), *self.knots.shape)


def choose_terms(
    X: Array, Y: Array, max_terms: int, max_degree: int, n_knots: int, penalty: float
) -> list[Term]:
    """Grow a basis greedily, then prune it to the least generalised cross-validation error."""
    Y = standardise(Y)
    if len(X) < 3 or not Y.any():
        return [()]
    # Pruning could never keep more than this, because the effective parameters would outnumber the points.
    max_terms = min(max_terms, int(len(X) / (1.0 + penalty / 2)) + 4)
    forward = _ForwardPass(X, Y, max_terms, max_degree, n_knots)
    while len(forward.terms) + 2 <= max_terms and forward.add_best_pair():
        pass
    return [forward.terms[index] for index in backward_pass(Basis.of(forward.terms)(X), Y, penalty)]


def backward_pass(columns: Array, Y: Array, penalty: float) -> list[int]:
    """Drop the least useful column again and again, never the first. Return the best set by GCV."""
    orthonormal, triangle = np.linalg.qr(columns)
    root = np.linalg.inv(triangle)  # root root^T is the inverse Gram matrix, but keeps twice its digits
    projected = orthonormal.T @ Y
    error = float(((Y - orthonormal @ projected) ** 2).sum()) + 1e-12 * Y.size
    kept = list(range(columns.shape[1]))
    best, best_score = [0], np.inf
    while len(kept) > 1:
        if (score := _gcv(error, len(kept), len(Y), penalty)) < np.inf and score <= best_score:
            best, best_score = kept.copy(), score
        rows = root[kept[1:]]
        norms = np.einsum("ij,ij->i", rows, rows)
        losses = ((rows @ projected) ** 2).sum(axis=1) / norms
        least = int(losses.argmin())
        error += losses[least]
        root -= np.outer(root @ rows[least], rows[least] / norms[least])
        del kept[least + 1]
    return kept if _gcv(error, 1, len(Y), penalty) <= best_score else best


def _gcv(error: float, n_terms: int, n_points: int, penalty: float) -> float:
    effective = n_terms + penalty * (n_terms - 1) / 2
    return error / (1.0 - effective / n_points) ** 2 if effective < n_points else np.inf
