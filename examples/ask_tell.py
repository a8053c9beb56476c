"""Results that come from outside: ask for a batch, run it wherever you like, and tell what came back."""

import numpy as np
from pymoo.core.problem import Problem

from so_pymoo import SO


def experiment(temperature, minutes):
    """Stands for a laboratory run, and returns the share that is wasted. Too much heat spoils the sample."""
    if temperature > 185:
        return np.nan
    return 1 - 0.9 * np.exp(-(((temperature - 150) / 50) ** 2) - np.log(minutes / 25) ** 2)


problem = Problem(n_var=2, xl=np.array([80, 5]), xu=np.array([200, 60]))
algorithm = SO(batch_size=4).setup(problem, termination=("n_eval", 40), seed=1)

while algorithm.has_next():
    batch = algorithm.ask()
    batch.set("F", [experiment(*x) for x in batch.get("X")])
    algorithm.tell(batch)

res = algorithm.result()
n_failed = algorithm.search.archive.failed.sum()
print(f"waste {res.F[0]:.4f} at {res.X.round(1)}; {n_failed} of {algorithm.evaluator.n_eval} runs failed")
