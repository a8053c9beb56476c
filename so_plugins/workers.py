"""Where the objective runs: in this process, in worker processes of ours, or on the user's executor."""

import concurrent.futures as futures
import os
import pickle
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

_TICK = 0.05  # seconds between looks at the clocks; a result ends the wait at once
_RECOUNT = 2.0  # seconds between counts of a cluster's workers
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class LostEvaluation(Exception):
    """The evaluation ran out of time, or its worker died."""


class Job(NamedTuple):
    point: Point
    arguments: tuple[Any, ...]
    attempt: int = 0


class Outcome(NamedTuple):
    job: Job
    value: Any = None
    error: BaseException | None = None
    fatal: bool = False  # the pool is at fault, not the point


class Pool(Protocol):
    def capacity(self) -> int:
        """How many jobs can run at once."""

    def __len__(self) -> int:
        """How many jobs are under way."""

    def submit(self, job: Job) -> None: ...

    def collect(self, wait: bool = True) -> Outcome | None:
        """Take one finished job, waiting a moment for it."""

    def close(self) -> None:
        """Abandon the jobs under way."""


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


class SerialPool:
    def __init__(self, fun: Callable[..., Any]) -> None:
        self._fun = fun
        self._jobs: deque[Job] = deque()

    def capacity(self) -> int:
        return 1

    def __len__(self) -> int:
        return len(self._jobs)

    def submit(self, job: Job) -> None:
        self._jobs.append(job)

    def collect(self, wait: bool = True) -> Outcome | None:
        if not (wait and self._jobs):
            return None
        job = self._jobs.popleft()
        try:
            return Outcome(job, self._fun(*job.arguments))
        except Exception as error:
            return Outcome(job, error=error)

    def close(self) -> None:
        self._jobs.clear()


@dataclass
class _Worker:
    executor: Any
    loaded: "futures.Future[Any]"  # done once the process is up and has imported what the objective needs
    job: Job | None = None
    started: float | None = None


