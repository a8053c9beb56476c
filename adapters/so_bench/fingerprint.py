"""Digests of code and objects, which decide whether a stored run still stands."""

import ast
import hashlib
import inspect
import uuid
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import joblib
from joblib.externals.loky.backend.reduction import dumps

import so_plugins

# These import every method or problem; following them would tie each method to all the others.
_INDEXES = {"so_plugins", "so_plugins.methods", "so_plugins.problems"}


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def source_digest(modules: Iterable[str], root: Path = Path(so_plugins.__file__).parents[1]) -> str:
    """Covers these modules of so_plugins and all that they import, but no comment, docstring or layout."""
    found: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module in found or module in _INDEXES or not module.startswith("so_plugins."):
            continue
        stem = root.joinpath(*module.split("."))
        for path in (stem.with_suffix(".py"), stem / "__init__.py"):
            if path.is_file():
                found[module], imported = _parse(
                    path.read_bytes(), ".".join(path.relative_to(root).parent.parts)
                )
                waiting += imported
    return digest(sorted(found.items()))


@cache
def _parse(source: bytes, package: str) -> tuple[str, tuple[str, ...]]:
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node):
            del node.body[0]
    return digest(ast.unparse(tree)), tuple(_imports(tree, package))


def _imports(tree: ast.AST, package: str) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = [package.rsplit(".", node.level - 1)[0]] if node.level else []
            module = ".".join(parents + ([node.module] if node.module else []))
            yield module
            yield from (f"{module}.{alias.name}" for alias in node.names)


def object_digest(thing: Any) -> str:
    """Covers an object's attributes and the files that define its class.

    Where that cannot be told, the digest is new each time: a run repeated is better than a wrong one reused.
    """
    try:
        files = [_definition(cls) for cls in type(thing).__mro__[:-1]]
        state = {name: value for name, value in vars(thing).items() if name != "cache"}  # pymoo's, of fronts
        try:
            return digest(files, joblib.hash(state))
        except Exception:
            return digest(files, bytes(dumps(state)))  # lambdas and local classes pickle by value
    except Exception:
        return uuid.uuid4().hex[:16]


def _definition(cls: type) -> bytes:
    try:
        return Path(inspect.getfile(cls)).read_bytes()
    except (OSError, TypeError):
        return bytes(dumps(cls))  # typed into a notebook or a prompt
