"""pymoo's repairs, as a filter on the search's proposals."""

import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from so_plugins import Search
from so_plugins._types import Point
from so_pymoo.encoding import Encoding

_REMEMBERED = 10_000


class Repairs:
    """Allows a proposal only if its repaired form is new, so that no evaluation is repeated."""

    def __init__(self, repairs: Sequence[Any], algorithm: Any, encoding: Encoding, search: Search) -> None:
        self.repairs = repairs
        self.algorithm = algorithm
        self.encoding = encoding
        self.search = search
        self.complaint: str | None = None  # about the latest repair that gave no valid point
        self._repaired: dict[bytes, tuple[Point, bytes] | None] = {}

    def __call__(self, point: Point) -> bool:
        if (repaired := self._lookup(self.encoding.key(point))) is None:
            return False
        if self.search.state.noise:
            return True
        pending = (self._lookup(key) for key, _ in self.search.state.open)
        return repaired[1] not in self.search.state.told and all(
            p is None or p[1] != repaired[1] for p in pending
        )

    def repaired(self, point: Point) -> Point:
        """The point to evaluate in the place of an allowed proposal."""
        found = self._lookup(self.encoding.key(point))
        return point if found is None else found[0]

    def apply(self, population: Any, random_state: np.random.Generator) -> Any:
        for repair in self.repairs:
            population = repair(
                self.algorithm.problem, population, random_state=random_state, algorithm=self.algorithm
            )
        return population

    def _lookup(self, key: bytes) -> tuple[Point, bytes] | None:
        if key not in self._repaired:
            if len(self._repaired) > _REMEMBERED + len(self.search.state.open):
                self._repaired = {
                    k: self._repaired[k] for k, _ in self.search.state.open if k in self._repaired
                }
            self._repaired[key] = self._repair(key)
        return self._repaired[key]

    def _repair(self, key: bytes) -> tuple[Point, bytes] | None:
        # Seeded by the point, so that a random repair gives the same answer again in a resumed run.
        random_state = np.random.default_rng(zlib.crc32(key))
        proposal = self.encoding.population([self.encoding.space.write(np.frombuffer(key))])
        X = self.apply(proposal, random_state)[0].X
        try:
            point = self.encoding.point(X, rounded=True)
        except ValueError as error:
            self.complaint = f"the repair returned an invalid point: {error}"
            return None
        return point, self.encoding.key(point)
