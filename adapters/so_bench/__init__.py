"""Optimizers side by side, at equal budgets, on test problems or on your own."""

from so_bench.api import benchmark
from so_bench.results import Results
from so_bench.tasks import get_task, get_tasks
from so_bench.tasks.suites import SUITES

__all__ = ["SUITES", "Results", "benchmark", "get_task", "get_tasks"]
