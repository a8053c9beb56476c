"""Where the objective runs: in this process, in worker processes of ours, or on the user's executor."""

import concurrent.futures as futures
import copy
import os
import pickle
import sys
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from joblib import cpu_count
from joblib.externals import loky
from joblib.externals.loky.backend.reduction import dumps
from joblib.externals.loky.process_executor import TerminatedWorkerError

from so_plugins._types import Point
from so_plugins.execution import Execution
from so_plugins.limits import MAX_WORKERS
from so_plugins.workers.executors import ExecutorPool
from so_plugins.workers.jobs import TICK, Job, LostEvaluation, Outcome, Pool, SerialPool, timed_out
from so_plugins.workers.processes import ProcessPool


def open_pool(fun: Callable[..., Any], args: tuple[Any, ...], execution: Execution) -> Pool:
    if execution.executor is not None:
        return ExecutorPool(fun, execution)
    if (execution.workers or 1) == 1 and execution.timeout is None:
        return SerialPool(fun)
    try:
        dumps((fun, args))
    except Exception as error:
        raise TypeError(f"the objective and its args cannot be sent to a worker process: {error}") from error
    return ProcessPool(fun, execution.workers or 1, execution.timeout)
