"""C17 and C18: the lightest truss that is stiff enough, by linear finite elements.

Lengths are in mm and forces in kN; volumes are reported in cm³. Nodes are numbered from 0 here.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv

from so_plugins._types import Array, Indices, Mask
from so_plugins.problems.problem import Constrained, define

YOUNGS_MODULUS = 200.0  # kN/mm²
COLLAPSE = 1e6  # mm; reported for a mechanism, so that the constraint stays finite
SINGULAR_PIVOT = 1e-7  # the Cholesky factor's smallest diagonal entry over its largest

PLANE_LIMIT = 8.0
DOME_LIMIT = 10.0
TUBE_DIAMETER = 20.0


@dataclass(frozen=True, eq=False)
class Truss:
    """Pin-jointed bars in two or three dimensions."""

    bars: Indices  # (n_bars, 2): the nodes that each bar joins
    free: Mask  # (n_nodes, n_dimensions): False where a support holds the node
    loads: Array  # (n_nodes, n_dimensions)

    def analyse(self, nodes: Array, areas: Array) -> tuple[float, Array]:
        """Return the volume and the displacement vector of every node."""
        starts, ends = self.bars.T
        spans = nodes[ends] - nodes[starts]
        lengths = np.linalg.norm(spans, axis=1)
        volume = float(areas @ lengths) / 1000

        # Row b turns the free displacements into the elongation of bar b.
        rows, directions = np.arange(len(areas)), spans / lengths[:, None]
        elongation = np.zeros((len(areas), *nodes.shape))
        elongation[rows, ends], elongation[rows, starts] = directions, -directions
        elongation = elongation[:, self.free]
        stiffness = (elongation.T * (YOUNGS_MODULUS * areas / lengths)) @ elongation

        factor, solution, failed = dposv(stiffness, self.loads[self.free])
        pivots = factor.diagonal()
        is_mechanism = failed or pivots.min() < SINGULAR_PIVOT * pivots.max()
        displacements = np.zeros(nodes.shape)
        displacements[self.free] = COLLAPSE if is_mechanism else np.clip(solution, -COLLAPSE, COLLAPSE)
        return volume, displacements


# The thesis holds the last node horizontally, which would leave the truss free to swing about the first.
PLANE = Truss(
    bars=np.array([(node, node + 1) for node in range(6)] + [(node, node + 2) for node in range(5)]),
    free=np.array([(False, False), *[(True, True)] * 5, (True, False)]),
    loads=np.array([(0.0, -load) for load in (280, 0, 210, 0, 280, 0, 310)]),
)

DOME = Truss(
    bars=np.array(
        [(0, node) for node in range(1, 7)]
        + [(node, node % 6 + 1) for node in range(1, 7)]
        + [(node, support) for node in range(1, 7) for support in (7 + (node - 2) % 6, 6 + node)]
    ),
    free=np.array([(True, True, True)] * 7 + [(False, False, False)] * 6),
    loads=np.array([(0.0, 0.0, -load) for load in [40] + [20] * 6 + [0] * 6]),
)
DOME_PLAN = np.array(  # Table C.2
    [
        [0, 250, 125, -125, -250, -125, 125, 433.01, 0, -433.01, -433.01, 0, 433.01],
        [0, 0, 216.51, 216.51, 0, -216.51, -216.51, 250, 500, 250, -250, -500, -250],
    ]
).T


def plane_truss(x: Array) -> Constrained:
    """Eleven side lengths of square bars, then three heights; a constraint for each node that can move."""
    sides, heights = x[:11], x[11:]
    nodes = np.column_stack([1800.0 * np.arange(7), np.zeros(7)])  # Table C.1
    nodes[1::2, 1] = heights
    volume, displacements = PLANE.analyse(nodes, sides**2)
    return volume, np.linalg.norm(displacements[1:], axis=1) - PLANE_LIMIT


def dome(x: Array) -> Constrained:
    """24 wall thicknesses of tubes, then seven heights; one constraint, on the apex."""
    walls, heights = x[:24], x[24:]
    nodes = np.column_stack([DOME_PLAN, np.concatenate([heights, np.zeros(6)])])
    volume, displacements = DOME.analyse(nodes, np.pi * walls * (TUBE_DIAMETER - walls))
    return volume, np.array([np.linalg.norm(displacements[0]) - DOME_LIMIT])


PROBLEMS = (
    define(
        "C17",
        plane_truss,
        integers=[(10, 60)] * 11,
        reals=[(2000, 3200)] * 3,
        n_constraints=6,
        synthetic=True,
    ),
    define("C18", dome, integers=[(1, 10)] * 24, reals=[(0, 1000)] * 7, n_constraints=1, synthetic=True),
)
