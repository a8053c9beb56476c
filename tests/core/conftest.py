import numpy as np
import pytest

from so_plugins import Binary, Categorical, Integer, Real, Space


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def mixed_space():
    """One variable of every kind."""
    return Space(
        [
            Real(-2, 6),
            Real(1e-4, 10, log=True),
            Integer(-3, 7),
            Integer(1, 1000, log=True),
            Binary(),
            Categorical(["oak", "steel", "glass", "clay"]),
        ]
    )
