"""Cross-validation: the thesis's folds, its four characteristics of a model, and their masses."""

import numpy as np

from so_plugins._types import Array
from so_plugins.surrogates.base import Folds

# Correlation coefficient; root mean squared, maximal absolute and median absolute error.
CRITERIA = ("CC", "RMSE", "MAE", "MAD")


def interleaved_folds(n_points: int, n_folds: int) -> Folds:
    """Deal the rows out in turn, so that every fold holds early and late points of a run."""
    return [np.arange(start, n_points, n_folds) for start in range(min(n_folds, n_points))]


def growing_folds(n_points: int) -> Folds | None:
    """Algorithm 4, step 2: None (leave-one-out) to 50 points, then sets of 10 to 100, of 20 to 150, ..."""
    size = 10 * ((n_points - 1) // 50)
    return interleaved_folds(n_points, -(-n_points // size)) if size > 0 else None


def characteristics(y: Array, residuals: Array) -> Array:
    """Return the `CRITERIA` (models, 4) of cross-validated residuals (models, n). An undefined CC is 0."""
    scale = max(np.abs(residuals).max(), np.ptp(y)) or 1.0  # squares of huge values would overflow
    truth, errors = (y - y.mean()) / scale, residuals / scale
    predicted = truth - (errors - errors.mean(axis=1, keepdims=True))
    norms = np.sqrt(np.einsum("ij,ij->i", predicted, predicted) * (truth @ truth))
    defined = (norms > 1e-12 * (truth @ truth)) & (np.ptp(y) > 0)
    correlation = np.clip(predicted @ truth / np.where(defined, norms, np.inf), -1.0, 1.0)
    sizes = np.sort(np.abs(errors), axis=1)
    median = (sizes[:, len(y) // 2] + sizes[:, (len(y) - 1) // 2]) / 2
    root_mean_square = np.sqrt((sizes**2).mean(axis=1))
    return np.column_stack([correlation, scale * root_mean_square, scale * sizes[:, -1], scale * median])


def masses(characteristics: Array) -> Array:
    """Return a mass function (4, models) for each criterion: in proportion to CC, or to 1 / error.

    A negative CC counts as 0. Models without error share that criterion's whole mass. A criterion by which
    no model has any merit favours none.
    """
    errors = characteristics[:, 1:].T
    least = errors.min(axis=1, keepdims=True)
    merits = np.ones((len(CRITERIA), len(characteristics)))
    merits[0] = np.maximum(characteristics[:, 0], 0.0)
    np.divide(least, errors, out=merits[1:], where=errors > least)
    merits[~merits.any(axis=1)] = 1.0
    shares: Array = merits / merits.sum(axis=1, keepdims=True)
    return shares
