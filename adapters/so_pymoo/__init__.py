"""Surrogate optimizers as pymoo algorithms: put `SO()` where `GA()` or `NSGA2()` stood."""

from so_pymoo.methods import EGO, SO, SOI, SOM, SOMI, Gutmann, SOIc, SOMc, SOMs
from so_pymoo.problems import get_problem
from so_pymoo.tables import to_csv

__all__ = ["EGO", "SO", "SOI", "SOM", "SOMI", "Gutmann", "SOIc", "SOMc", "SOMs", "get_problem", "to_csv"]
