"""Models of every output around one point."""

import numpy as np

from so_plugins._types import Array, Indices
from so_plugins.methods.default import settings
from so_plugins.methods.default.single.view import View
from so_plugins.models.splines import Splines, most_points
from so_plugins.space.local_region import tangents


class LocalModel:
    """Splines in the coordinates z = (embedded point - centre) @ metric, fitted on the nearest of `rows`.

    Attributes:
        near, near_rows: z and the archive's rows of the nearest points.
        error: the typical leave-one-out error of each output.
    """

    is_composite = False

    def __init__(
        self, view: View, centre: int, metric: Array | None = None, rows: Indices | None = None
    ) -> None:
        if metric is not None and view.space.is_conditional:  # a step must not leak into inactive variables
            active = view.space.active(view.U[centre])[view.space.owners]
            metric = metric * (active == active[:, None])
        self._centre = view.U[centre]
        self.view, self._origin, self.metric = view, view.E[centre], metric
        self.axes: Array | None = None if metric is None else np.asarray(np.linalg.inv(metric), dtype=float)
        rows = np.arange(len(view.E)) if rows is None else rows
        Z = self._placed(view.E[rows])
        order, d = np.argsort(np.einsum("ij,ij->i", Z, Z)), Z.shape[1]
        Z, self._rows, Y = Z[order], rows[order], view.Y[rows[order]]
        self.near, self.near_rows = Z[: 4 * d + 8], self._rows[: 4 * d + 8]
        size = min(int(settings.NEIGHBOURS * (d + 1) * (d + 2) / 2) + 8, most_points(d))
        anchors = np.zeros(Y.shape[1])  # a constraint needs its precision at zero, the objective at its least
        anchors[0] = min(Y[~np.isnan(Y[:, 0]), 0][:size], default=0.0)
        warpable = np.append(True, ~(view.is_equality | view.is_verdict))
        self._splines = Splines(Z, Y, size, anchors, warpable, axes=self.axes)
        self.error = self._splines.error

    def place(self, U: Array) -> Array:
        return self._placed(self.view.space.embed(U))

    def predict(self, U: Array) -> Array:
        return self._splines.predict(self.place(U))

    def value_and_gradient(self, z: Array) -> tuple[Array, Array]:
        return self._splines.value_and_gradient(z)

    def hessian(self, factors: Array) -> Array:
        hessian = self._splines.hessian(factors)
        if (basis := self.tangents(self._centre)) is not None and basis.size and np.isfinite(hessian).all():
            # No point shows the curvature across the tangents, so it is taken to be the typical one.
            columns = self.view.space.is_real[self.view.space.owners]
            block = np.ix_(columns, columns)
            along = basis.T @ hessian[block] @ basis
            typical = np.median(np.abs(np.linalg.eigvalsh(along)))
            hessian[block] = basis @ along @ basis.T + typical * (np.eye(len(basis)) - basis @ basis.T)
        return hessian

    def tangents(self, u: Array) -> Array | None:
        """An orthonormal basis, in z, of the moves open to the real variables. None if all are open."""
        space = self.view.space
        if not (space.has_equalities or space.is_conditional):
            return None
        basis, columns = tangents(space, u, space.is_real), space.is_real[space.owners]
        return basis if self.metric is None else np.linalg.qr(self.metric[columns][:, columns] @ basis)[0]

    def violation(self, Y: Array) -> Array:
        """Of predicted outputs, summed in units of each constraint's error."""
        return np.asarray((self.view.excess(Y) / self.view.constraints(self.error)).sum(axis=1))

    def rank(self, U: Array, slack: float = 0.0) -> Indices:
        """Best first: by predicted violation above `slack`; then by value."""
        Y = self.predict(U)
        return np.asarray(np.lexsort((self.view.objective(Y), np.maximum(self.violation(Y), slack))))

    def _placed(self, E: Array) -> Array:
        offsets: Array = E - self._origin
        return offsets if self.metric is None else offsets @ self.metric
