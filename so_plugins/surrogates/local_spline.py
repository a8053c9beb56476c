"""Splines around one point, blended by how well each predicts the points next to it.

Z (n, d) holds offsets from the centre, and Y (n, m) the outputs there. The first points, usually the nearest,
validate the splines. Every spline has the tail a + b.z + c|z|^2. Quadratic terms enter as kernels, so a
spline exists however few the points are.
"""

from typing import NamedTuple

import numpy as np

from so_plugins._types import Array, Mask
from so_plugins.surrogates.scaling import Damping, Scaling, bounded_exponent, least_errors

_JITTER = 1e-14  # relative to the kernel's diagonal
_FLAT = 1e-12  # inverse prior variance of the linear tail: it only settles what the data leave open
_EXACT = 1e-6  # no error counts as less, which leaves room for round-off
_DAMPING = Damping(cap=1e5)


class Shape(NamedTuple):
    """The weights of one spline's kernels. A point at distance r has the noise variance noise * r**fade."""

    cubic: float = 0.0  # r^3
    quintic: float = 0.0  # -r^5
    squares: float = 0.0  # the square of each of the user's variables
    quadratic: float = 0.0  # every product of two coordinates
    noise: float = 0.0
    fade: float = 0.0


SHAPES = (
    Shape(cubic=1),
    Shape(cubic=1, noise=1e-3, fade=12),
    Shape(cubic=1, squares=1e5),
    Shape(cubic=1, quadratic=1e5),
    Shape(quintic=1, quadratic=1e3),
)
SMOOTHING = Shape(cubic=1, noise=10)  # sees a trend under ripples, but stalls a local search
SHARPNESS = 12  # a shape's weight is its error to the power of minus this


def n_validated(n_dim: int) -> int:
    """How many of the first points validate a spline."""
    return 4 * n_dim + 3


