"""The constructor that all our algorithms share."""

import difflib
import inspect
import os
import warnings
from typing import Any, ClassVar

from pymoo.core.algorithm import Algorithm

from so_plugins.limits import check_count
from so_plugins.methods import get_method
from so_pymoo.operators import ignored_arguments, implied_type, read_operators

_BASE_KEYWORDS = [name for name in inspect.signature(Algorithm).parameters if name != "kwargs"]


class Configured(Algorithm):
    """Takes the arguments of GA, NSGA2 and MixedVariableGA, those of pymoo's `Algorithm`, and ours.

    `pop_size` only sizes `res.pop`. `batch_size`, or `n_offsprings`, is the number of points in a generation
    after the first, which holds the `n_initial` points of the initial design. `noise` is the variance of the
    objective's noise, or True if unknown. `journal` is a file from which the same script resumes.
    `on_error="record"` counts an exception in the objective as a failed evaluation. Any other keyword is an
    option of the method, such as `surrogate`.
    """

    method_name: ClassVar[str]

    def __init__(
        self,
        pop_size: int = 100,
        sampling: Any = None,
        selection: Any = None,
        crossover: Any = None,
        mutation: Any = None,
        survival: Any = None,
        *,
        mating: Any = None,
        eliminate_duplicates: Any = True,
        advance_after_initial_infill: bool = False,
        repair: Any = None,
        n_offsprings: int | None = None,
        batch_size: int | None = None,
        n_initial: int | None = None,
        noise: float | bool | None = None,
        journal: str | os.PathLike[str] | None = None,
        on_error: str = "raise",
        **kwargs: Any,
    ) -> None:
        super().__init__(**{name: kwargs.pop(name) for name in _BASE_KEYWORDS if name in kwargs})
        self._check_options(kwargs)
        self.method = get_method(self.method_name, **kwargs)
        # Plain attributes, because pymoo's `minimize` may overwrite any of them with a keyword of its own.
        self.pop_size = pop_size
        self.sampling = sampling
        self.repair = repair
        self.n_offsprings = n_offsprings
        self.batch_size = batch_size
        self.n_initial = n_initial
        self.noise = noise
        self.journal = journal
        self.on_error = on_error
        self._check_arguments()

        implied_type([sampling])  # refuses permutations
        self._hints = read_operators(crossover, mutation, mating)
        genetic = {
            "selection": selection,
            "crossover": crossover,
            "mutation": mutation,
            "survival": survival,
            "mating": mating,
            "advance_after_initial_infill": advance_after_initial_infill,
        }
        if ignored := ignored_arguments(genetic, eliminate_duplicates):
            warnings.warn(
                f"{type(self).__name__} is not a genetic algorithm and ignores {', '.join(ignored)}",
                stacklevel=2,
            )

    def _check_options(self, options: dict[str, Any]) -> None:
        accepted = list(inspect.signature(type(get_method(self.method_name))).parameters)
        for name in options:
            if name not in accepted:
                known = [*inspect.signature(Configured).parameters, *_BASE_KEYWORDS, *accepted]
                nearest = difflib.get_close_matches(name, known, n=1)
                hint = f"did you mean {nearest[0]!r}?" if nearest else "see docs/pymoo.md for those it takes"
                raise TypeError(f"{type(self).__name__} has no argument {name!r}; {hint}")

    def _check_arguments(self) -> int:
        """Return the batch size."""
        self.pop_size = check_count("pop_size", self.pop_size, 1)
        if self.on_error not in ("raise", "record"):
            raise ValueError(f"on_error must be 'raise' or 'record', not {self.on_error!r}")
        if self.repair is not None and not callable(self.repair):
            raise TypeError(f"repair must be a pymoo Repair, not {self.repair!r}")
        given = {"batch_size": self.batch_size, "n_offsprings": self.n_offsprings}
        sizes = {check_count(name, size, 1) for name, size in given.items() if size is not None}
        if len(sizes) > 1:
            raise ValueError(f"batch_size and n_offsprings are the same thing, but differ: {given}")
        return sizes.pop() if sizes else self.method.batch_size
