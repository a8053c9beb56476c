"""Optimizers side by side, at equal budgets, on test problems or on your own."""

from so_bench.api import benchmark
from so_bench.report import Report
from so_bench.tasks import get_task, get_tasks
from so_bench.tasks.suites import SUITES

__all__ = ["SUITES", "Report", "benchmark", "get_task", "get_tasks"]
