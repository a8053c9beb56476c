"""From what a user passes as `surrogate=` to a fresh model."""

from collections.abc import Callable, Mapping
from copy import deepcopy

from so_plugins.surrogates.base import Surrogate, check_choice
from so_plugins.surrogates.evidence import RULES
from so_plugins.surrogates.kriging import Kriging
from so_plugins.surrogates.mars import MARS
from so_plugins.surrogates.mixture import Mixture
from so_plugins.surrogates.polynomial import Polynomial
from so_plugins.surrogates.rbf import RBF
from so_plugins.surrogates.regressor import Regressor

# Table 3.1
LETTERS: dict[str, Callable[[], Surrogate]] = {
    "R": RBF,
    "K": lambda: Kriging("gaussian"),
    "M": MARS,
    "P": lambda: Polynomial(3),
}


def make_surrogate(spec: object, rule: str = "dempster") -> Surrogate:
    """Return a model that shares nothing with `spec`.

    Args:
        spec: a letter ("R" cubic RBF, "K" kriging with Gaussian correlation, "M" MARS, "P" full cubic
            polynomial), a Surrogate or a scikit-learn regressor. Several letters, a list of such specs or a
            dict of them by name give a `Mixture`.
        rule: how a mixture built here combines its evidence.
    """
    check_choice("rule", rule, RULES)
    members = make_members(spec)
    return Mixture(members, rule=rule) if len(members) > 1 else members.popitem()[1]


def make_members(spec: object) -> dict[str, Surrogate]:
    """The models that `spec` lists, by name."""
    if isinstance(spec, Mapping) and spec:
        return {str(name): make_surrogate(member) for name, member in spec.items()}
    if isinstance(spec, list | tuple) and spec:
        members: dict[str, Surrogate] = {}
        for item in spec:
            for name, member in make_members(item).items():
                members[f"{name} {len(members) + 1}" if name in members else name] = member
        return members
    if isinstance(spec, str) and spec and sorted(spec.upper()) == sorted(LETTERS.keys() & set(spec.upper())):
        return {letter: LETTERS[letter]() for letter in spec.upper()}
    if isinstance(spec, type):
        raise ValueError(f"the surrogate must be an object, not a class: write {spec.__name__}()")
    if isinstance(spec, Surrogate):
        return {type(spec).__name__: deepcopy(spec)}
    if hasattr(spec, "fit") and hasattr(spec, "predict"):
        return {type(spec).__name__: Regressor(spec)}
    raise ValueError(
        f"unknown surrogate {spec!r}; give different letters out of R (RBF), K (kriging), M (MARS) and "
        "P (polynomial), a Surrogate, a scikit-learn regressor, or a list of these"
    )
