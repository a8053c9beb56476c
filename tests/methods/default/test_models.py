import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.interpolate import RBFInterpolator
from scipy.optimize import approx_fprime
from scipy.stats import norm
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern

from so_plugins import Categorical, Space
from so_plugins.methods.default.single.metric import adapt, from_lengths
from so_plugins.sampling.acquisition import log_expected_improvement
from so_plugins.surrogates import local_spline
from so_plugins.surrogates.composite import WARPS, CompositeKriging, CompositeLikelihood
from so_plugins.surrogates.local_spline import LocalSpline, Shape
from so_plugins.surrogates.warps import Warp

seeds = st.integers(0, 10_000)


def offsets(n, d, rng):
    Z = np.vstack([np.zeros(d), rng.normal(size=(n - 1, d))])
    return Z[np.argsort(np.linalg.norm(Z, axis=1))]


def spline(Z, Y, axes=None, warpable=True):
    return LocalSpline(Z, Y, np.zeros(Y.shape[1]), np.full(Y.shape[1], warpable), axes)


def test_a_spline_with_a_free_quadratic_is_scipys(monkeypatch):
    monkeypatch.setattr(local_spline, "SHAPES", [Shape(cubic=1, quadratic=1e7)])
    rng = np.random.default_rng(0)
    Z, others = offsets(25, 3, rng), rng.normal(size=(9, 3))
    Y = np.sin(Z).sum(axis=1, keepdims=True)
    ours = spline(Z, Y, warpable=False)
    assert ours.predict(others) == pytest.approx(
        RBFInterpolator(Z, Y, kernel="cubic", degree=2)(others), abs=1e-3
    )

    def refitted(row):
        rest = np.arange(len(Z)) != row
        return RBFInterpolator(Z[rest], Y[rest], kernel="cubic", degree=2)(Z[[row]])[0, 0] - Y[row, 0]

    assert ours.error[0] == pytest.approx(
        np.mean([abs(refitted(r)) ** 0.5 for r in range(4 * 3 + 3)]) ** 2, rel=1e-2
    )


@given(seeds)
def test_each_output_trusts_the_shape_that_fits_it(seed):
    rng = np.random.default_rng(seed)
    Z, others = offsets(14, 4, rng), rng.normal(size=(5, 4))

    def outputs(Z):
        return np.column_stack([Z @ [1, -2, 3, 4] + 5, Z**2 @ [1, 10, 100, 3] + Z[:, 0]])

    assert spline(Z, outputs(Z)).predict(others) == pytest.approx(outputs(others), rel=0.01, abs=0.3)


@pytest.mark.parametrize("steep", [False, True])
def test_derivatives_match_differences(steep):
    rng = np.random.default_rng(1)
    Z, axes, factors = offsets(30, 3, rng), rng.normal(size=(3, 3)), np.array([1.0, -0.7])
    Y = np.column_stack([np.sin(Z).sum(axis=1) + Z[:, 0] * Z[:, 1], ((Z @ axes) ** 2) @ [1, 2, 5] / 9 + 1])
    model = spline(Z, np.exp(3 * Y) if steep else Y, axes=axes, warpable=steep)
    assert model._warped.any() == steep

    z = np.array([0.2, -0.1, 0.3])
    value, gradient = model.value_and_gradient(z)
    assert value == pytest.approx(model.predict(z[None])[0])
    assert gradient == pytest.approx(approx_fprime(z, lambda z: model.predict(z[None])[0], 1e-6), rel=1e-3)
    differences = approx_fprime(np.zeros(3), lambda z: factors @ model.value_and_gradient(z)[1], 1e-6)
    assert model.hessian(factors) == pytest.approx(differences, rel=1e-3, abs=1e-3)


