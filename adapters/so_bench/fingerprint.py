"""Digests of code and objects, which decide whether a stored run still stands."""

import ast
import hashlib
import inspect
import io
import pickle
import uuid
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from joblib.externals.loky.backend.reduction import dumps

import so_plugins

_ROOT = Path(so_plugins.__file__).parents[1]
# These import every method or problem; following them would tie each method to all the others.
_INDEXES = {"so_plugins", "so_plugins.methods", "so_plugins.problems"}


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def source_digest(modules: Iterable[str], root: Path = _ROOT, within: str = "so_plugins.") -> str:
    """Covers these modules under `root` and all that they import, but no comment, docstring or layout."""
    found: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module in found or module in _INDEXES or not (module and module.startswith(within)):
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


def file_digest(path: Path) -> str:
    """Covers a user's file, and the modules beside it that it imports."""
    content = path.read_bytes()
    try:
        return digest(content, source_digest(_parse(content, "")[1], path.parent, within=""))
    except SyntaxError:
        return digest(content)  # loading the file will report it


class _Describer(pickle.Pickler):
    """Pickles a class or function as the code that defines it, where pickle would write only its name."""

    def persistent_id(self, thing: Any) -> Any:
        if isinstance(thing, ModuleType):
            return thing.__name__
        if isinstance(thing, type):
            return thing.__qualname__, [_definition(cls) for cls in thing.__mro__[:-1]]
        if isinstance(thing, FunctionType):
            captured = [cell.cell_contents for cell in thing.__closure__ or ()]
            return thing.__code__.co_firstlineno, _definition(thing), captured, thing.__defaults__
        return None


def object_digest(thing: Any) -> str:
    """Covers an object's attributes, and the files that define its classes and functions.

    Where that cannot be told, the digest is new each time: a run repeated is better than a wrong one reused.
    """
    state = {name: value for name, value in vars(thing).items() if name != "cache"}  # pymoo's, of fronts
    description = io.BytesIO()
    try:
        _Describer(description).dump((type(thing), state))
    except Exception:
        return uuid.uuid4().hex[:16]
    return digest(hashlib.sha256(description.getvalue()).digest())


def _definition(thing: Any) -> str:
    try:
        return digest(Path(inspect.getfile(thing)).read_bytes())
    except (OSError, TypeError):
        return digest(bytes(dumps(thing)))  # built in, or typed into a notebook
