"""Maximum likelihood estimation of kriging's parameters, with analytic gradients.

The parameters are one vector: the d log length scales, the general exponential's power, the log nugget.
The trend's coefficients and the process variance of each output are concentrated out.
"""

import numpy as np
from scipy.linalg import lapack, orth
from scipy.optimize import minimize

from so_plugins._types import Array
from so_plugins.surrogates.correlations import Product, Radial

MIN_NUGGET = 1e-10
# Standard deviations of the normal priors on log length scales and on the log nugget.
LENGTH_PRIOR_WIDTH = 1.2
NUGGET_PRIOR_WIDTH = 6.0


class Likelihood:
    """Minus the log likelihood, up to a constant, of standardised outputs that share their correlation."""

    def __init__(self, correlation: Radial | Product, X: Array, Y: Array, trend: Array) -> None:
        self._correlation, self._X = correlation, X - X.mean(axis=0)
        self._trend = orth(trend, rcond=1e-7)
        # Taking out the least-squares trend changes nothing but the rounding error.
        self._Y = Y - self._trend @ (self._trend.T @ Y)
        self._Y = self._Y[:, (self._Y**2).mean(axis=0) > 1e-20]

    @property
    def is_informative(self) -> bool:
        """False where the trend explains every output."""
        return bool(self._Y.size)

    def __call__(self, parameters: Array) -> tuple[float, Array]:
        n_points, n_outputs = self._Y.shape
        matrix, pullback = self._correlation.with_pullback(self._X / np.exp(parameters[:-2]), parameters[-2])
        factor, nugget = _cholesky(matrix, float(np.exp(parameters[-1])))
        log_root_determinant = np.log(factor.diagonal()).sum()
        inverse_factor = lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]
        trend, errors = inverse_factor @ self._trend, inverse_factor @ self._Y
        errors -= trend @ lapack.dposv(trend.T @ trend, trend.T @ errors)[1]
        variances = np.einsum("ij,ij->j", errors, errors) / n_points
        value = 0.5 * n_points * np.log(variances).sum() + n_outputs * log_root_determinant

        weights = inverse_factor.T @ (errors / np.sqrt(variances))
        coefficients = 0.5 * (n_outputs * (inverse_factor.T @ inverse_factor) - weights @ weights.T)
        by_nugget = nugget * np.trace(coefficients)
        np.fill_diagonal(coefficients, 0.0)  # the diagonal of R is 1 whatever the length scales
        return float(value), np.append(pullback(coefficients), by_nugget)


def _cholesky(matrix: Array, nugget: float) -> tuple[Array, float]:
    while nugget < 100.0 * len(matrix):
        shifted = matrix.copy().T
        np.fill_diagonal(shifted, 1.0 + nugget)
        factor, failed = lapack.dpotrf(shifted, lower=1, overwrite_a=1)
        if not failed:
            return factor, nugget
        nugget *= 10.0
    raise np.linalg.LinAlgError("the correlation matrix is not finite")


def estimate(
    likelihood: Likelihood,
    usual: Array,
    previous: Array | None,
    bounds: Array,
    max_iterations: int,
    scale: float,
) -> Array:
    """Maximise the likelihood under a weak prior around `usual`, from the better of it and `previous`.

    `scale` divides the objective, so that the optimiser's first step is of order 1.
    """
    precision = np.append(np.full(len(usual) - 2, LENGTH_PRIOR_WIDTH**-2), [0.0, NUGGET_PRIOR_WIDTH**-2])
    free = bounds[:, 0] < bounds[:, 1]
    parameters = np.clip(usual, *bounds.T)
    if not (free.any() and likelihood.is_informative):
        return parameters

    def objective(values: Array) -> tuple[float, Array]:
        parameters[free] = values
        value, gradient = likelihood(parameters)
        pull = precision * (parameters - usual)
        return (value + 0.5 * pull @ (parameters - usual)) / scale, (gradient + pull)[free] / scale

    start = parameters[free]
    if previous is not None:
        start = min(np.clip(previous, *bounds.T)[free], start, key=lambda values: objective(values)[0])
    limits = {"maxiter": max_iterations, "maxfun": 2 * max_iterations, "maxls": 6, "ftol": 1e-4, "gtol": 1e-3}
    parameters[free] = minimize(
        objective, start, jac=True, method="L-BFGS-B", bounds=bounds[free], options=limits
    ).x
    return parameters
