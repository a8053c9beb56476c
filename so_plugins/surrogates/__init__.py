"""Cheap models of expensive functions. They know only arrays, and all follow `Surrogate`."""

from so_plugins.surrogates.base import Surrogate
from so_plugins.surrogates.factory import make_surrogate
from so_plugins.surrogates.kriging import Kriging
from so_plugins.surrogates.mars import MARS
from so_plugins.surrogates.mixture import Mixture
from so_plugins.surrogates.plots import plot_weights
from so_plugins.surrogates.polynomial import Polynomial
from so_plugins.surrogates.rbf import RBF

__all__ = ["MARS", "RBF", "Kriging", "Mixture", "Polynomial", "Surrogate", "make_surrogate", "plot_weights"]