class LocalSpline:
    """Each output weighs the shapes by their leave-one-out errors, on raw or on asinh-warped values.

    Args:
        anchors: for each output, the value around which its warp is linear.
        warpable: the outputs that may be warped or smoothed.
        axes: turns z into offsets in the user's variables, where the two differ.
        smooths: whether `SMOOTHING` joins the shapes.

    Attributes:
        weights: (shapes, m), the share of each shape in each output.
        error: (m,), the typical leave-one-out error of each output's best shape.
    """

    def __init__(
        self,
        Z: Array,
        Y: Array,
        anchors: Array,
        warpable: Mask,
        axes: Array | None = None,
        smooths: bool = False,
    ) -> None:
        Z, Y = _without_twins(Z, Y)
        (n, d), m = Z.shape, Y.shape[1]
        # A quintic spline rests on its quadratic part, which takes points to settle.
        shapes = [shape for shape in SHAPES if n >= (d + 1) * (d + 2) / 4 or not shape.quintic]
        table, rows = np.array(shapes + [SMOOTHING] * smooths), np.arange(min(n_validated(d), n))
        # The shapes' weights refer to a ball that holds just enough points for a gradient.
        self._scale = float(np.linalg.norm(Z[: d + 2], axis=1).max()) or 1.0
        self._Z = Z / self._scale
        self._norms = np.einsum("ij,ij->i", self._Z, self._Z)
        self._axes = axes
        squares = self._along_axes(self._Z) ** 2
        per_axis = max(self._norms.mean(), 1e-12) / np.maximum(d * squares.mean(axis=0), 1e-12)
        inverses = _inverses(self._systems(table, squares * per_axis))[:, :, :n]

        sizes = np.sort(np.abs(Y - anchors), axis=0)
        spread = np.maximum(np.where(sizes[n // 3] > 0, sizes[n // 3], 1e-3 * sizes[-1]), 1e-300)
        self._scaling = Scaling(anchors, spread, limit=1e100)
        targets = _DAMPING.targets(self._scaling.plain(Y))
        solutions = inverses @ (targets - targets[0])

        errors = _leave_one_out_errors(inverses, solutions, targets[rows])
        errors[len(shapes) :, np.tile(~warpable, 2)] = np.inf
        least = errors.min(axis=0)
        least[m:][~warpable] = np.nan
        chosen = least_errors(least, np.arange(2 * m) % m)
        self._warped = chosen >= m
        weights = (least[chosen] / errors[:, chosen]) ** SHARPNESS
        self.weights: Array = weights / weights.sum(axis=0)
        self.error: Array = np.maximum(least[chosen], _EXACT) * spread

        # A blend of splines is one spline, so it costs no more to evaluate.
        solutions = solutions[:, :, chosen] * self.weights[:, None, :]
        self._validated = targets[rows][:, chosen], solutions[:, rows], inverses[:, rows, rows, None]
        radial = (table[:, :4].T @ solutions[:, :n].reshape(len(table), -1)).reshape(4, n, m)
        self._cubic, self._quintic, self._quadratic = radial[0], radial[1], radial[3]
        self._squares = (squares.T @ radial[2]) * per_axis[:, None] ** 2
        tail = solutions[:, n:].sum(axis=0)
        self._constant, self._linear, self._round = tail[0] + targets[0, chosen], tail[1:-1], tail[-1]

    def predict(self, Z: Array) -> Array:
        Z = Z / self._scale
        gram, norms = Z @ self._Z.T, np.einsum("ij,ij->i", Z, Z)[:, None]
        squared = np.abs(norms + self._norms - 2 * gram)
        return self._unwarped(self._sum(Z, norms, gram, squared, squared * np.sqrt(squared)))

    def held_out(self) -> tuple[Array, Array]:
        """The values at the nearest points, and what the other points predict there."""
        targets, solutions, pivots = self._validated
        residuals = (solutions / np.where(pivots == 0, np.inf, pivots)).sum(axis=0)
        return self._unwarped(targets), self._unwarped(targets - residuals)

    def value_and_gradient(self, z: Array) -> tuple[Array, Array]:
        """At one point: (m,) and (m, d)."""
        z = z / self._scale
        offsets, gram = z - self._Z, self._Z @ z
        squared = np.einsum("ij,ij->i", offsets, offsets)
        r = np.sqrt(squared)
        cubes = r * squared
        value = self._sum(z, z @ z, gram, squared, cubes)
        along = self._squares.T * self._along_axes(z)
        quadratic = (self._quadratic.T * gram) @ self._Z + self._round[:, None] * z
        quadratic += along if self._axes is None else along @ self._axes.T
        gradient = (self._cubic.T * (3 * r) - self._quintic.T * (5 * cubes)) @ offsets
        gradient += self._linear.T + 2 * quadratic
        slope = self._scaling.spread / self._scale
        if self._warped.any():
            slope = slope * np.where(self._warped, np.cosh(bounded_exponent(value)), 1.0)
        return self._unwarped(value), gradient * slope[:, None]

    def hessian(self, factors: Array) -> Array:
        """At the centre, of the sum of the outputs times `factors`."""
        r = np.sqrt(self._norms)
        slope, bends = self._scaling.spread * factors / self._scale**2, 0.0
        if self._warped.any():
            value, gradient = self.value_and_gradient(np.zeros(self._Z.shape[1]))
            sinh = np.where(self._warped, self._scaling.plain(value), 0.0)
            slope = slope * np.hypot(1, sinh)
            bends = (gradient.T * (factors * sinh / (1 + sinh**2) / self._scaling.spread)) @ gradient
        cubic, quintic, squares = self._cubic @ slope, self._quintic @ slope, self._squares @ slope
        outer = 3 * cubic / np.where(r > 0, r, np.inf) - 15 * quintic * r + 2 * self._quadratic @ slope
        axes = np.eye(len(squares)) if self._axes is None else self._axes
        hessian: Array = (self._Z.T * outer) @ self._Z + 2 * (axes * squares) @ axes.T + bends
        hessian.flat[:: len(hessian) + 1] += 3 * cubic @ r - 5 * quintic @ r**3 + 2 * self._round @ slope
        return hessian

    def _systems(self, table: Array, squares: Array) -> Array:
        """The matrix of (1.10) for each shape."""
        (n, d), norms = self._Z.shape, self._norms
        gram = self._Z @ self._Z.T
        squared = np.maximum(norms[:, None] + norms - 2 * gram, 0)
        squared.flat[:: n + 1] = 0
        cubes = squared * np.sqrt(squared)
        kernels = np.array([cubes, -cubes * squared, squares @ squares.T, gram * gram])
        tail = np.column_stack([np.ones(n), self._Z, norms])
        systems = np.zeros((len(table), n + d + 2, n + d + 2))
        systems[:, :n, :n] = (table[:, :4] @ kernels.reshape(4, -1)).reshape(-1, n, n)
        systems[:, :n, n:], systems[:, n:, :n] = tail, tail.T
        diagonals = systems.reshape(len(table), -1)[:, :: n + d + 3]
        diagonals[:, :n] += _JITTER * (diagonals[:, :n] + 1) + table[:, 4:5] * norms ** (table[:, 5:6] / 2)
        diagonals[:, n:-1] = -_FLAT
        diagonals[:, -1] = -1e-5 if n > d + 2 else -1e3  # no curvature until the gradient is settled
        return systems

    def _along_axes(self, Z: Array) -> Array:
        return Z if self._axes is None else Z @ self._axes

    def _sum(self, Z: Array, norms: Array, gram: Array, squared: Array, cubes: Array) -> Array:
        radial = cubes @ self._cubic - (cubes * squared) @ self._quintic
        quadratic = (gram * gram) @ self._quadratic + self._along_axes(Z) ** 2 @ self._squares
        total: Array = radial + quadratic + norms * self._round + Z @ self._linear + self._constant
        return total

    def _unwarped(self, values: Array) -> Array:
        return self._scaling.restore(_DAMPING.undo(values, self._warped))


def _without_twins(Z: Array, Y: Array) -> tuple[Array, Array]:
    """A point that was evaluated several times counts once, with its mean values."""
    if np.diff(np.einsum("ij,ij->i", Z, Z)).all():
        return Z, Y
    _, firsts, owners, counts = np.unique(Z, True, True, True, axis=0)
    means, order = np.zeros((len(firsts), Y.shape[1])), np.argsort(firsts)
    np.add.at(means, owners, Y / counts[owners, None])
    return Z[firsts[order]], means[order]


def _inverses(systems: Array) -> Array:
    try:
        return np.asarray(np.linalg.inv(systems), dtype=float)
    except np.linalg.LinAlgError:  # on a lattice, a few points may leave a term wholly open
        return np.asarray(np.linalg.pinv(systems, hermitian=True), dtype=float)


def _leave_one_out_errors(inverses: Array, solutions: Array, targets: Array) -> Array:
    """(shapes, 2m), by Rippa's formula, at the first rows, whose `targets` are given.

    The mean is taken of square roots, which keeps one wild residual from deciding.
    """
    rows, columns = np.arange(len(targets)), np.arange(targets.shape[1])
    pivots = inverses[:, rows, rows, None]
    residuals = solutions[:, : len(rows)] / np.where(pivots == 0, np.inf, pivots)
    errors: Array = (np.sqrt(_DAMPING.held_out_errors(targets, columns, residuals)).mean(axis=1) + 1e-8) ** 2
    return errors
