import pickle

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.variable import Integer, Real
from pymoo.optimize import minimize

from so_plugins import problems
from so_pymoo.problems import get_problem


@pytest.mark.parametrize(
    ("name", "algorithm"),
    [
        ("branin@1", GA),
        ("branin", DE),
        ("D4", GA),
        ("D13", DE),
        ("C6", MixedVariableGA),
        ("C2", MixedVariableGA),
    ],
)
def test_stock_algorithms_run_and_report_true_values(name, algorithm):
    problem = pickle.loads(pickle.dumps(get_problem(name)))
    result = minimize(problem, algorithm(pop_size=10), ("n_eval", 30), seed=1, verbose=True)
    source = problems.get_problem(name)
    x = result.X
    if isinstance(x, dict):
        x = [x[f"x{index + 1}"] for index in range(source.n_variables)]
    np.testing.assert_equal((result.F[0], result.G) if source.n_constraints else result.F[0], source(x))


def test_variable_kinds():
    assert get_problem("branin").vtype is float
    assert get_problem("D1").vtype is int
    assert get_problem("D1").xl.tolist() == [13, 0]
    variables = get_problem("C7").vars.values()
    assert [(type(var), var.bounds) for var in variables] == [(Integer, (13, 100)), (Real, (0, 100))]


def test_a_dict_is_read_by_name_not_by_order():
    assert get_problem("C7").evaluate(np.array([{"x2": 4.0, "x1": 15}]))[0].item() == -3971


def test_best_value_is_the_pareto_front():
    problem = get_problem("goldstein", shift=2)
    assert problem.name() == "goldstein@2"
    assert problem.pareto_front().item() == 3
    assert problem.evaluate(problem.pareto_set()).item() == pytest.approx(3)


def test_keywords_reach_pymoo():
    assert np.isnan(get_problem("D20a").evaluate(np.full(5, 20))[0]).all()
    assert get_problem("D20a", replace_nan_values_by=0.0).evaluate(np.full(5, 20))[0] == 0
