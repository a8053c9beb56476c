"""For each output, the model that predicts it best where it matters."""

import logging
from copy import deepcopy

import numpy as np

from so_plugins._types import Array, Indices
from so_plugins.deadlines import raise_if_deadline
from so_plugins.models import settings
from so_plugins.models.data import Data
from so_plugins.models.run_model import OutputModel
from so_plugins.models.splines import Splines
from so_plugins.surrogates import Surrogate
from so_plugins.surrogates.base import GROWTH
from so_plugins.surrogates.local_spline import n_validated
from so_plugins.surrogates.validation import interleaved_folds

logger = logging.getLogger("so_plugins")


class ModelSelection:
    """The outputs share the local splines and the `user_model`. The hardest get a kriging model too.

    `misses` (n, m) holds the selected models' cross-validated errors at the first rows, or NaN.
    """

    def __init__(self, user_model: Surrogate | None = None) -> None:
        self._user_model, self._user_errors, self._validated_at = deepcopy(user_model), np.empty(0), 0
        self._outputs: dict[int, OutputModel] = {}

    def fit(self, data: Data, Y: Array, rows: Indices, anchors: Array, sizes: Array) -> None:
        """Y has a row for each point. The first of the distinct `rows` decide the selection.

        `anchors` are as in `LocalSpline`, and `sizes` the outputs' typical ones.
        """
        # Kriging would take a verdict's step for noise, and a warp would move its border.
        is_graded = np.array([len(np.unique(y[y == y])) > 2 for y in Y[rows].T])
        self._centre, n = data.E[rows[0]], min(len(rows), n_validated(data.E.shape[1]))
        self._splines = Splines(
            data.E[rows] - self._centre, Y[rows], len(rows), anchors, is_graded, smooths=True
        )
        self.misses = self._splines.held_out(n) - Y[rows[:n]]
        errors = _mean_size(self.misses)
        hardness = np.where(is_graded, errors / sizes, 0.0)
        hardest = np.argsort(-hardness)[: settings.MOST_KRIGED]
        # For each output that has a kriging model, whether that is the selected one.
        self._is_kriged = dict.fromkeys(hardest[hardness[hardest] > settings.NEGLIGIBLE].tolist(), False)
        for column in self._is_kriged:
            model = self._outputs.setdefault(column, OutputModel(data.space))
            model.fit(data, Y[:, column], None, rows)
            misses = np.full(len(Y), np.nan)
            misses[model.rows] = model.kriging.held_out() - Y[model.rows, column]
            if (error := _mean_size(misses[rows[:n]])) < errors[column]:
                self._is_kriged[column], errors[column] = True, error
                self.misses[:, column] = misses[rows[:n]]
        self._is_users = self._fit_users(data, Y, rows, n) < errors

    def predict(self, E: Array, n_stds: float = 0.0) -> Array:
        """Predict Y, less `n_stds` standard deviations for the outputs that have a kriging model."""
        Y = self._splines.predict(E - self._centre)
        for column, is_selected in self._is_kriged.items():
            kriging = self._outputs[column].kriging
            if is_selected:
                Y[:, column] = kriging.warp.inverse(kriging.mean(E))
            if n_stds:
                Y[:, column] += np.diff(kriging.quantiles(E, [0.0, -n_stds]), axis=0)[0]
        if self._user_model is not None and self._is_users.any():
            Y = np.where(self._is_users, self._user_model.predict(E), Y)
        return Y

    def _fit_users(self, data: Data, Y: Array, rows: Indices, n: int) -> Array:
        """Its errors. It may lack a closed form for them, so they are renewed only as the data grow."""
        if self._user_model is None:
            return np.array(np.inf)
        is_missing = np.isnan(Y[rows]).all(axis=0)
        rows = rows[~np.isnan(Y[rows][:, ~is_missing]).any(axis=1)]
        try:
            self._user_model.fit(data.E[rows], np.nan_to_num(Y[rows]))
            if len(Y) >= GROWTH * self._validated_at or len(self._user_errors) != Y.shape[1]:
                residuals = self._user_model.residuals(interleaved_folds(len(rows), settings.N_FOLDS))
                self._user_errors, self._validated_at = np.abs(residuals[:n]).mean(axis=0), len(Y)
        except Exception as error:  # a user's regressor may raise anything; the others can go on
            raise_if_deadline(error)
            level = logging.DEBUG if np.isinf(self._user_errors).any() else logging.WARNING
            logger.log(level, "the surrogate could not be fitted; using the others", exc_info=True)
            self._user_errors, self._validated_at = np.full(Y.shape[1], np.inf), 0
        return self._user_errors


def _mean_size(misses: Array) -> Array:
    return np.asarray(np.nansum(np.abs(misses), axis=0) / np.maximum((misses == misses).sum(axis=0), 1))
