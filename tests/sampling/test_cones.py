import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.stats import ks_2samp, kstest

from so_plugins.sampling.cones import inside_cone, sample_cone

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@given(st.integers(1, 6), st.integers(1, 14), st.integers(0, 10_000))
def test_a_cone_is_empty_when_a_linear_program_says_so(n_dim, n_walls, seed):
    rng = np.random.default_rng(seed)
    walls = rng.normal(size=(n_walls, n_dim))
    program = linprog(np.zeros(n_dim), A_ub=-walls, b_ub=-np.ones(n_walls), bounds=(None, None))
    inside = inside_cone(walls)
    assert (inside is not None) == program.success
    if inside is not None:
        assert (sample_cone(walls, inside, 8, rng) @ walls.T > 0).all()


def test_the_directions_are_those_that_rejection_gives():
    rng = np.random.default_rng(0)
    walls = rng.normal(size=(6, 5)) + 0.8
    normal = rng.normal(size=(40_000, 5))
    kept = normal[(normal @ walls.T > 0).all(axis=1)]
    kept /= np.linalg.norm(kept, axis=1, keepdims=True)
    walked = sample_cone(walls, inside_cone(walls), 500, rng)
    assert min(ks_2samp(kept[:, i], walked[:, i]).pvalue for i in range(5)) > 0.005


def test_a_thin_wedge_is_covered_along_its_edge():
    walls = np.array([[1e-6, 1, 0], [1e-6, -1, 0]])
    walked = sample_cone(walls, inside_cone(walls), 500, np.random.default_rng(0))
    # On a lune, the height along the edge is uniform (Archimedes).
    assert kstest(walked[:, 2], "uniform", args=(-1, 2)).pvalue > 0.005
