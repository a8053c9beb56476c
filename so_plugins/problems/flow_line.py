"""D18 and D19: share buffer space and service rate along a flow line for the most throughput."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from so_plugins._types import Array
from so_plugins.problems.problem import Constrained, Problem, define

WARM_UP_JOBS = 2000
TIMED_JOBS = 50


def departures(service_times: Array, buffers: Sequence[int]) -> list[float]:
    """When each job leaves the line, given (n_stations, n_jobs) times and the places between stations.

    A finished job blocks its station until there is room downstream. The first station never starves.
    """
    # A job may enter a station once the job `places + 1` ahead of it has left. Padding each station's
    # log by that many entries puts this moment at the job's own index.
    logs = [[0.0] * (places + 1) for places in (0, *buffers)]
    jobs: Iterable[float] = repeat(0.0)
    for times, log, room_from in zip(service_times, logs, [*logs[1:], repeat(0.0)], strict=True):
        jobs = _station(jobs, times.data, room_from, log)  # a memoryview yields plain floats
    return list(jobs)


def _station(
    arrivals: Iterable[float], times: Iterable[float], room_from: Iterable[float], log: list[float]
) -> Iterator[float]:
    """Yield departures one by one, so that the next station's log grows while this one reads it."""
    clock = 0.0
    for time, arrival, room in zip(times, arrivals, room_from, strict=False):
        # Comparisons, because calls to max() are several times slower.
        if arrival > clock:
            clock = arrival
        clock += time
        if room > clock:
            clock = room
        log.append(clock)
        yield clock


@dataclass(frozen=True, eq=False)
class FlowLine:
    """Buffer sizes, then service rates; the negated throughput, and the excess of each total."""

    work: Array  # (n_stations, n_jobs): service times at rate 1
    allowance: int  # B and R

    def __call__(self, x: Array) -> Constrained:
        buffers, rates = np.split(x, [len(x) // 2])
        left = departures(self.work / rates[:, None], buffers.astype(int).tolist())
        throughput = TIMED_JOBS / (left[-1] - left[-1 - TIMED_JOBS])
        return -throughput, np.array([buffers.sum(), rates.sum()]) - self.allowance  # (5.5)


def _problem(name: str, n_stations: int, allowance: int, seed: int) -> Problem:
    # RandomState's stream is the same in every numpy release.
    work = np.random.RandomState(seed).exponential(size=(n_stations, WARM_UP_JOBS + TIMED_JOBS))
    integers = [(1, 20)] * (2 * n_stations - 1)
    line = FlowLine(work, allowance)
    return define(name, line, integers=integers, n_constraints=2, synthetic=True, maximised=True)


PROBLEMS = (
    _problem("D18", n_stations=3, allowance=20, seed=18),
    _problem("D19", n_stations=12, allowance=80, seed=19),
)
