"""The test problems and applications of Müller's thesis, all as minimisation problems."""

from so_plugins.problems.problem import Problem
from so_plugins.problems.registry import PROBLEMS, get_problem

__all__ = ["PROBLEMS", "Problem", "get_problem"]
