"""Kriging on a sum of kernels, whose weights say what kind of landscape the data show.

    Matérn 5/2  +  cosines of single variables, in five bands of frequency  +  a quadratic  +  noise

The cosines learn ripples that run along the axes from all points at once, in any number of variables. The
quadratic and the noise see the trend under ripples that cannot be learnt; of categories, the quadratic
holds the main effects and interactions. X lies in about the unit cube, with a category as a corner of a
simplex. The parameters are logarithms: a length scale for each of d variables, then the weights of the bands,
the quadratic, the learnt noise and the known noise.
"""

import copy
from collections.abc import Sequence
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.linalg import blas, lapack
from scipy.optimize import minimize

from so_plugins._types import Array, Indices, Mask
from so_plugins.surrogates.correlations import MATERN
from so_plugins.surrogates.distances import Distances
from so_plugins.surrogates.warps import Kind, Warp, likeliest

WARPS: list[Kind] = [(None, 1.0), (0.75, 1.0), (0.25, 1.0), (0.25, -1.0)]
_BANDS = (0, 2, 5, 10, 18, 30)  # half-waves across the padded cube
_PADDING = 0.15  # cosines are flat at their ends, which must therefore lie outside the cube
_JITTER = 1e-9
_BELIEF = 1e-6  # the noise of a believed prediction, which keeps a repeated one from being singular
EVALUATIONS = 12  # of the likelihood, in one tuning
# Normal priors on the parameters. Length scales share a level, from which each strays only a little.
_WEIGHT_MEANS = np.array([-3.0, -3.7, -4.4, -5.1, -5.8, -2.0, -8.0, 0.0])
_WEIGHT_STDS = np.array([2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 4.0, 3.0])
_BOWL, _NOISE, _SCALE = -3, -2, -1  # their places among the weights
_LENGTH_STD = 1.0
# Two options are the same or not, which says little of a length scale. Where all variables are categories,
_CATEGORY_STD = 0.45  # length scales stray only so far,
_CATEGORY_BOWL = 2.0  # and the quadratic's prior weight rises by this much


