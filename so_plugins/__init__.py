"""Surrogate optimizers for expensive black-box functions."""

from so_plugins.journal import JournalError
from so_plugins.minimize import minimize
from so_plugins.search import Search
from so_plugins.space import Space
from so_plugins.table import read_csv
from so_plugins.variables import Binary, Categorical, Integer, Real

__all__ = [
    "Binary",
    "Categorical",
    "Integer",
    "JournalError",
    "Real",
    "Search",
    "Space",
    "minimize",
    "read_csv",
]
