"""A variable metric, which adapts to the curvature so that a narrow valley looks round to the models."""

import numpy as np

from so_plugins._types import Array, Indices, Mask
from so_plugins.methods.default import settings
from so_plugins.models.settings import ROUND_OFF, TOLERANCE


def from_lengths(lengths: Array, is_real: Mask) -> Array:
    """The metric in which kriging's length scales are equal.

    Like every metric here it keeps volumes, so that the trust region's radius keeps its meaning.
    """
    return np.diag(np.where(is_real, np.exp(np.log(lengths[is_real]).mean()) / lengths, 1.0))


def adapt(metric: Array | None, hessian: Array, columns: Indices) -> Array | None:
    """Move the metric of `columns` a little toward one in which `hessian`, measured in it, is round."""
    block = np.ix_(columns, columns)
    if not np.isfinite(hessian).all() or not hessian[block].any():
        return metric
    curvatures, directions = np.linalg.eigh(hessian[block] / np.abs(hessian[block]).max())
    logs = np.log(np.maximum(np.abs(curvatures), ROUND_OFF))
    limit = np.log(settings.METRIC_CLIP)
    logs = np.clip(logs - np.sort(logs)[(len(logs) - 1) // 2 : len(logs) // 2 + 1].mean(), -limit, limit)
    rate = 1 / max(len(columns), 5)
    adapted = np.eye(len(hessian)) if metric is None else metric.copy()
    stretched = adapted[block] @ (directions * np.exp(rate * logs / 2))
    squares, directions = np.linalg.eigh(stretched @ stretched.T)
    logs = np.log(np.maximum(squares, squares[-1] * TOLERANCE)) / 2
    adapted[block] = (directions * np.exp(logs - logs.mean())) @ directions.T
    return adapted