class CompositeKriging:
    """Predicts *warped and standardised* values, which keep the order of the raw ones.

    Args:
        owners: the variable that each column of X belongs to; by default each has its own.
        categorical: the variables that have no order.

    Attributes:
        lengths: of the Matérn kernel, for each column.
        smoothed: the model's values at the fitted points.
        warp: maps the raw values to those that are predicted, and back.
    """

    def __init__(self, n_dim: int, owners: Indices | None = None, categorical: Mask | None = None) -> None:
        self._n_dim, self._kind = n_dim, WARPS[0]
        self._owners = np.arange(n_dim) if owners is None else owners
        categorical = np.zeros(n_dim, dtype=bool) if categorical is None else categorical
        self._ordered = ~categorical[self._owners]
        usual_lengths = np.log(np.where(categorical, 1.0, 0.35 * np.sqrt(n_dim)))
        self.prior = np.concatenate([usual_lengths, _WEIGHT_MEANS])
        self.prior[_BOWL] += _CATEGORY_BOWL * categorical.mean()
        self.parameters, self.lengths = self.prior.copy(), np.exp(usual_lengths[self._owners])

    def tune(self, X: Array, y: Array, errors: Array | None = None, thorough: bool = False) -> None:
        """Choose the likeliest warp, then take a few steps toward the likeliest parameters.

        `errors` are standard errors of `y`, or zero where none is known. The learnt noise adds to them.
        Warp and parameters depend on each other, so a `thorough` tuning goes round three times, the
        first without a warp.
        """
        likelihood = self.likelihood(X)
        # Categories have no wells to widen, and that warp would squeeze the best values together.
        kinds = [kind for kind in WARPS if self._ordered.all() or kind[1] > 0]
        rounds = [kinds[:1], kinds, kinds] if thorough else [kinds]
        for allowed in rounds if y.min() < y.max() else ():
            likelihood.variances = self._targets(y, errors)[1]
            self._kind = likeliest(y, allowed, likelihood.factorise(self.parameters)[0])
            values, likelihood.variances = self._targets(y, errors)
            self.parameters = likelihood.climb(self.parameters, values[:, None])[0]

    def without_ripples(self) -> Self:
        """Leave only the slow waves."""
        self.prior[self._n_dim + 2 : _BOWL] = self.parameters[self._n_dim + 2 : _BOWL] = -40.0
        return self

    def without_noise(self) -> Self:
        """Interpolate, from the next fit on."""
        self.prior[_NOISE] = self.parameters[_NOISE] = -40.0
        return self

    def likelihood(self, X: Array) -> "CompositeLikelihood":
        return CompositeLikelihood(X, self.prior, self._owners, self._ordered)

    def fit(self, X: Array, y: Array, errors: Array | None = None) -> None:
        self.lengths = np.exp(self.parameters[self._owners])
        weights = np.exp(self.parameters[self._n_dim :])
        counts = np.diff(_BANDS) * self._ordered.sum()
        self._wave_weights = np.repeat(2 * weights[:_BOWL] / np.maximum(counts, 1), counts)
        self._bowl_weight = weights[_BOWL]
        self._place(X)
        values, variances = self._targets(y, errors)
        self._noise = _noise(weights, variances)
        self._factor = _cholesky(self._kernel(X)[0], self._noise)
        solved, ones = lapack.dpotrs(self._factor, np.column_stack([values, np.ones(len(X))]), lower=1)[0].T
        self._mean = solved.sum() / ones.sum()
        self._weights = solved - self._mean * ones
        self._variance = max(values @ self._weights / len(X), 1e-12)
        self.smoothed: Array = values - self._noise * self._weights
        self._values, self._ones = values, ones

    def predict(self, X: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation of the function without its noise."""
        mean, left, _ = self._posterior(X)
        return mean, np.sqrt(self._variance * left)

    def mean(self, X: Array) -> Array:
        # The cosines' weights are summed first, which spares their product with every fitted point.
        ripples = _waves(X[:, self._ordered]) @ (self._weights @ self._weighted_waves)
        kernel = self._smooth_kernel(X, _centred(X, self._owners, self._ordered))
        return np.asarray(self._mean + ripples + kernel @ self._weights)

    def prior_covariance(self, X: Array, others: Array) -> Array:
        model = copy.copy(self)
        model._place(others)
        return np.asarray(self._variance * model._kernel(X)[0])

    def covariance(self, X: Array) -> Array:
        """Of the function without its noise, given the fitted points."""
        explained = blas.dtrsm(1.0, self._factor, self._kernel(X)[0].T, lower=1)
        return np.asarray(self.prior_covariance(X, X) - self._variance * explained.T @ explained)

    def quantiles(self, X: Array, n_stds: Sequence[float]) -> Array:
        """In the units of `y`: a row for each of these distances above the mean."""
        mean, std = self.predict(X)
        return self.warp.inverse(mean + np.outer(n_stds, std))

    def held_out(self) -> Array:
        """In the units of `y`: each fitted value as the others predict it (Dubrule, 1983)."""
        root = lapack.dtrtri(self._factor, lower=1)[0]
        pivots = np.einsum("ij,ij->j", root, root) - self._ones**2 / self._ones.sum()
        return self.warp.inverse(self._values - self._weights / np.maximum(pivots, 1e-300))

    @property
    def noise_std(self) -> float:
        """The typical one, in warped units."""
        return float(np.sqrt(self._variance * np.median(self._noise)))

    def predict_revision(self, X: Array, row: int) -> tuple[Array, Array]:
        """The mean m, and the deviation of the change in m(x) - m(`row`) from one noisy result at x."""
        mean, left, kernel = self._posterior(X)
        chosen = np.arange(len(self._factor)) == row
        shared = kernel @ lapack.dpotrs(self._factor, chosen * self._noise[row], lower=1)[0]
        return mean, np.abs(left - shared) * np.sqrt(self._variance / (left + self._noise[row]))

    def believing(self, X: Array, is_noisy: bool) -> Self:
        """The kriging believer: a copy conditioned on its own mean at X, which only lowers the variance."""
        model, n = copy.copy(self), len(self._factor)
        model._place(np.vstack([self._X, X]))
        kernel = model._kernel(X)[0]
        noise = np.full(len(X), self._noise[self.smoothed.argmin()] * is_noisy + _BELIEF * kernel.max())
        explained = blas.dtrsm(1.0, self._factor, kernel[:, :n].T, lower=1).T
        rest = _cholesky(kernel[:, n:] - explained @ explained.T, noise)
        model._factor = np.asfortranarray(
            np.block([[self._factor, np.zeros((n, len(X)))], [explained, rest]])
        )
        model._weights = np.append(self._weights, np.zeros(len(X)))
        return model

    def _place(self, X: Array) -> None:
        self._X, self._distances = X, Distances(X / self.lengths)
        self._weighted_waves = _waves(X[:, self._ordered]) * self._wave_weights
        self._centred = _centred(X, self._owners, self._ordered)

    def _posterior(self, X: Array) -> tuple[Array, Array, Array]:
        """The mean, the variance in units of the Matérn kernel's, and the kernel to the fitted points."""
        kernel, prior = self._kernel(X)
        explained = blas.dtrsm(1.0, self._factor, kernel.T, lower=1)
        left = np.maximum(prior - np.einsum("ij,ij->j", explained, explained), 1e-14)
        return self._mean + kernel @ self._weights, left, kernel

    def _targets(self, y: Array, errors: Array | None) -> tuple[Array, Array]:
        """Set the warp, and return the warped values with their variances as far as they are known."""
        self.warp = warp = Warp.fitted(y, *self._kind)
        if errors is None or not errors.any() or y.min() == y.max():
            return warp(y), np.zeros(len(y))
        with np.errstate(divide="ignore"):
            return warp(y), np.exp(2 * np.minimum(warp.log_slopes(y) + np.log(errors), np.log(1e3)))

    def _kernel(self, X: Array) -> tuple[Array, Array]:
        """Between X and the fitted points, and of each point of X with itself."""
        waves, centred = _waves(X[:, self._ordered]), _centred(X, self._owners, self._ordered)
        kernel = self._smooth_kernel(X, centred)
        kernel += waves @ self._weighted_waves.T
        bowl = (1 + np.einsum("ij,ij->i", centred, centred)) ** 2
        return kernel, 1 + (waves * waves) @ self._wave_weights + self._bowl_weight * bowl

    def _smooth_kernel(self, X: Array, centred: Array) -> Array:
        kernel = MATERN.value(self._distances.squared(X / self.lengths))
        kernel += self._bowl_weight * _bowl(centred, self._centred)
        return kernel


class CompositeLikelihood:
    """The restricted likelihood of the parameters times their prior, with the variance profiled out.

    Known `variances` of the values fix the scale, so with them the last parameter is the inverse variance.
    """

    def __init__(self, X: Array, prior: Array, owners: Indices, ordered: Mask) -> None:
        d, waves, centred = ordered.sum(), _waves(X[:, ordered]), _centred(X, owners, ordered)
        bands = [waves[:, start * d : stop * d] for start, stop in pairwise(_BANDS)]
        fixed = [band @ band.T * (2 / max(band.shape[1], 1)) for band in bands] + [_bowl(centred, centred)]
        self._fixed = np.reshape(fixed, (len(fixed), -1))  # the kernels that have a weight and nothing else
        self._X, self._prior, self._owners = X - X.mean(axis=0), prior, owners
        self._length_std = np.interp(d, [0, owners.max() + 1], [_CATEGORY_STD, _LENGTH_STD])
        self.variances, self.least_noise = np.zeros(len(X)), 0.0

    def climb(self, parameters: Array, values: Array, evaluations: int = EVALUATIONS) -> tuple[Array, float]:
        """A few steps toward the least `loss`, and that loss."""
        reach = np.where(np.arange(len(parameters)) < len(parameters) - len(_WEIGHT_MEANS), 4.0, 10.0)
        found = minimize(
            self.loss,
            parameters,
            args=(values,),
            jac=True,
            method="L-BFGS-B",
            bounds=np.column_stack([self._prior - reach, self._prior + reach]),
            options={"maxfun": evaluations, "maxiter": evaluations - 2, "ftol": 1e-3},
        )
        return found.x, float(found.fun)

    def factorise(self, parameters: Array) -> tuple[Array, float, Array, Array]:
        """The precision matrix less the mean, half its log determinant, scaled X and the Matérn slopes."""
        n, d = len(self._X), len(parameters) - len(_WEIGHT_MEANS)
        Z, weights = self._X * np.exp(-parameters[self._owners]), np.exp(parameters[d:])
        squared = Distances(Z).squared(Z)
        kernel = MATERN.value(squared)
        slopes = MATERN.slope(squared, kernel)
        kernel += (weights[:_NOISE] @ self._fixed).reshape(n, n)
        factor = _cholesky(kernel, _noise(weights, self.variances) + self.least_noise)
        root = lapack.dtrtri(factor, lower=1)[0]
        inverse = root.T @ root
        sums = inverse.sum(axis=1)
        log_root = np.log(factor.diagonal()).sum() + np.log(sums.sum()) / 2
        return inverse - np.outer(sums, sums / sums.sum()), log_root, Z, slopes

    def loss(self, parameters: Array, values: Array) -> tuple[float, Array]:
        """The negative logarithm and its gradient. The columns of `values` share the parameters."""
        (n, m), d = values.shape, len(parameters) - len(_WEIGHT_MEANS)
        precision, log_root, Z, slopes = self.factorise(parameters)
        solved = precision @ values
        misfit = np.maximum(np.einsum("ij,ij->j", values, solved), 1e-300)
        is_scaled = self.variances.any()
        scale = np.full(m, np.exp(parameters[_SCALE])) if is_scaled else (n - 1) / misfit
        by_entry = m * precision - (solved * scale) @ solved.T
        by_scale = (
            by_entry.diagonal() @ self.variances + (misfit - (n - 1) / scale).sum() if is_scaled else 0.0
        )
        by_weight = np.append(self._fixed @ by_entry.ravel(), [by_entry.trace(), by_scale])
        by_weight *= np.exp(parameters[d:]) / 2
        pulled = by_entry * slopes
        by_column = pulled.sum(axis=1) @ (Z * Z) - np.einsum("ij,ij->j", pulled @ Z, Z)

        stray = parameters - self._prior
        level = stray[:d].mean()
        on_lengths = (stray[:d] - level + level / d) / self._length_std**2
        pull = np.concatenate([on_lengths, stray[d:] / _WEIGHT_STDS**2])
        loss = (
            (scale * misfit - (n - 1) * (1 + np.log(scale / (n - 1)))).sum() + stray @ pull
        ) / 2 + m * log_root
        return float(loss), np.concatenate([np.bincount(self._owners, by_column), by_weight]) + pull


def _waves(X: Array) -> Array:
    """cos(k t) for each frequency k. Chebyshev's identity doubles their number, at less cost than cosines."""
    waves, n = np.ones((2 ** _BANDS[-1].bit_length() + 1, *X.shape)), 1
    waves[1] = np.cos((X + _PADDING) * (np.pi / (1 + 2 * _PADDING)))
    while n < _BANDS[-1]:
        np.multiply(2 * waves[n], waves[1 : n + 1], out=waves[n + 1 : 2 * n + 1])
        waves[n + 1 : 2 * n + 1] -= waves[n - 1 :: -1]
        n *= 2
    return waves[1 : _BANDS[-1] + 1].transpose(1, 0, 2).reshape(len(X), _BANDS[-1] * X.shape[1])


def _centred(X: Array, owners: Indices, ordered: Mask) -> Array:
    """Offsets from the middle of the space, of mean square about 1."""
    widths = np.bincount(owners)
    centred: Array = (X - 0.5 * (widths[owners] == 1)) * np.sqrt(np.where(ordered, 12, 3) / len(widths))
    return centred


def _bowl(centred: Array, sites: Array) -> Array:
    linear: Array = 1 + centred @ sites.T
    return linear * linear


def _noise(weights: Array, variances: Array) -> Array:
    noise: Array = weights[_NOISE] + _JITTER * (1 + weights[:_SCALE].sum()) + weights[_SCALE] * variances
    return noise


def _cholesky(kernel: Array, noise: Array) -> Array:
    kernel.flat[:: len(kernel) + 1] += noise
    factor: Array
    factor, failed = lapack.dpotrf(kernel, lower=1)
    if failed:
        raise np.linalg.LinAlgError("the kernel matrix is not positive definite")
    return factor