def test_noise_is_smoothed_only_where_an_output_allows_it():
    rng = np.random.default_rng(0)
    Z = offsets(40, 3, rng)
    Y = np.tile(Z[:, :1] + rng.normal(size=(40, 1)), 2)
    smoothing = LocalSpline(Z, Y, np.zeros(2), np.array([True, False]), smooths=True).weights[-1]
    assert smoothing[1] == 0 < smoothing[0]


def test_the_first_metric_evens_out_the_length_scales_of_the_reals_and_keeps_volumes():
    metric = from_lengths(np.array([0.1, 7.0, 0.4, 1.6]), np.array([True, False, True, True]))
    assert metric == pytest.approx(np.diag([4, 1, 1, 0.25]))


def test_the_metric_comes_to_whiten_a_quadratic():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    hessian, metric = rotation * [1, 30, 1e3, 1e5] @ rotation.T, np.eye(4)
    for _ in range(80):
        axes = np.linalg.inv(metric)
        metric = adapt(metric, axes @ hessian @ axes.T, np.arange(4))
    assert np.linalg.cond(axes @ hessian @ axes.T) < 1.01
    assert np.linalg.det(metric) == pytest.approx(1)


def test_plain_kriging_is_scikit_learns():
    rng = np.random.default_rng(2)
    X, others = rng.random((20, 2)), rng.random((6, 2))
    y = np.sin(4 * X[:, 0]) + X[:, 1]
    model = CompositeKriging(2)
    model.parameters[2:-2] = -40  # no waves and no quadratic
    model.fit(X, y)
    # A very broad prior on a constant is an estimated mean.
    kernel = Matern(model.lengths, nu=2.5) + ConstantKernel(1e6)
    peer = GaussianProcessRegressor(kernel, alpha=np.exp(model.parameters[-2]), optimizer=None)
    assert model.predict(others)[0] == pytest.approx(
        peer.fit(X, (y - y.mean()) / y.std()).predict(others), abs=1e-4
    )


def plain_kriging_and_its_peer(rng):
    """With known errors that differ from point to point, and the covariance of scikit-learn's model."""
    X, errors = rng.random((12, 2)), rng.uniform(0.05, 0.4, 12)
    y = np.sin(4 * X[:, 0]) + errors * rng.normal(size=12)
    model = CompositeKriging(2)
    model.parameters[2:-1] = -40
    model.fit(X, y, errors)
    noise = (errors / y.std()) ** 2

    def covariance(others, more=X[:0]):
        alpha = np.append(noise, np.full(len(more), 1e-6))
        peer = GaussianProcessRegressor(Matern(model.lengths, nu=2.5), alpha=alpha, optimizer=None)
        return peer.fit(np.vstack([X, more]), np.zeros(len(alpha))).predict(others, return_cov=True)[1]

    return model, X, noise, covariance


@given(seeds)
def test_a_believed_prediction_keeps_the_mean_and_lowers_the_variance(seed):
    rng = np.random.default_rng(seed)
    model, _, _, covariance = plain_kriging_and_its_peer(rng)
    pending, others = rng.random((3, 2)), rng.random((5, 2))
    before, after = model.predict(others), model.believing(pending, is_noisy=False).predict(others)
    assert after[0] == pytest.approx(before[0])
    shares = covariance(others, pending).diagonal() / covariance(others).diagonal()
    assert (after[1] / before[1]) ** 2 == pytest.approx(shares, abs=1e-3)


@given(seeds)
def test_a_revision_follows_from_the_posterior_covariance(seed):
    rng = np.random.default_rng(seed)
    model, X, noise, covariance = plain_kriging_and_its_peer(rng)
    x = rng.random((1, 2))
    variance, shared = covariance(np.vstack([x, X[4]]))[0]
    share = abs(variance - shared) / np.sqrt((variance + noise[4]) * variance)
    assert model.predict_revision(x, 4)[1] / model.predict(x)[1] == pytest.approx(share, abs=1e-5)


