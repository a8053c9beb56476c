"""Polynomials, MARS and scikit-learn members."""

from itertools import product

import numpy as np
import pytest
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import LeaveOneOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

from so_plugins.surrogates import MARS, Polynomial, make_surrogate
from so_plugins.surrogates.mars_search import Basis, _ForwardPass, backward_pass


def data(n=50, d=3, seed=0):
    X = np.random.default_rng(seed).random((n, d))
    return X, np.sin(4 * X[:, 0] * X[:, 1]) + np.abs(X[:, 2] - 0.4)


def squared_error(columns, y):
    return ((y - columns @ np.linalg.lstsq(columns, y)[0]) ** 2).sum()


@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize("interactions", [True, False])
def test_polynomials_are_least_squares_fits(degree, interactions):
    def terms(X):
        powers = np.hstack([X**power for power in range(1, degree + 1)])
        return PolynomialFeatures(degree).fit_transform(X) if interactions else powers

    (X, y), new = data(), data(seed=1)[0]
    model = Polynomial(degree, interactions=interactions).fit(X[:48], y[:48]).fit(X, y)
    np.testing.assert_allclose(
        model.predict(new), LinearRegression().fit(terms(X), y).predict(terms(new)), atol=1e-4
    )
    held_out = cross_val_predict(LinearRegression(), terms(X), y, cv=LeaveOneOut())
    np.testing.assert_allclose(model.residuals(), y - held_out, atol=1e-4)


def test_a_cubic_with_far_fewer_points_than_terms_interpolates_and_finds_the_slope():
    X, new = data(100, 30)[0], data(100, 30, seed=1)[0]
    model = Polynomial(3).fit(X, X.sum(axis=1))
    np.testing.assert_allclose(model.predict(X), X.sum(axis=1), atol=1e-6)
    assert np.corrcoef(model.predict(new), new.sum(axis=1))[0, 1] > 0.9


def test_mars_finds_an_interaction_of_hinges_exactly():
    def truth(X):
        return 2 + 5 * np.maximum(X[:, 0] - 2, 0) * np.maximum(3 - X[:, 1], 0)

    X = np.array(list(product(range(6), range(6), range(3))), dtype=float)
    model, new = MARS().fit(X, truth(X)), 5 * data()[0]
    np.testing.assert_allclose(model.predict(new), truth(new), atol=1e-6)
    assert [set(term) for term in model.terms] == [set(), {(0, 2.0, 1), (1, 3.0, -1)}]
    assert max(map(len, MARS(max_degree=1).fit(X, truth(X)).terms)) == 1


def test_each_forward_step_adds_the_pair_that_brute_force_finds():
    X, y = data()
    forward = _ForwardPass(X, y[:, None], max_terms=12, max_degree=2, n_knots=4)
    for _ in range(4):
        columns, errors = Basis.of(forward.terms)(X), []
        for parent, knot, variable in np.argwhere(forward.usable[: len(forward.parents)]):
            offset = X[:, variable] - forward.knots[knot, variable]
            pair = Basis.of([forward.parents[parent]])(X) * np.maximum(np.column_stack([offset, -offset]), 0)
            errors.append(squared_error(np.hstack([columns, pair]), y))
        assert forward.add_best_pair()
        assert squared_error(Basis.of(forward.terms)(X), y) == pytest.approx(min(errors))


def test_the_backward_pass_agrees_with_brute_force():
    rng = np.random.default_rng(0)
    columns = np.column_stack([np.ones(40), rng.random((40, 9))])
    y = columns @ np.linspace(2, -0.2, 10) ** 3 + rng.normal(0, 0.3, 40)
    path = [list(range(10))]
    while len(path[-1]) > 1:
        smaller = [[column for column in path[-1] if column != dropped] for dropped in path[-1][1:]]
        path.append(min(smaller, key=lambda kept: squared_error(columns[:, kept], y)))
    best = min(path, key=lambda kept: squared_error(columns[:, kept], y) / (40 - 2.5 * len(kept) + 1.5) ** 2)
    assert 1 < len(best) < 10
    assert backward_pass(columns, y[:, None], penalty=3.0) == best


def test_mars_picks_the_five_variables_of_friedmans_function_out_of_thirty():
    def friedman(X):
        return 10 * np.sin(np.pi * X[:, 0] * X[:, 1]) + 20 * (X[:, 2] - 0.5) ** 2 + X[:, 3:5] @ [10, 5]

    X, new = data(400, 30)[0], data(400, 30, seed=1)[0]
    model = MARS().fit(X, friedman(X))
    assert np.std(model.predict(new) - friedman(new)) < 0.1 * np.std(friedman(new))
    assert {hinge[0] for term in model.terms[:12] for hinge in term} == set(range(5))


def test_mars_validates_by_refits_and_later_points_at_terms_that_never_saw_them():
    X, y = data(22)
    model = MARS().fit(X[:21], y[:21])
    refits = [
        y[i] - MARS().fit(np.delete(X[:21], i, 0), np.delete(y[:21], i)).predict(X[[i]])[0] for i in range(21)
    ]
    np.testing.assert_allclose(model.residuals(), refits, atol=1e-9)
    last = y[21] - model.predict(X[21:])[0]
    np.testing.assert_allclose(model.fit(X, 2 * y).residuals(), 2 * np.append(refits, last), atol=1e-6)


def test_a_regressor_is_validated_as_scikit_learn_would():
    (X, y), pipeline = data(12), make_pipeline(PolynomialFeatures(1), LinearRegression())
    expected = y - cross_val_predict(pipeline, X, y, cv=LeaveOneOut())
    np.testing.assert_allclose(make_surrogate(pipeline).fit(X, y).residuals(), expected, atol=1e-9)


def test_a_random_regressor_repeats_and_the_users_object_is_untouched():
    (X, y), forest = data(), ExtraTreesRegressor(3)
    first, second = (make_surrogate(forest).fit(X, y).predict(1 - X) for _ in range(2))
    np.testing.assert_array_equal(first, second)
    assert forest.random_state is None
    assert not hasattr(forest, "estimators_")
