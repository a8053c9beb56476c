"""Local splines of outputs that may be missing at some points."""

from typing import Any

import numpy as np

from so_plugins._types import Array, Mask
from so_plugins.models.settings import MOST_POINTS, NEGLIGIBLE
from so_plugins.surrogates.local_spline import LocalSpline


def most_points(n_dim: int) -> int:
    """Of a spline. In many variables its linear tail alone needs more than the usual number."""
    return int(np.clip(2 * n_dim, MOST_POINTS, 4 * MOST_POINTS))


class Splines:
    """Each column of Y is fitted at the first `size` rows that have it. The rest is as in `LocalSpline`.

    Columns that are known at the same rows share a factorisation. `rows` has those of each such group.
    """

    def __init__(self, Z: Array, Y: Array, size: int, anchors: Array, warpable: Mask, **options: Any) -> None:
        Y = np.where(np.isnan(Y).all(axis=0), anchors, Y)  # no point has these outputs yet
        groups: dict[bytes, list[int]] = {}
        for column, missing in enumerate(np.isnan(Y).T):
            groups.setdefault(missing.tobytes(), []).append(column)
        self._groups, self._places = list(groups.values()), np.argsort(np.concatenate([*groups.values()]))
        self.rows, self.splines, radii = [], [], np.linalg.norm(Z, axis=1)
        for columns in self._groups:
            rows = np.flatnonzero(~np.isnan(Y[:, columns[0]]))[:size]
            # A point far beyond those that determine the gradient would cost the system every digit.
            rows = rows[NEGLIGIBLE * radii[rows] <= radii[rows[: 2 * Z.shape[1] + 1]].max()]
            values = Y[rows][:, columns]
            self.splines.append(LocalSpline(Z[rows], values, anchors[columns], warpable[columns], **options))
            self.rows.append(rows)
        self.error: Array = np.concatenate([spline.error for spline in self.splines])[self._places]

    def predict(self, Z: Array) -> Array:
        return np.hstack([spline.predict(Z) for spline in self.splines])[:, self._places]

    def value_and_gradient(self, z: Array) -> tuple[Array, Array]:
        if len(self.splines) == 1:
            return self.splines[0].value_and_gradient(z)
        values, gradients = zip(*(spline.value_and_gradient(z) for spline in self.splines), strict=True)
        return np.concatenate(values)[self._places], np.vstack(gradients)[self._places]

    def hessian(self, factors: Array) -> Array:
        pairs = zip(self.splines, self._groups, strict=True)
        return np.asarray(sum(spline.hessian(factors[columns]) for spline, columns in pairs))

    def held_out(self, n: int) -> Array:
        """At the first `n` rows, which must differ. It is NaN where a column was not validated."""
        Y = np.full((n, len(self._places)), np.nan)
        for spline, rows, columns in zip(self.splines, self.rows, self._groups, strict=True):
            values = spline.held_out()[1][: np.count_nonzero(rows < n)]
            Y[np.ix_(rows[: len(values)], columns)] = values
        return Y
