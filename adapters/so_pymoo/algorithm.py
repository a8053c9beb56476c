"""pymoo's life cycle on top of the ask/tell search. One generation is one batch."""

import copy
import math
import time
import warnings
from typing import Any, Self

import numpy as np
from pymoo.algorithms.moo.nsga2 import RankAndCrowding
from pymoo.core.callback import Callback
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.result import Result

from so_plugins import Search
from so_plugins.limits import MAX_EVALUATIONS
from so_pymoo import terminations
from so_pymoo.arguments import Configured
from so_pymoo.encoding import read_problem
from so_pymoo.evaluation import evaluate
from so_pymoo.individuals import as_individuals, as_population
from so_pymoo.ledger import Ledger
from so_pymoo.operators import implied_type, moves_points, narrowest
from so_pymoo.output import default_output, progress_text
from so_pymoo.repairs import Repairs
from so_pymoo.sampling import evaluated_members, sampled_type, start_points


class SurrogateAlgorithm(Configured):
    """Runs a `so_plugins.Search` as a pymoo algorithm."""

    ledger: Ledger
    termination: Any
    output: Any
    display: Any
    callback: Any
    history: list[Any]
    pop: Any
    n_iter: int
    is_initialized: bool

    @property
    def search(self) -> Search | None:
        """The search, with every evaluation in its archive. None before `setup` and in history entries."""
        return self.ledger.search if hasattr(self, "ledger") else None

    def setup(self, problem: Any, verbose: bool | None = None, progress: bool = False, **kwargs: Any) -> Self:
        if self.search is not None:
            self._forget_run()
        if kwargs.get("seed") is None and "random_state" in kwargs:  # pymoo would overwrite it
            kwargs["seed"] = kwargs.pop("random_state")
        vars(self).update(kwargs)
        self.problem = problem
        self._n_points = self._check_arguments()
        self.verbose: bool = self.verbose if verbose is None else verbose
        self.callback = Callback() if self.callback is None else self.callback
        self.output = default_output(problem) if self.output is None else self.output
        if self.termination is None:
            self.termination = terminations.DefaultBudget(100)
        self._prepare_termination()
        self.random_state = np.random.default_rng(self.seed)
        self.start_time, self.n_iter, self.pop = time.time(), 1, Population.empty()
        self._n_eval_before: int = self.evaluator.n_eval
        self._open_search()
        # Last, because it starts the progress bar, which an error in the arguments would leave running.
        super().setup(problem, verbose=self.verbose, progress=progress)
        return self

    def has_next(self) -> bool:
        self._prepare_termination()
        if self.termination.force_termination:  # pymoo would evaluate one more batch first
            self.termination.update(self)
        return not self.termination.has_terminated()

    def next(self) -> None:
        """Run one generation. If it is interrupted, the next call evaluates only what is missing."""
        if not self._starts_evaluated():
            batch = self.ledger.outstanding
            if not len(batch):
                batch = self.infill()
            for part, errors in evaluate(self, batch) if batch is not None else ():
                self._record(list(part), errors)
        self.advance()

    def infill(self) -> Population | None:
        """The next batch: None if the budget, pending points included, or the space is used up."""
        self._require_setup()
        if self._starts_evaluated():
            self.advance()
        if not self.is_initialized and not self.ledger.search.state.open:
            self.start_time = time.time()
        batch = self.ledger.hand_out(self._plan_batch())
        if batch is not None:
            batch.set("n_gen", self.n_iter, "n_iter", self.n_iter)
        elif not self.ledger.search.state.open:
            self._stop()
        return batch

    def advance(self, infills: Any = None, **kwargs: Any) -> Any:
        """Take results: a population, an individual or a list, asked for or not."""
        self._require_setup()
        self._prepare_termination()
        self._record(as_individuals(infills))
        fresh = self.ledger.report()
        if len(fresh):
            return super().advance(fresh, **kwargs)
        if self.has_next():
            return self.opt
        self.finalize()
        return self.result()

    def result(self) -> Result:
        res = super().result()
        if self.search is not None and self.ledger.archive.best is None:  # a failure is never the answer
            res.opt = res.X = res.F = res.G = res.H = res.CV = None
        return res

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self).copy()
        if getattr(self.display, "progress", None):  # it holds a generator
            state["display"] = copy.copy(self.display)
            state["display"].progress = None
        return state

    def _open_search(self) -> None:
        problem = self.problem
        implied = [self._hints.vtype, implied_type([self.sampling, self.repair]), sampled_type(self)]
        encoding = read_problem(problem, narrowest(implied))
        evaluated = evaluated_members(self.sampling, problem, encoding)
        limit = terminations.evaluation_limit(self.termination) - self._n_eval_before + len(evaluated)
        search = Search(
            encoding.space,
            self.method,
            n_objectives=problem.n_obj,
            n_constraints=problem.n_ieq_constr,
            n_equalities=problem.n_eq_constr,
            tolerance=Individual().config["cv_eq"]["eps"],
            budget=int(max(limit, 0)) if limit <= MAX_EVALUATIONS else None,
            seed=self.seed,
            n_initial=self.n_initial,
            noise=self.noise,
        )
        steps = [*self._hints.repairs, *filter(moves_points, [self.repair])]
        repairs = search.state.allowed = Repairs(steps, self, encoding, search.state) if steps else None
        self.ledger = Ledger(search, encoding, problem, repairs)
        self.ledger.record(evaluated)
        self.ledger.n_free = len(evaluated)
        for point in start_points(self, self.ledger):
            search.suggest(point)

    def _forget_run(self) -> None:
        """pymoo's `setup` resets nothing, which would mix two searches."""
        del self.ledger
        self.is_initialized, self.history, self.opt, self.off, self.display = False, [], None, None, None
        self.evaluator.n_eval = self._n_eval_before
        self.termination.perc, self.termination.force_termination = 0.0, False

    def _require_setup(self) -> None:
        if self.search is None:
            raise RuntimeError("call setup(problem) first; an entry of the history cannot be run")

    def _prepare_termination(self) -> None:
        """Users assign a new termination to go on with a finished run."""
        if self.termination is not getattr(self, "_prepared", None):
            self.termination = self._prepared = terminations.prepared(self.termination)
            terminations.check_budget(self.termination)

    def _starts_evaluated(self) -> bool:
        """Whether the evaluated members of `sampling` are the whole first generation."""
        search = self.ledger.search
        return bool(self.ledger.n_free) and not (self.is_initialized or search.design_left or search.pending)

    def _plan_batch(self) -> int:
        """Set the search's budget from the termination, and return the size of the next batch."""
        self._prepare_termination()
        search = self.ledger.search
        used = max(self.evaluator.n_eval, self._n_eval_before + self.ledger.n_spent + len(search.state.open))
        room = terminations.evaluation_limit(self.termination) - used
        if room <= 0 and isinstance(self.termination, terminations.DefaultBudget):
            room = math.inf
        search.budget = None
        size = int(max(min(search.design_left or self._n_points, room), 0))
        end = terminations.expected_evaluations(
            self.termination, lambda generation: used + size + (generation - self.n_iter) * self._n_points
        )
        budget = search.state.n_asked + end - used
        if end >= used + size and budget <= MAX_EVALUATIONS:
            search.budget = int(budget)
        return size

    def _record(self, individuals: list[Individual], errors: list[str | None] | None = None) -> None:
        try:
            self.ledger.record(individuals)
        finally:
            # Outside results never pass the evaluator, whose count is all that n_eval terminations read.
            self.evaluator.n_eval = max(self.evaluator.n_eval, self._n_eval_before + self.ledger.n_spent)

    def _stop(self) -> None:
        self.termination.terminate()
        self.termination.update(self)

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        self.pop = Population.empty()
        self._advance(infills)

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        archive = self.ledger.archive
        if archive.best is None:
            self.pop = self.ledger.rows([0])
        elif archive.n_objectives == 1:
            best = archive.ranking()[: self.pop_size]
            self.pop = self.ledger.rows(best[~archive.failed[best]])
        else:
            usable = [each for each in (*self.pop, *infills) if not archive.failed[each.get("so_row")]]
            self.pop = RankAndCrowding().do(
                self.problem, as_population(usable), n_survive=self.pop_size, random_state=self.random_state
            )

    def _set_optimum(self) -> None:
        self.opt = self.ledger.optimum()

    def _post_advance(self) -> None:
        self._set_optimum()
        if self.ledger.is_used_up:  # now, so that a loop on has_next() never meets an empty ask()
            self.termination.terminate()
        self.termination.update(self)
        self.display(self)
        if getattr(self.display, "progress", None):
            self.display.progress.obj.text = progress_text(self)
        if self.save_history:
            self.history.append(self._snapshot())
        self.callback(self)
        self.has_next()
        self.n_iter += 1

    def _snapshot(self) -> Self:
        """A history entry: it shares the problem and the individuals, and holds neither search nor models."""
        state = {**vars(self), "history": None, "callback": None, "display": None}
        del state["ledger"]
        shared = {"problem", "pop", "off", "opt", "sampling", "repair", "method", "_hints"}
        memo = {id(state[name]): state[name] for name in shared}
        entry = memo[id(self)] = object.__new__(type(self))
        vars(entry).update(copy.deepcopy(state, memo))
        return entry
