"""Polynomial regression (section 1.2.2)."""

import numpy as np

from so_plugins._types import Array
from so_plugins.surrogates.base import Schedule, check_choice, spans
from so_plugins.surrogates.kernel_model import KernelModel

RIDGE = 1e-8


class Polynomial(KernelModel):
    """A least-squares polynomial; of several that fit equally well, the one with the smallest coefficients.

    A full cubic in 30 variables has 5,456 terms, so they are never formed. The fit is a ridge regression with
    a vanishing penalty, solved through the inner products of the terms.

    Args:
        degree: 1, 2 or 3.
        interactions: False keeps only powers of single variables.
        max_points: beyond this many, a subset is fitted that favours low values of the first output.
    """

    def __init__(self, degree: int = 2, *, interactions: bool = True, max_points: int = 1000) -> None:
        check_choice("degree", degree, (1, 2, 3))
        super().__init__("constant", "constant", max_points)
        self.degree, self.interactions = int(degree), interactions
        self._schedule = Schedule()

    def _tune(self, Y: Array, n_known: int) -> bool:
        due = self._schedule.is_due(self._all_X, n_known)
        if due:
            self._centre, self._scale = self._sites.mean(axis=0), spans(self._sites) / 2
        self._site_powers = self._powers(self._sites)
        return due

    def _powers(self, X: Array) -> Array:
        """Scaled so that inner products are of order 1, and high degrees cost more than low ones."""
        scaled = (X - self._centre) / self._scale
        if not self.interactions:
            scaled = np.hstack([scaled**power for power in range(1, self.degree + 1)])
        powers: Array = scaled / np.sqrt(X.shape[1])
        return powers

    def _kernel(self, X: Array) -> Array:
        products = self._powers(X) @ self._site_powers.T
        kernel = products
        for _ in range(self.degree - 1 if self.interactions else 0):
            kernel = kernel + 1.0
            kernel *= products
        return kernel

    def _exact_kernel(self, X: Array, gaps: Array | None = None) -> Array:
        return self._kernel(X)

    def _twin_scale(self, X: Array) -> Array:
        return spans(X)

    def _nugget(self, kernel: Array) -> float:
        return RIDGE
