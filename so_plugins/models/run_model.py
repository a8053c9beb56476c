"""A kriging model of each output of a run, fitted when it is first asked for."""

import numpy as np
from scipy.special import log_ndtr

from so_plugins._types import Array, Indices, Mask
from so_plugins.models import settings
from so_plugins.models.data import Data
from so_plugins.space import Space
from so_plugins.surrogates.base import GROWTH
from so_plugins.surrogates.composite import CompositeKriging
from so_plugins.surrogates.shared_kriging import SharedKriging


def new_kriging(space: Space) -> CompositeKriging:
    return CompositeKriging(len(space.is_unordered), space.groups, space.is_unordered)


class OutputModel:
    """Follows one output through a run. `kriging` was fitted on `rows`, of the first `n_known`."""

    def __init__(self, space: Space) -> None:
        self.kriging = new_kriging(space)
        self.rows: Indices = np.empty(0, dtype=np.intp)
        self.n_known = self._tuned_at = 0

    def fit(self, data: Data, y: Array, errors: Array | None, rows: Indices, thorough: bool = False) -> None:
        """The parameters are tuned again once enough of the rows are new."""
        rows = rows[np.isfinite(y[rows])]
        self.rows, self.n_known = data.leading(rows, settings.MOST_POINTS), len(y)
        points = data.E[self.rows], y[self.rows], None if errors is None else errors[self.rows]
        n_new = int(np.count_nonzero(rows >= self._tuned_at))
        if n_new >= (GROWTH - 1) * min(len(rows) - n_new, 2 * settings.MOST_POINTS):
            self.kriging.tune(*points, thorough=thorough)
            self._tuned_at = len(y)
        self.kriging.fit(*points)


class RunModel:
    """Within a search each fit goes on from the last. A single fit must be `thorough` instead."""

    def __init__(self, thorough: bool = False) -> None:
        self._outputs: dict[int | None, OutputModel] = {}
        self._thorough = thorough
        self._parts: tuple[SharedKriging, int] | None = None  # with the number of points at its last tuning

    def output(self, data: Data, column: int | None, rows: Indices | None = None) -> OutputModel:
        """The model of a column that has some values, or of the violation; on all rows or on these."""
        model = self._outputs.get(column) or self._outputs.setdefault(column, OutputModel(data.space))
        y, errors = (data.violation, None) if column is None else (data.Y[:, column], data.errors[:, column])
        # In a long run one more point changes little.
        if len(y) - model.n_known > model.n_known // (2 * settings.MOST_POINTS):
            model.fit(data, y, errors, np.arange(len(y)) if rows is None else rows, self._thorough)
        return model

    def lengths(self, column: int) -> Array | None:
        """The length scales of an output's model, if it has one."""
        return self._outputs[column].kriging.lengths if column in self._outputs else None

    def parts(self, data: Data, rows: Indices, P: Array) -> SharedKriging:
        """The model of the numbers at these rows of which the objective is a formula."""
        is_unordered, groups = data.space.is_unordered, data.space.groups
        kriging, tuned_at = self._parts or (SharedKriging(len(is_unordered), groups, is_unordered), 0)
        if len(data.E) >= GROWTH * tuned_at:
            kriging.tune_all(data.E[rows], P)
            self._parts = kriging, len(data.E)
        kriging.fit_all(data.E[rows], P)
        return kriging

    def log_chance(self, data: Data, E: Array, which: Mask | None = None) -> Array:
        """That each point meets these constraints, or the noisy ones. An equality has its usual error."""
        total = np.zeros(len(E))
        for index in np.flatnonzero(data.is_noisy_limit if which is None else which).tolist():
            column = data.n_objectives + index
            kriging = self.output(data, column).kriging
            mean, std = kriging.predict(E)
            room = data.archive.tolerance + np.median(data.errors[:, column])
            for side in (1, -1) if data.is_equality[index] else (1,):
                limit = kriging.warp(np.array(side * room * data.is_equality[index]))
                total += log_ndtr(side * (limit - mean) / std)
        return total

    def smooth(self, data: Data) -> None:
        """Replace the noisy values among the data by the model's, and judge their rows by these."""
        Y = data.Y.copy()
        for column in np.flatnonzero(data.is_noisy & ~np.isnan(Y).all(axis=0)).tolist():
            model = self.output(data, column)
            Y[model.rows, column] = model.kriging.warp.inverse(model.kriging.smoothed)
        declared = Y[:, : data.n_objectives + data.n_declared]
        violation = data.archive.goals.violation(declared)
        is_judged = np.isfinite(data.violation) & ~np.isnan(declared).any(axis=1)
        data.Y, data.violation = Y, np.where(is_judged, violation, data.violation)
