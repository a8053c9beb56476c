import matplotlib.pyplot as plt
import numpy as np
import pytest
from sklearn.neighbors import KNeighborsRegressor

from so_plugins.surrogates import RBF, Mixture, Polynomial, make_surrogate, mixture, plot_weights
from so_plugins.surrogates.evidence import RULES
from so_plugins.surrogates.factory import make_members
from so_plugins.surrogates.validation import characteristics
from so_plugins.surrogates.weighting import choose_weights

X = np.random.default_rng(0).random((40, 2))
WAVY, CUBIC = np.sin(6 * X[:, 0]) * np.cos(5 * X[:, 1]), X[:, 0] ** 2 * X[:, 1]


def test_dempsters_weights_are_the_product_of_the_four_masses():
    model, members = make_surrogate("RP").fit(X, WAVY), [RBF().fit(X, WAVY), Polynomial(3).fit(X, WAVY)]
    merits = []
    for member in members:
        sizes, correlation = np.abs(member.residuals()), np.corrcoef(WAVY, WAVY - member.residuals())[0, 1]
        merits.append(correlation / (np.sqrt(np.mean(sizes**2)) * sizes.max() * np.median(sizes)))
    weights = np.array(merits) / sum(merits)
    assert model.weights == pytest.approx(dict(zip("RP", weights, strict=True)))
    np.testing.assert_allclose(model.predict(1 - X), weights @ [member.predict(1 - X) for member in members])
    assert model.history[-1].errors["P"]["MAE"] == pytest.approx(sizes.max())


@pytest.mark.parametrize("rule", RULES)
def test_each_output_favours_the_member_that_suits_it(rule):
    weights = make_surrogate("RP", rule).fit(X, np.column_stack([WAVY, CUBIC])).weights
    assert weights["R"][0] > 0.5 > weights["R"][1]
    np.testing.assert_allclose(weights["R"] + weights["P"], 1.0)


@pytest.mark.parametrize("rule", RULES)
def test_selection_keeps_the_members_whose_errors_cancel(rule):
    error, other = np.random.default_rng(1).normal(0, 0.1, (2, 40))
    residuals = np.array([error, 1.2 * other, -1.1 * error])
    table = characteristics(WAVY, residuals)
    assert np.flatnonzero(choose_weights(WAVY, residuals, table, rule, "mixture")).tolist() == [0, 2]
    assert choose_weights(
        WAVY, residuals * [[1], [3], [3]], table * [[1] * 4, [1, 3, 3, 3], [1, 3, 3, 3]], rule, "single"
    ).tolist() == [1, 0, 0]


def test_selection_keeps_all_members_where_their_errors_are_independent():
    residuals, y = np.random.default_rng(1).normal(0, 0.1, (3, 1000)), np.linspace(0, 1, 1000)
    assert choose_weights(y, residuals, characteristics(y, residuals), "dempster", "mixture").min() > 0.2


def test_a_failing_member_has_no_weight_until_it_works():
    model = make_surrogate(["R", KNeighborsRegressor(5)])
    with pytest.warns(RuntimeWarning, match="KNeighborsRegressor has no weight"):
        model.fit(X[:4], WAVY[:4])
    np.testing.assert_allclose(model.predict(X[:4]), WAVY[:4], atol=1e-9)
    assert model.fit(X, WAVY).weights["KNeighborsRegressor"] > 0
    with pytest.raises(RuntimeError, match="n_neighbors"):
        Mixture(make_members(KNeighborsRegressor(5))).fit(X[:4], WAVY[:4])


def test_the_history_is_thinned_evenly_and_ends_with_the_latest_fit(monkeypatch):
    monkeypatch.setattr(mixture, "MAX_RECORDS", 8)
    model = make_surrogate("RP")
    for n in range(10, 41):
        assert model.fit(X[:n], WAVY[:n]).history[-1].n_points == n
        assert len(model.history) <= 9
    assert [record.n_points for record in model.history] == [10, 14, 18, 22, 26, 30, 34, 38, 40]


def test_the_plot_shows_the_history_and_takes_names_as_text():
    model = make_surrogate({"$^$": "R", "_cubic": "P"})
    with pytest.raises(ValueError, match="never fitted"):
        plot_weights(model)
    for n in (10, 20, 30):
        model.fit(X[:n], WAVY[:n])
    figure = plot_weights(model, "MAD")
    figure.canvas.draw()
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["$^$", "_cubic"]
    assert list(figure.axes[1].lines[1].get_ydata()) == [
        record.errors["_cubic"]["MAD"] for record in model.history
    ]
    plt.close(figure)
    with pytest.raises(ValueError, match="only a mixture"):
        plot_weights(RBF())


def test_members_of_one_kind_get_different_names():
    assert list(make_surrogate([RBF(), RBF("gaussian"), "km"]).members) == ["RBF", "RBF 2", "K", "M"]


@pytest.mark.parametrize("spec", ["", "RX", "RR", "kriging", None, 3, [], {}, RBF, ["R", None]])
def test_unknown_surrogates_are_refused(spec):
    with pytest.raises(ValueError, match="surrogate"):
        make_surrogate(spec)
