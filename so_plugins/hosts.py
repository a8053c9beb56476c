"""All that an adapter may use of the core beside its public names. It is not itself public."""

from so_plugins._types import Array, Indices, Mask, Point
from so_plugins.deadlines import raise_if_deadline, tolerating
from so_plugins.evaluations.archive import Archive
from so_plugins.evaluations.outputs import describe, is_missing, read_outputs
from so_plugins.limits import MAX_CATEGORIES, MAX_EVALUATIONS, check_count, default_budget
from so_plugins.notices import warn_user
from so_plugins.problems.published import PublishedMean, best_published_mean, published_means
from so_plugins.running.evaluator import Evaluated, Evaluator
from so_plugins.running.execution import Execution
from so_plugins.running.loop import keep_results, run
from so_plugins.running.noise import reported_best
from so_plugins.running.objective import check_callable, name_of
from so_plugins.running.progress import standing
from so_plugins.running.result import History, archive_of, make_result, space_of, stop_message
from so_plugins.running.stopping import Stopping
from so_plugins.running.workers.tags import Tag
from so_plugins.running.workers.worker import MAX_TERMINATIONS, WorkerProcess, stop_workers
from so_plugins.search.matching import OUTSIDE
from so_plugins.search.revising import revise
from so_plugins.search.told import Told
from so_plugins.space.constraints import read_constraints
from so_plugins.space.lattice import shift
from so_plugins.space.recoding import is_number
from so_plugins.space.variables import Variable
from so_plugins.storage.journal.contents import Contents, blaming, read_journal
from so_plugins.storage.journal.lines import is_journal
from so_plugins.storage.labels import space_labels
from so_plugins.storage.pickles.constraints import load_constraint, portable, save_constraint
from so_plugins.storage.pickles.kinds import pickled
from so_plugins.storage.tables.table import Table, headings
from so_plugins.storage.tables.warm_start import WarmStart, earlier_results
from so_plugins.storage.tables.writing import write_csv, write_rows
from so_plugins.surrogates.regressor import Regressor
