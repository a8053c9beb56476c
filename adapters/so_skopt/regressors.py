"""From `base_estimator` to a method's `surrogate`."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, clone, is_regressor
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.multioutput import MultiOutputRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from skopt.utils import cook_estimator

from so_plugins._types import Array
from so_skopt.dimensions import Dimensions
from so_skopt.models import LazyModel


def read_regressor(base_estimator: Any) -> Any:
    """An unfitted, seeded regressor, or None for the method's own models."""
    if isinstance(base_estimator, LazyModel):  # as CheckpointSaver.load() hands it back
        return base_estimator.history.regressor
    if isinstance(base_estimator, MultiOutputRegressor):  # skopt's wrapper for value and time
        base_estimator = base_estimator.estimator
    elif isinstance(base_estimator, str):
        base_estimator = _named(base_estimator)
    if base_estimator is None:
        return None
    if not (isinstance(base_estimator, BaseEstimator) and is_regressor(base_estimator)):
        raise ValueError(f"base_estimator has to be a scikit-learn regressor, not {base_estimator!r}")
    regressor = clone(base_estimator)
    # Unseeded, it would draw from numpy's global generator.
    settings = regressor.get_params()
    unseeded = [name for name in settings if name.endswith("random_state") and settings[name] is None]
    return regressor.set_params(**dict.fromkeys(unseeded, 0))


def as_surrogate(regressor: Any, dimensions: Dimensions) -> Any:
    """The regressor, fed the columns that skopt would feed it: its kernel may be sized for them."""
    space = dimensions.core
    if len(space.owners) == dimensions.host.transformed_n_dims or space.n_dim == 0:
        return regressor
    # The map is affine, so a corner and one move along each of our columns fix it.
    levels = np.where(space.is_categorical, space.levels, 2).astype(int)
    moves = np.concatenate([np.linspace(0, 1, count)[1:] for count in levels])
    U = np.zeros((1 + len(moves), space.n_dim))
    U[np.arange(1, len(U)), space.owners] = moves
    ours = np.column_stack([np.ones(len(U)), space.embed(U)])
    theirs = dimensions.host.transform([space.decode(u) for u in U])
    columns = FunctionTransformer(_affine, kw_args={"matrix": np.linalg.solve(ours, theirs)})
    return make_pipeline(columns, regressor)


def _affine(X: Array, matrix: Array) -> Array:
    # Rounded, since a Hamming kernel compares one-hot columns exactly.
    return np.round(matrix[0] + X @ matrix[1:], 12)


def _named(name: str) -> Any:
    match name.upper():
        case "GP":
            return None
        case "RF" | "ET":
            return cook_estimator(name)
        case "GBRT":
            return GradientBoostingRegressor(n_estimators=30)
        case "DUMMY":
            raise ValueError(
                "base_estimator='dummy' is not supported; for a random search, set n_initial_points to the "
                "number of calls and initial_point_generator='random'"
            )
    raise ValueError(f"base_estimator must be 'GP', 'RF', 'ET', 'GBRT' or a regressor, not {name!r}")
