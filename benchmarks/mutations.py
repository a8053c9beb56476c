"""Checks that the tests notice wrong decisions of SO: python benchmarks/mutations.py [WORD ...]

Each mutation is made in a temporary copy of the source, and its tests must then fail. With words, only the
mutations whose names hold one of them are made.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]
SO, PARETO = "methods/default/single/", "methods/default/pareto/"
LOCAL, GLOBAL = "methods/default/test_local_steps.py", "methods/default/test_global_steps.py"
SELECTION, FRONT = "methods/default/test_operator_selection.py", "methods/default/pareto/test_steps.py"

# By name: the file under so_plugins/, the old text, the new text, and the tests under tests/.
# fmt: off
MUTATIONS = {
    "wide: no chance of feasibility":
        (SO + "global_search.py", "log_chances += log_ndtr(", "_ = log_ndtr(", GLOBAL),
    "wide: no kriging believer":
        (SO + "global_search.py", "self.fitted.believing(E, self.is_noisy)", "self.fitted", GLOBAL),
    "wide: the mean in place of expected improvement":
        (SO + "global_search.py", "log_expected_improvement(mean, std, target)", "-mean", GLOBAL),
    "wide: an infeasible incumbent":
        (SO + "global_search.py", "| (not view.has_feasible)", "| True", GLOBAL),
    "wide: failures exclude nothing":
        (SO + "global_search.py", "nearness_to_rejection(E) > 0", "nearness_to_rejection(E) > 9", GLOBAL),
    "wide: the model's minimum is not evaluated last":
        (SO + "global_search.py", " or number == view.state.budget", "", GLOBAL),
    "coordinate: any number of variables moves":
        (SO + "global_search.py", "view.rng, moved", "view.rng, moved | True", GLOBAL),
    "lattice: the reals are not solved for":
        (SO + "lattice.py", "solved.append(solution.u)", "solved.append(u)", GLOBAL),
    "lattice: the worst candidate first":
        (SO + "lattice.py", "U[model.rank(U, NEGLIGIBLE)]", "U[model.rank(U)[::-1]]", GLOBAL),
    "restart: from the worst point":
        (SO + "multistart.py", "np.argsort(_start_merit(", "np.argsort(-_start_merit(", GLOBAL),
    "restart: goes on into a known basin":
        (SO + "multistart.py", "if gap < first_radius(", "if gap < 0 * first_radius(", GLOBAL),
    "restart: never takes over":
        (SO + "strategy.py", "region is self.multistart.current:", "False:", GLOBAL),
    "local: the radius never grows":
        (SO + "trust_region.py", "settings.INCREASE if ratio > settings.GOOD_RATIO else 1", "1", LOCAL),
    "local: the radius never shrinks after a failure":
        (SO + "trust_region.py", "self.radius = settings.DECREASE * min(", "self.radius = min(", LOCAL),
    "local: shrinks among badly poised points":
        (SO + "trust_region.py", "<= settings.POISED:", "< -1:", LOCAL),
    "local: the centre moves to a worse point":
        (SO + "trust_region.py", "if new < current:", "if True:", LOCAL),
    "local: follows a gain within the noise":
        (SO + "strategy.py", "settings.SIGNIFICANT_GAIN * self.noise.level", "0", LOCAL),
    "border: ignored":
        (SO + "border.py", "self.chance(Z) ** settings.RISK_AVERSION", "1", LOCAL),
    "probe: any change is noise":
        (SO + "noise.py", "change > settings.PROBE_LIMIT * replicate.usual_change", "change > 0", LOCAL),
    "probe: a narrow well is noise":
        (SO + "noise.py", "if replicate.stands_alone and", "if False and", LOCAL),
    "selection: the least credit leads":
        (SO + "operator_selection.py", "self.charge(max(steps", "self.charge(min(steps", SELECTION),
    "selection: the local step misses batches":
        (SO + "strategy.py", "n > 1  #", "False  #", SELECTION),
    "selection: restarts at the end of the budget":
        (SO + "strategy.py", "(is_early or self.multistart.current)", "True", SELECTION),
    "front: the constraint margin has the wrong sign":
        (PARETO + "predictions.py", "(C + self._margins)", "(C - self._margins)", FRONT),
    "front: constraints and failures are ignored":
        (PARETO + "predictions.py", "Prediction(Z, G, C", "Prediction(Z, G - 9, C", FRONT),
    "front: the least hypervolume first":
        (PARETO + "steps.py", "highest_first(gains)", "highest_first(-gains)", FRONT),
    "front: pending points do not count":
        (PARETO + "steps.py", "if len(self.pending):", "if False:", FRONT),
    "front: no lower confidence bound":
        (PARETO + "steps.py", "n_stds=settings.WIDEST_BOUND ** self.rng.random()", "n_stds=0.0", FRONT),
    "front: exploring next to known points":
        (PARETO + "steps.py", "highest_first(self.taken", "highest_first(-self.taken", FRONT),
    "stopping: the target ignores maximize":
        ("running/stopping.py", "archive.signs * np.ravel(", "np.ravel(", "running/test_stopping.py"),
}
# fmt: on


def run_tests(copy, *paths):
    """pytest's exit code: 0 if all pass, 1 if a test fails, and more if they could not run."""
    # Python would take a mutant's bytecode for that of a file of the same size and second.
    environment = {"PYTHONPATH": f"{copy}{os.pathsep}{copy / 'adapters'}", "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-m", "pytest", "-x", *(f"tests/{path}" for path in paths)]
    return subprocess.run(command, cwd=copy, env=os.environ | environment, capture_output=True).returncode


def verdict(copy, file, old, new, tests):
    path = copy / "so_plugins" / file
    source = path.read_text() if path.exists() else ""
    if source.count(old) != 1:
        return f"the old text occurs {source.count(old)} times in {file}"
    path.write_text(source.replace(old, new))
    code = run_tests(copy, tests)
    path.write_text(source)
    return {0: "survived", 1: "killed"}.get(code, "the tests could not run")


def main(words):
    chosen = {name: row for name, row in MUTATIONS.items() if not words or any(w in name for w in words)}
    if not chosen:
        sys.exit(f"No mutation's name holds any of {words}.")
    with TemporaryDirectory() as folder:
        copy, n_killed = Path(folder), 0
        for name in ("so_plugins", "adapters", "tests"):
            shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", copy)
        if run_tests(copy, *sorted({tests for *_, tests in chosen.values()})):
            sys.exit("The tests fail without any mutation.")
        for name, row in chosen.items():
            result = verdict(copy, *row)
            n_killed += result == "killed"
            print(f"{name:55}{result}", flush=True)
    print(f"{n_killed} of {len(chosen)} mutants were killed.")
    sys.exit(n_killed < len(chosen))


if __name__ == "__main__":
    main(sys.argv[1:])
