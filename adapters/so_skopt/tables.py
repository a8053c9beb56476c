"""The core's CSV tables, by way of skopt's dimensions and results."""

import os
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

import so_plugins.table
from so_plugins._types import Array, Point
from so_plugins.table import Table, write_csv
from so_skopt.arguments import warn
from so_skopt.dimensions import Dimensions

Path = str | os.PathLike[str]


def to_csv(result: OptimizeResult, path: Path) -> None:
    """Write a result, ours or skopt's own, as a table that spreadsheets open and `warm_start=` reads."""
    dimensions = Dimensions(result.space)
    n = len(result.x_iters)
    F = np.asarray(result.get("objective_vals", result.func_vals), dtype=float).reshape(n, 1)
    G = result.get("constraint_vals", np.empty((n, 0)))
    table = Table([dimensions.to_core(point) for point in result.x_iters], F, G, np.empty((n, 0)))
    errors = result.get("errors")
    notes = {"error": [errors.get(row, "") for row in range(n)]} if errors else None
    write_csv(path, dimensions.core, table, notes)


def read_csv(path: Path, dimensions: Any, *, n_constraints: int = 0, **options: Any) -> Table:
    """Read a table for `warm_start=` that needs `so_plugins.read_csv`'s columns, encoding or decimal."""
    space = Dimensions(dimensions).core
    return so_plugins.table.read_csv(path, space, n_constraints=n_constraints, **options)


def earlier_results(
    source: Path | Table | None, dimensions: Dimensions, n_constraints: int
) -> list[tuple[Point, float, Array]]:
    """The point, f and g of each row that today's space holds."""
    if source is None:
        return []
    if not isinstance(source, Table):
        source = so_plugins.table.read_csv(source, dimensions.core, n_constraints=n_constraints)
    if (source.F.shape[1], source.G.shape[1], source.H.shape[1]) != (1, n_constraints, 0):
        raise ValueError("warm_start was read for another problem: its objectives or constraints differ")
    rows = zip(map(dimensions.to_core, source.points), source.F[:, 0].tolist(), source.G, strict=True)
    kept = [row for row in rows if dimensions.allows(row[0])]
    if n_rejected := len(source.points) - len(kept):
        warn(f"warm_start: left out {n_rejected} of {len(source.points)} rows that space_constraint rejects")
    return kept
