"""scikit-optimize's entry points on our methods: change `from skopt import` to `from so_skopt import`."""

import importlib
from typing import Any

import skopt
from skopt import Space, dump, expected_minimum, expected_minimum_random_sampling, load

from so_skopt.minimize import gp_minimize, so_minimize
from so_skopt.optimizer import Optimizer
from so_skopt.searchcv import BayesSearchCV
from so_skopt.tables import read_csv, to_csv

__all__ = [
    "BayesSearchCV",
    "Optimizer",
    "Space",
    "dump",
    "expected_minimum",
    "expected_minimum_random_sampling",
    "gp_minimize",
    "load",
    "read_csv",
    "so_minimize",
    "to_csv",
]

_MODULES = ("acquisition", "benchmarks", "callbacks", "learning", "plots", "sampler", "space", "utils")
_OPTIMIZERS = ("dummy_minimize", "forest_minimize", "gbrt_minimize")


def __getattr__(name: str) -> Any:
    """The rest of a `from skopt import ...` line stays skopt's own."""
    if name in _MODULES:
        return importlib.import_module(f"skopt.{name}")
    if name in _OPTIMIZERS:
        return getattr(skopt, name)
    raise AttributeError(f"module 'so_skopt' has no attribute {name!r}")
