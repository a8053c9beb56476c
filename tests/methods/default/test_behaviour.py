"""What SO promises beyond the contract of all methods. Every expected value has a closed form."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.neighbors import KNeighborsRegressor

from so_plugins import Binary, Categorical, Integer, Real, Search, minimize
from so_plugins.methods.default.so import SO
from so_plugins.surrogates.composite import CompositeKriging

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
BOX = [(-2.0, 3.0)]


def bowl(x):
    return float(np.sum((np.asarray(x) - 0.7) ** 2))


def run(fun, space, n, batch=1, goal=-np.inf, **options):
    """Makes `n` evaluations, whether the search is told a budget or not, or fewer if one is below `goal`."""
    search = Search(space, **{"seed": 1, **options})
    while len(search.archive) < n and not best(search) < goal and (points := search.ask(batch)):
        for point in points:
            result = fun(point)
            search.tell(point, *(result if isinstance(result, tuple) else (result,)))
    assert search.model_failures == 0
    return search


def best(search):
    archive = search.archive
    return archive.f[archive.feasible].min(initial=np.inf)


def reaches(goal, *arguments, **options):
    return best(run(*arguments, goal=goal, **options)) < goal


@pytest.mark.parametrize("n_dim", [1, 2, 6])
def test_converges_precisely_without_knowing_the_budget(n_dim):
    assert reaches(1e-8, lambda x: bowl(x) + bowl(x) ** 2, BOX * n_dim, 30 + 15 * n_dim)


def test_follows_a_slanted_narrow_valley():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    assert reaches(1e-4, lambda x: (rotation @ (np.array(x) - 0.7)) ** 2 @ [1, 1e2, 1e4, 1e6], BOX * 4, 90)


def test_ends_exactly_on_the_bounds():
    assert best(run(lambda x: x[0] - 2 * x[1] + x[2], BOX * 3, 25)) == -10


def test_is_strictly_feasible_on_an_active_constraint_without_a_feasible_start():
    least = 2.1 - 0.2 * np.sqrt(3)
    search = run(lambda x: (sum(x), [bowl(x) - 0.04]), BOX * 3, 60, goal=least + 1e-6, n_constraints=1)
    assert not search.archive.feasible[:6].any()
    assert best(search) == pytest.approx(least, abs=1e-6)


def test_meets_an_equality_to_its_tolerance():
    least = 2.1 - np.sqrt(3)
    search = run(lambda x: (sum(x), None, [bowl(x) - 1]), BOX * 3, 70, goal=least + 2e-4, n_equalities=1)
    assert best(search) == pytest.approx(least, abs=2e-4)


def test_needs_no_objective_at_infeasible_points():
    def fun(x):
        return (sum(x) if bowl(x) <= 0.25 else None), [bowl(x) - 0.25]

    assert reaches(1.4 - np.sqrt(0.5) + 1e-3, fun, BOX * 2, 60, n_constraints=1)


@pytest.mark.slow
def test_solves_a_mixed_problem_with_a_constraint():
    def fun(x):
        count, kind, flag, size = x
        cost = (count - 6) ** 2 + {"a": 3, "b": 0, "c": 5, "d": 1}[kind] + 2 * flag + np.log(size) ** 2
        return cost, [2 - size]

    space = [Integer(0, 20), Categorical(list("abcd")), Binary(), Real(0.01, 100, log=True)]
    # Among categories the last digits come last, and a single run may not get to them.
    found = [best(run(fun, space, 70, n_constraints=1, seed=seed)) for seed in range(5)]
    assert np.median(found) == pytest.approx(np.log(2) ** 2, abs=1e-5)


def test_finds_one_point_of_a_huge_lattice():
    target = np.array([123_456, 777_001, 40_404])
    assert reaches(1, lambda x: float(((x - target) ** 2).sum()), [Integer(0, 10**6)] * 3, 60)


def test_leaves_a_spent_basin():
    def wells(x):
        x = np.array(x)
        return min(((x - 2) ** 2).sum(), 6 * ((x + 1.2) ** 2).sum() - 1)

    search = Search(BOX * 2, seed=1, n_initial=0)
    for x in np.random.default_rng(0).uniform(1, 3, (8, 2)):
        search.tell(x, wells(x))
    while len(search.archive) < 88 and best(search) > -1 + 1e-4:
        (x,) = search.ask()
        search.tell(x, wells(x))
    assert best(search) == pytest.approx(-1, abs=1e-4)


@pytest.mark.parametrize(
    ("fun", "target"),
    [
        (lambda x: np.exp(20 * bowl(x)), 1.001),
        (lambda x: 1e-200 * bowl(x), 1e-208),
        (lambda x: 1e200 * bowl(x), 1e192),
        (lambda x: 1e9 + bowl(x), 1e9 + 1e-5),
        (lambda x: bowl(x) if x[0] < 1.5 else 1.7e308, 1e-4),
        (lambda x: np.floor(4 * np.sqrt(bowl(x))), 0),
        (lambda x: min(bowl(x), 1.5), 1e-4),
    ],
    ids=["steep", "tiny", "huge", "offset", "cliff", "steps", "plateau"],
)
def test_copes_with_awkward_values(fun, target):
    assert best(run(fun, BOX * 2, 60, goal=np.nextafter(target, np.inf))) <= target


def test_learns_to_avoid_a_region_of_failures():
    search = run(lambda x: bowl(x) if x[0] + x[1] > 1 else np.nan, BOX * 3, 80)
    assert best(search) < 1e-6
    assert search.archive.failed[20:].mean() < 0.25  # half of the box fails


def test_detects_noise_and_stops_chasing_it():
    rng = np.random.default_rng(0)
    searches = [run(lambda x: bowl(x) + rng.normal(0, 0.3), BOX * 3, 60, seed=seed) for seed in range(3)]
    for steps in (search.archive.steps for search in searches):
        assert set(steps[steps.index("probe") + 1 :]) == {"wide"}
    assert np.median([bowl(search.result().x_estimated) for search in searches]) < 0.1


@pytest.mark.parametrize(("deviation", "last_steps"), [(0.3, {"wide"}), (0.0, {"wide", "local"})])
def test_noise_without_a_level_is_measured_before_any_local_step(deviation, last_steps):
    rng = np.random.default_rng(0)
    result = minimize(lambda x: bowl(x) + rng.normal(0, deviation), BOX * 2, noise=True, budget=22, seed=0)
    steps = list(result.history.steps)
    assert set(steps[: steps.index("probe")]) == {"design", "wide"}
    assert set(steps[steps.index("probe") + 1 :]) == last_steps


def test_the_local_search_heeds_which_variables_matter():
    def fun(x):
        return (x[3] - 0.3) ** 2 + (x[11] - 0.6) ** 2 + np.sin(2 * (x[3] - x[11] + 0.3)) ** 2

    assert np.median([minimize(fun, [(0, 1)] * 16, budget=55, seed=seed).fun for seed in range(3)]) < 4e-5


def test_the_local_search_goes_on_if_kriging_always_fails(monkeypatch):
    monkeypatch.setattr(CompositeKriging, "tune", lambda *_, **__: np.linalg.cholesky([[-1.0]]))
    assert "local" in minimize(bowl, BOX * 2, budget=25, seed=0).history.steps


def test_sees_no_noise_in_a_kink():
    assert reaches(1e-3, lambda x: np.abs(np.array(x) - 0.7).sum(), BOX * 2, 100)


def test_declared_noise_permits_repeats_and_gives_an_estimate():
    rng = np.random.default_rng(0)

    def fun(x):
        return float((x[0] - 3) ** 2 + (x[1] - 1) ** 2 + rng.normal(0, 0.7))

    result = minimize(fun, [Integer(0, 5)] * 2, budget=60, noise=0.49, seed=1)
    assert result.nfev == 60  # the space has 36 points
    assert list(result.x_estimated) == [3, 1]
    assert abs(result.fun_estimated) < abs(result.fun)


def test_a_batch_is_diverse_and_fits_each_model_once(monkeypatch):
    from so_plugins.surrogates.composite import CompositeKriging

    search, fits, fit = run(lambda x: bowl(x) + np.sin(3 * x[0]), BOX * 3, 14), [], CompositeKriging.fit
    monkeypatch.setattr(CompositeKriging, "fit", lambda *arguments: fits.append(fit(*arguments)))
    points = np.array(search.ask(16))
    assert len(fits) == 1
    assert np.linalg.norm(points[:, None] - points, axis=2)[np.triu_indices(16, 1)].min() > 0.01
    assert {"local", "wide"} <= {proposal.step for _, proposal in search.state.open}


def test_converges_with_results_that_arrive_out_of_order():
    search, rng = Search(BOX * 3, seed=1), np.random.default_rng(0)
    pending = search.ask(6)
    while len(search.archive) < 90 and best(search) >= 1e-5:
        x = pending.pop(rng.integers(6))
        search.tell(x, bowl(x) + bowl(x) ** 2)
        pending += search.ask()
    assert best(search) < 1e-5


def test_a_pickled_search_goes_on_alike():
    search = run(lambda x: bowl(x) + np.sin(3 * x[0]), BOX * 3, 20)
    search.ask(2)
    twin = pickle.loads(pickle.dumps(search))
    for each in (search, twin):
        for x in each.pending:
            each.tell(x, bowl(x) + np.sin(3 * x[0]))
    assert twin.ask(4) == search.ask(4)


def test_a_users_surrogate_steers_the_wide_step():
    def wide_points(surrogate):
        archive = run(bowl, BOX * 2, 12, method=SO(surrogate)).archive
        return archive.U[np.array(archive.steps) == "wide"].tolist()

    assert wide_points(KNeighborsRegressor(2)) != wide_points("R") != wide_points(None)


def test_makes_headway_with_fewer_evaluations_than_variables():
    search = run(bowl, BOX * 100, 50, budget=50)
    assert best(search) < 0.8 * search.archive.f[:12].min()


variables = st.sampled_from(
    [
        Real(0, 1),
        Real(1e-3, 1, log=True),
        Integer(0, 3),
        Integer(1, 900, log=True),
        Binary(),
        Categorical([0, 1, 5]),
    ]
)


cases = given(
    st.lists(variables, min_size=1, max_size=5), st.integers(0, 99), st.integers(1, 4), st.booleans()
)


@cases
@pytest.mark.slow
def test_no_result_breaks_a_step(space, seed, batch, constrained):
    run_on_odd_results(space, seed, batch, constrained, n_initial=22)


@pytest.mark.slow
@cases
def test_no_result_breaks_a_run(space, seed, batch, constrained):
    run_on_odd_results(space, seed, batch, constrained)


def run_on_odd_results(space, seed, batch, constrained, **options):
    rng = np.random.default_rng(seed)
    values = rng.choice([0.0, 0.0, 1.0, -1.0, 2.5, 1e-300, 1e300, -1e300, np.nan, np.inf], rng.integers(1, 6))

    def fun(x):
        f, g, h = rng.choice([*values, float(sum(x))], 3)
        return (f, [g], [h]) if constrained else f

    options |= {"n_constraints": int(constrained), "n_equalities": int(constrained)}
    search = run(fun, space, 24, batch, budget=24, seed=seed, **options)
    assert len({tuple(point) for point in search.archive.points}) == min(24, search.space.size)
