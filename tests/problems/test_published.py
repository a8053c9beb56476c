import pytest

from so_plugins.problems import PROBLEMS, get_problem
from so_plugins.problems.published import best_published_mean, published_means


def mean_of(name, method, variant=""):
    (entry,) = (
        entry for entry in published_means(name) if (entry.method, entry.variant) == (method, variant)
    )
    return entry


def test_figures_become_minimised_values():
    assert mean_of("c6", "SO-MI").mean == -30078.49
    assert mean_of("C19", "SO-MI").mean == -0.9982
    assert mean_of("C19", "SO-MI").rounding == pytest.approx(0.00005)
    assert mean_of("D11", "SO-I").mean == -0.21
    assert mean_of("goldstein", "SO-M", "worst").mean == pytest.approx(3 * 1.056)
    assert mean_of("rastrigin30", "SO-M-c", "R").mean == pytest.approx(-30 * (1 - 0.519))
    assert mean_of("michalewicz25", "SO-M-c", "R").mean == pytest.approx(-16.49 * (1 - 0.391))


@pytest.mark.parametrize("name", PROBLEMS)
def test_no_comparable_mean_beats_the_best_known_value(name):
    entries = published_means(name)
    assert entries
    for entry in entries:
        assert not entry.comparable or entry.mean + entry.rounding >= get_problem(name).best_value


def test_best_mean_skips_starred_and_incomparable_figures():
    assert best_published_mean("C10").method == "NOMAD"
    assert mean_of("ackley15", "SO-M-s", "R").starred
    assert best_published_mean("ackley15").variant == "RP"
    assert best_published_mean("hartmann6", budget=150).method == "SO-M"
    assert [best_published_mean(name) for name in ("levy20", "C17", "watershed20", "branin@1")] == [None] * 4
