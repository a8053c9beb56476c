"""Categories as text, for the files that we write: the same text in every process."""

import re
from typing import Any

import numpy as np

from so_plugins.variables import Categorical

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def option_labels(variable: Categorical) -> list[str]:
    """A distinct label for each option. Options that look alike are numbered in their order."""
    labels: dict[str, None] = {}
    for option in variable.options:
        label = text = str.__str__(option) if isinstance(option, str) else _describe(option)
        count = 1
        while label in labels:
            count += 1
            label = f"{text} #{count}"
        labels[label] = None
    return list(labels)


def _describe(value: Any) -> str:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, set | frozenset):  # their order changes from one process to the next
        return "{" + ", ".join(sorted(map(_describe, value))) + "}"
    if type(value) is dict:
        return "{" + ", ".join(f"{_describe(key)}: {_describe(item)}" for key, item in value.items()) + "}"
    if type(value) in (list, tuple):
        items = ", ".join(map(_describe, value))
        return f"[{items}]" if isinstance(value, list) else f"({items}{',' * (len(value) == 1)})"
    return _ADDRESS.sub("", repr(value))
