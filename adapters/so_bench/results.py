"""The runs of a benchmark."""

from collections import defaultdict

import numpy as np


class Results:
    def __init__(self, tasks, solvers, finished):
        self.tasks = {task.name: task for task in tasks}
        self.solvers = [solver.label for solver in solvers]
        self._runs = defaultdict(list)
        for job, run in finished:
            self._runs[job.task.name, job.solver.label].append(run)

    def runs(self, problem, solver):
        return self._runs.get((problem, solver), [])

    def curves(self, problem, solver):
        return np.array([run.curve for run in self.runs(problem, solver)])
