"""Which step gets the next turn."""

import itertools

import numpy as np
import pytest

from so_plugins import Integer, Real
from so_plugins.methods.default.single.operator_selection import OperatorSelection

POINTS = np.random.default_rng(0).random((16, 3))


def bowl(x):
    return float(((x - 0.4) ** 2).sum())


def test_the_highest_credit_leads_until_it_has_decayed_to_the_next():
    selection = OperatorSelection({"local": 1.0, "wide": 2.0, "lattice": 9.0})
    # 2 * 0.83^3 is above 1, and 2 * 0.83^4 is below it.
    assert [selection.choose(["local", "wide"]) for _ in range(6)] == ["wide"] * 4 + ["local", "wide"]


def test_a_step_without_credit_gets_a_turn_again():
    selection = OperatorSelection({"local": 1.0, "wide": 0.0})
    # Its credit is raised to a thousandth, which the other reaches after 38 turns.
    assert [selection.choose(["local", "wide"]) for _ in range(50)].index("wide") == 38


@pytest.mark.parametrize("n_better", [4, 16])
def test_a_wide_step_loses_credit_by_the_share_of_points_that_are_better(steps, n_better):
    run = steps(bowl, POINTS)
    before = run.credits["wide"]
    run.take("wide", lambda x: sorted(map(bowl, POINTS))[n_better - 1] + 1e-9)
    assert run.credits["wide"] == pytest.approx(before * (1 - 0.7 * n_better / 16))


def test_the_first_feasible_point_resets_the_credits(steps):
    run = steps(lambda x: (bowl(x), [1e6 * (1 + x[0])]), POINTS, n_constraints=1)
    run.credits["wide"] = 1e-3
    run.tell([[0.4] * 3], lambda x: (0.0, [-1.0]))
    assert set(run.credits.values()) == {1.0}


def test_wide_steps_open_a_run_until_it_has_two_and_a_half_designs(steps):
    assert steps(bowl, POINTS[:12]).choices(4) == ["wide"] * 3 + ["local"]  # a design has 6 points


def test_with_constraints_the_local_search_begins_at_once(steps):
    assert steps(lambda x: (bowl(x), [-1.0]), POINTS[:6], n_constraints=1).choices() == ["local"]


@pytest.mark.parametrize(
    ("budget", "n", "expected"), [(None, 1, ["wide"]), (None, 2, ["local", "wide"]), (18, 1, ["local"])]
)
def test_the_local_step_leads_a_batch_and_ends_a_budget_whatever_its_credit(steps, budget, n, expected):
    run = steps(bowl, POINTS, budget=budget)
    run.credits["wide"] = 1e3
    assert run.choices(n) == expected


@pytest.mark.parametrize(
    ("variables", "options", "expected"),
    [
        ([Real(0, 20)] * 2, {}, {"local", "wide"}),
        ([Real(0, 20)] * 3, {}, {"local", "wide", "coordinate"}),
        ([Integer(0, 20)] * 2, {}, {"wide", "lattice"}),
        ([Real(0, 20), Real(0, 20), Integer(0, 20)], {"noise": 1.0}, {"wide"}),
        (
            [Real(0, 20), Real(0, 20), Integer(0, 20)],
            {"noise": 1e-8},
            {"local", "wide", "coordinate", "lattice"},
        ),
    ],
    ids=["two reals", "three reals", "integers", "noise", "slight noise"],
)
def test_only_the_steps_that_suit_a_problem_get_a_turn(steps, variables, options, expected):
    points = list(itertools.product([0, 7, 13, 20], repeat=len(variables)))
    run = steps(lambda x: bowl(x - 10.0), points, variables, **options)
    run.credits.update(dict.fromkeys(run.credits, 1.0))
    assert set(run.choices(5)) == expected


@pytest.mark.parametrize(("budget", "restarts"), [(None, True), (16 + 3, True), (16 + 2, False)])
def test_restarts_follow_a_finished_local_search_except_at_the_end_of_the_budget(steps, budget, restarts):
    run = steps(bowl, POINTS, budget=budget)
    run.region.done, run.credits["scout"] = True, 1e3
    assert (run.choices() == ["scout"]) == restarts
