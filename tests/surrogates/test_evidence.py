import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from so_plugins.surrogates.evidence import RULES, belief, combine, pignistic, plausibility
from so_plugins.surrogates.validation import characteristics, growing_folds, masses


def mass(**by_letters):
    return {frozenset(letters): value for letters, value in by_letters.items()}


WORKED_EXAMPLE = [
    mass(P=0.29, R=0.29, K=0.42, M=0.0),
    mass(P=0.11, R=0.24, K=0.25, M=0.40),
    mass(P=0.10, R=0.24, K=0.25, M=0.41),
    mass(P=0.17, R=0.27, K=0.26, M=0.30),
]
ZADEH = [mass(A=0.99, C=0.01), mass(B=0.99, C=0.01)]

subsets = st.frozensets(st.sampled_from("ABC"), min_size=1)
mass_functions = st.dictionaries(subsets, st.floats(0.01, 1), min_size=1).map(
    lambda raw: {focal: value / sum(raw.values()) for focal, value in raw.items()}
)
sources = st.lists(mass_functions, min_size=1, max_size=4)


@pytest.mark.parametrize(
    ("rule", "expected"), [("dempster", [0.046, 0.380, 0.575, 0.0]), ("yager", [0.248, 0.252, 0.254, 0.247])]
)
def test_the_worked_example_of_the_thesis(rule, expected):
    combined = combine(WORKED_EXAMPLE, rule)
    assert [pignistic(combined, model) for model in "PRKM"] == pytest.approx(expected, abs=6e-4)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("dempster", mass(C=1.0)),
        ("yager", mass(C=0.0001, ABC=0.9999)),
        ("inagaki", mass(C=0.50005, ABC=0.49995)),
        ("pcr", mass(A=0.499851, B=0.499851, C=0.000298)),
    ],
)
def test_zadehs_example(rule, expected):
    assert combine(ZADEH, rule) == pytest.approx(expected)


def test_three_sources_follow_pcr6_which_counts_a_repeated_set_each_time():
    assert combine([mass(A=1.0), mass(A=1.0), mass(B=1.0)], "pcr") == pytest.approx(mass(A=2 / 3, B=1 / 3))


def test_inagakis_rule_is_his_formula_with_mass_on_the_frame():
    conflict, k = 0.3, 0.5 / 0.7
    gain = 1 + k * conflict
    expected = mass(A=0.3 * gain, B=0.2 * gain, AB=0.2 * gain + (gain - k) * conflict)
    assert combine([mass(A=0.6, AB=0.4), mass(B=0.5, AB=0.5)], "inagaki") == pytest.approx(expected)


def test_total_conflict_leaves_ignorance_over_the_whole_frame():
    assert combine([mass(A=1.0), mass(B=1.0)], frame="ABC") == mass(ABC=1.0)


@pytest.mark.parametrize("rule", RULES)
@given(sources=sources, subset=subsets)
def test_combinations_are_mass_functions_in_any_order(rule, sources, subset):
    combined = combine(sources, rule)
    assert sum(combined.values()) == pytest.approx(1.0)
    low, middle, high = (measure(combined, subset) for measure in (belief, pignistic, plausibility))
    assert 0 <= low <= middle + 1e-12 <= high + 2e-12
    assert high == pytest.approx(1 - belief(combined, set("ABC") - subset))
    assert pignistic(combine(sources[::-1], rule), subset) == pytest.approx(middle)


@pytest.mark.parametrize("rule", RULES)
@given(source=mass_functions)
def test_an_ignorant_source_changes_nothing(rule, source):
    assert combine([source, mass(ABC=1.0)], rule) == pytest.approx(source)


@pytest.mark.parametrize(
    "bad", [[], [mass(A=0.5)], [mass(A=2.0, B=-1.0)], [mass(A=np.nan)], [{frozenset(): 1}]]
)
def test_what_is_no_mass_function_is_refused(bad):
    with pytest.raises(ValueError, match="mass"):
        combine(bad)


def test_characteristics_are_the_textbook_ones():
    y, residuals = np.random.default_rng(0).normal(size=(2, 10))
    sizes = np.abs(residuals)
    expected = [
        np.corrcoef(y, y - residuals)[0, 1],
        np.sqrt(np.mean(sizes**2)),
        sizes.max(),
        np.median(sizes),
    ]
    np.testing.assert_allclose(characteristics(y, residuals[None])[0], expected)


def test_masses_follow_the_correlation_and_the_reciprocal_errors():
    table = np.array([[0.6, 1.0, 0.0, 0.0], [-0.2, 3.0, 2.0, 0.0]])
    np.testing.assert_allclose(masses(table), [[1, 0], [0.75, 0.25], [1, 0], [0.5, 0.5]])


@given(arrays(float, (4, 5), elements=st.sampled_from([0.0, 1.0, -2.0, 1e-200, 1e200])))
def test_masses_are_valid_whatever_the_residuals(table):
    shares = masses(characteristics(table[0], table[1:]))
    assert (shares >= 0).all()
    np.testing.assert_allclose(shares.sum(axis=1), 1.0)


@pytest.mark.parametrize(
    ("n_points", "size"), [(51, 9), (100, 10), (101, 17), (140, 20), (180, 30), (350, 59)]
)
def test_validation_sets_grow_as_in_algorithm_4(n_points, size):
    folds = growing_folds(n_points)
    assert max(map(len, folds)) == size
    assert sorted(np.concatenate(folds)) == list(range(n_points))
    assert growing_folds(50) is None
