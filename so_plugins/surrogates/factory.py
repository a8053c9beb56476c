"""From what a user passes as `surrogate=` to a fresh model."""

from copy import deepcopy

from so_plugins.surrogates.base import Surrogate
from so_plugins.surrogates.rbf import RBF


def make_surrogate(spec: object) -> Surrogate:
    """Turn "R" or a Surrogate into a fresh Surrogate."""
    if isinstance(spec, Surrogate):
        return deepcopy(spec)
    if isinstance(spec, str) and spec.upper() == "R":
        return RBF()
    raise ValueError(f"unknown surrogate {spec!r}")