@pytest.mark.parametrize("kind", WARPS)
def test_a_warp_has_its_inverse_and_its_slopes(kind):
    y = np.arange(20.0) ** 2
    warp = Warp.fitted(y, *kind)
    assert (warp(y).mean(), warp(y).std()) == pytest.approx((0, 1))
    assert warp.inverse(warp(y)) == pytest.approx(y, abs=1e-9)
    assert np.exp(warp.log_slopes(y)) == pytest.approx((warp(y + 1e-5) - warp(y)) / 1e-5, rel=1e-4)


def test_held_out_predictions_are_those_of_a_fit_without_the_point():
    X = np.random.default_rng(5).random((12, 2))
    y, model, other = np.sin(4 * X[:, 0]) + X[:, 1], CompositeKriging(2), CompositeKriging(2)
    model.fit(X, y)
    other.fit(X[1:], y[1:])
    assert model.held_out()[0] == pytest.approx(other.quantiles(X[:1], [0])[0, 0])


@given(seeds, st.booleans())
def test_the_likelihoods_gradient_matches_differences(seed, has_errors):
    rng = np.random.default_rng(seed)
    X, values, prior = rng.random((15, 4)), rng.normal(size=(15, 2)), CompositeKriging(3).parameters
    owners = np.array([0, 1, 1, 2])
    likelihood, parameters = (
        CompositeLikelihood(X, prior, owners, owners != 1),
        prior + rng.normal(size=len(prior)),
    )
    likelihood.variances = rng.random(15) * has_errors
    differences = approx_fprime(parameters, lambda p: likelihood.loss(p, values)[0], 1e-6)
    assert likelihood.loss(parameters, values)[1] == pytest.approx(differences, abs=1e-3)


def test_waves_learn_ripples_along_the_axes():
    rng = np.random.default_rng(3)
    X, others = rng.random((200, 8)), rng.random((200, 8))

    def correlation(waves):
        model, y = CompositeKriging(8), np.cos(20 * X).sum(axis=1)
        for _ in range(3):
            model.tune(X, y)
        if not waves:
            model.parameters[8:-3] = -40
        model.fit(X, y)
        return np.corrcoef(model.predict(others)[0], np.cos(20 * others).sum(axis=1))[0, 1]

    assert correlation(waves=True) > 0.9 > 0.4 > correlation(waves=False)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_warp_undoes_an_exponential(sign):
    X = np.random.default_rng(4).random((40, 2))
    model = CompositeKriging(2)
    model.tune(X, sign * np.exp(8 * X.sum(axis=1)))
    assert (model.warp.side, model.warp.is_linear) == (sign, False)


def test_a_table_of_mostly_zero_yields_keeps_its_best_ones_apart():
    space = Space([Categorical(list("abcdef"))] * 3)
    rng = np.random.default_rng(0)
    X = space.embed(np.unique(space.sample(40, rng), axis=0))
    yields = np.exp(4 * X @ rng.normal(size=X.shape[1]))
    model = CompositeKriging(3, space.owners, space.is_categorical)
    model.tune(X, -yields)
    warped = np.sort(model.warp(-yields))
    lead = np.diff(np.sort(yields)[-2:])[0] / np.ptp(yields)
    assert (warped[1] - warped[0]) / np.ptp(warped) >= lead - 1e-12


@given(st.sampled_from(WARPS), st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_warps_are_finite_and_keep_the_order(kind, values):
    y = np.sort(values)
    warp = Warp.fitted(y, *kind)
    warped = warp(y)
    assert np.isfinite([warped, warp.log_slopes(y)]).all()
    assert (np.diff(warped) >= 0).all()


@pytest.mark.parametrize("mean", [-3.0, 0.5, 3.0, 14.0])
def test_expected_improvement_is_its_integral(mean):
    expected = quad(lambda y: -y * norm.pdf(y, mean, 2), -40, 0, epsabs=0)[0]
    assert log_expected_improvement(np.array([mean]), np.array([2.0]), 0.0) == pytest.approx(np.log(expected))
