"""Specs of the form `name:option=value,option=value`, and help with misspelt names."""

import ast
import difflib
import re
from collections.abc import Iterable, Mapping
from typing import Any

_WORDS = {"true": True, "false": False, "none": None}


def split_spec(spec: str) -> tuple[str, dict[str, Any]]:
    """A value is a Python literal where it reads as one, and text otherwise."""
    name, _, rest = spec.partition(":")
    options = {}
    for item in re.split(r"[,:](?=\s*\w+\s*=)", rest) if rest else []:
        option, equals, text = (part.strip() for part in item.partition("="))
        if not (equals and text and option.isidentifier()):
            raise ValueError(f"cannot read {item!r} in {spec!r}: write options as name:option=value,...")
        try:
            options[option] = ast.literal_eval(text)
        except (ValueError, SyntaxError):
            options[option] = _WORDS.get(text.lower(), text)
    return name.strip(), options


def join_spec(name: str, options: Mapping[str, Any]) -> str:
    """The one spelling of a spec, whatever the order of its options."""
    listed = ",".join(f"{option}={options[option]}" for option in sorted(options))
    return f"{name}:{listed}" if listed else name


def unknown(kind: str, name: str, known: Iterable[str]) -> ValueError:
    spelling = {each.lower(): each for each in known}
    nearest = [spelling[each] for each in difflib.get_close_matches(name.lower(), spelling, cutoff=0.5)]
    if nearest:
        return ValueError(f"unknown {kind} {name!r}; did you mean {' or '.join(nearest)}?")
    if 0 < len(spelling) <= 30:
        return ValueError(f"unknown {kind} {name!r}; choose from {', '.join(spelling.values())}")
    return ValueError(f"unknown {kind} {name!r}")
