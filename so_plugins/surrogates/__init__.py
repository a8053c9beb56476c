"""Cheap models of expensive functions. They know only arrays, and all follow `Surrogate`."""

from so_plugins.surrogates.base import Surrogate
from so_plugins.surrogates.factory import make_surrogate
from so_plugins.surrogates.kriging import Kriging
from so_plugins.surrogates.rbf import RBF

__all__ = ["RBF", "Kriging", "Surrogate", "make_surrogate"]
