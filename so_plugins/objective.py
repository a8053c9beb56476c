"""What can be learnt about a user's function without calling it."""

import inspect
from functools import partial
from typing import Any


def check_callable(role: str, function: Any, *arguments: str) -> None:
    """Refuse a function that cannot take these positional arguments, before that costs an evaluation."""
    if not callable(function):
        raise TypeError(f"{role} must be callable, not {function!r}")
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):  # compiled functions may have none
        return
    try:
        signature.bind(*arguments)
    except TypeError as error:
        raise TypeError(f"{role} cannot be called as {role}({', '.join(arguments)}): {error}") from None


def name_of(function: Any) -> str | None:
    """The name under which a journal knows an objective. A lambda has none."""
    while isinstance(function, partial):
        function = function.func
    names = getattr(function, "name", None), getattr(function, "__name__", None)
    name = next((name for name in names if isinstance(name, str)), type(function).__name__)
    return None if name == "<lambda>" else name