class ProcessPool:
    """A loky executor for each worker, since one death breaks a whole executor."""

    def __init__(self, fun: Callable[..., Any], size: int, timeout: float | None) -> None:
        self._fun, self._size, self._timeout = fun, size, timeout
        self._idle: list[_Worker] = []
        self._busy: dict[futures.Future[Any], _Worker] = {}

    def capacity(self) -> int:
        return self._size

    def __len__(self) -> int:
        return len(self._busy)

    def submit(self, job: Job) -> None:
        worker = self._idle.pop() if self._idle else self._start()
        try:
            future = worker.executor.submit(self._fun, *job.arguments)
        except futures.BrokenExecutor as error:
            if worker.job is not None:  # it died while idle, which costs nothing
                _kill(worker)
                return self.submit(job)
            future = futures.Future()
            future.set_exception(error)
        worker.job, worker.started = job, None
        self._busy[future] = worker
        return None

    def collect(self, wait: bool = True) -> Outcome | None:
        done, _ = futures.wait(self._busy, _TICK if wait else 0, futures.FIRST_COMPLETED)
        now = time.monotonic()
        for future, worker in self._busy.items():
            assert worker.job is not None
            if future in done:
                return self._outcome(future, worker.job)
            if worker.started is None:
                worker.started = now if worker.loaded.done() else None
            elif self._timeout is not None and now - worker.started > self._timeout:
                _kill(self._busy.pop(future))
                return Outcome(worker.job, error=_timed_out(self._timeout))
        return None

    def close(self) -> None:
        for worker in self._busy.values():
            _kill(worker)
        for worker in self._idle:
            worker.executor.shutdown(wait=False)
        self._idle, self._busy = [], {}

    def _outcome(self, future: "futures.Future[Any]", job: Job) -> Outcome:
        worker, error = self._busy.pop(future), future.exception()
        if not isinstance(error, futures.BrokenExecutor):
            self._idle.append(worker)
            return Outcome(job, error=error) if error is not None else Outcome(job, future.result())
        _kill(worker)
        if isinstance(error, TerminatedWorkerError):
            return Outcome(job, error=LostEvaluation("the worker process died"))
        # Either the objective could not be unpickled there, or what it raised could not be unpickled here.
        return Outcome(job, error=error, fatal=worker.loaded.exception() is not None)

    def _start(self) -> _Worker:
        threads = str(max(cpu_count() // self._size, 1))
        env = {name: os.environ.get(name, threads) for name in _THREAD_VARIABLES}
        executor = loky.ProcessPoolExecutor(1, initializer=_orphan_watch(os.getpid()), env=env)
        return _Worker(executor, executor.submit(callable, self._fun))


def _kill(worker: _Worker) -> None:
    worker.executor.shutdown(kill_workers=True)


def _orphan_watch(parent: int) -> Callable[[], None]:
    """A worker's initializer that ends it when the run is killed.

    Closures are pickled by value, which spares each worker the import of this package.
    """

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    def start() -> None:
        if os.name == "posix":  # Windows gives an orphan no new parent
            threading.Thread(target=watch, daemon=True).start()

    return start


class ExecutorPool:
    """The user's executor or Dask client, which is left running."""

    def __init__(self, fun: Callable[..., Any], execution: Execution) -> None:
        executor = execution.executor
        self._executor = executor.get_executor() if hasattr(executor, "get_executor") else executor
        self._fun, self._timeout = fun, execution.timeout
        self._jobs: dict[futures.Future[Any], Job] = {}
        # The Executor interface tells no size, so these are the attributes of Dask, mpi4py and the rest.
        self._client = None if execution.workers else getattr(self._executor, "_client", None)
        size = (
            execution.workers or getattr(executor, "num_workers", 0) or getattr(executor, "_max_workers", 0)
        )
        if not size and not hasattr(self._client, "nthreads"):
            raise ValueError(f"cannot tell how many jobs {executor!r} runs at once; give workers= as well")
        self._size, self._counted = int(size), -_RECOUNT

    def capacity(self) -> int:
        if self._client is not None and time.monotonic() - self._counted >= _RECOUNT:
            self._size, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        return min(max(self._size, 1), MAX_WORKERS)

    def __len__(self) -> int:
        return len(self._jobs)

    def submit(self, job: Job) -> None:
        self._jobs[self._executor.submit(_Call(self._fun, job.arguments, self._timeout))] = job

    def collect(self, wait: bool = True) -> Outcome | None:
        futures.wait(self._jobs, _TICK if wait else 0, futures.FIRST_COMPLETED)
        future = next((future for future in self._jobs if future.done()), None)
        if future is None:
            return None
        job = self._jobs.pop(future)
        if future.cancelled():
            return Outcome(job, error=RuntimeError("the executor cancelled an evaluation"), fatal=True)
        error = future.exception()
        if error is None:
            return Outcome(job, future.result())
        if type(error).__name__ == "KilledWorker":  # Dask has tried it on several workers by now
            return Outcome(job, error=LostEvaluation("every worker that took it died"))
        return Outcome(job, error=error, fatal=isinstance(error, futures.BrokenExecutor | pickle.PickleError))

    def close(self) -> None:
        for future in self._jobs:
            future.cancel()
        self._jobs = {}


@dataclass(frozen=True)
class _Call:
    """One evaluation on another's executor. It keeps its own clock, so time in a queue does not count."""

    fun: Callable[..., Any]
    arguments: tuple[Any, ...] = field(repr=False)
    timeout: float | None
    token: str = field(default_factory=lambda: uuid.uuid4().hex)  # or Dask answers a repeat from its cache

    def __dask_tokenize__(self) -> str:
        return self.token

    def __hash__(self) -> int:
        return hash(self.token)

    def __repr__(self) -> str:
        return "evaluation"  # Dask names the task after it

    def __call__(self) -> Any:
        if self.timeout is None:
            return self.fun(*self.arguments)
        future: futures.Future[Any] = futures.Future()

        def evaluate() -> None:
            try:
                future.set_result(self.fun(*self.arguments))
            except BaseException as error:
                future.set_exception(error)

        # The worker is not ours to kill, so a late evaluation is left behind in its thread.
        threading.Thread(target=evaluate, daemon=True).start()
        if not futures.wait([future], min(self.timeout, threading.TIMEOUT_MAX)).done:
            raise _timed_out(self.timeout)
        return future.result()


def _timed_out(timeout: float) -> LostEvaluation:
    return LostEvaluation(f"no result within the time-out of {timeout:g} s")
