"""Angle-distance instances: random points, with costs for turning and for travelling."""

import math
from fractions import Fraction

import numpy as np

from qbound.generators.draws import Draws, chosen_arcs, require_size
from qbound.model.costs.geometry import AngleCosts
from qbound.model.costs.points import PointCosts
from qbound.model.instance import Instance

_SIDE = 500
_ANGLE_WEIGHT = 40


def angle_distance(nodes: int, density: float, seed: int = 0) -> Instance:
    """Points in {0, ..., 500}², joined by exactly ⌈density·n(n−1)⌉ random arcs.

    A turn by the angle α between arcs of lengths d and d′ costs ⌈(40α + (d + d′)/2) / 10⌉.
    """
    require_size(nodes, density)
    draws = Draws(seed)
    points = draws.integers(0, _SIDE, 2 * nodes).reshape(nodes, 2).astype(np.float64)
    possible = nodes * (nodes - 1)
    # In decimals, since 0.1 as a float is a little more than a tenth.
    count = math.ceil(Fraction(str(density)) * possible)
    chosen = np.zeros(possible, dtype=bool)
    chosen[np.argsort(draws.uniform(possible), kind="stable")[:count]] = True
    graph = chosen_arcs(nodes, chosen)
    cost = PointCosts(graph, points, angles=AngleCosts(_ANGLE_WEIGHT, 1)).turns
    return Instance(
        graph,
        turn_cost=np.ceil(cost / 10),
        name=f"angle-distance-n{nodes}-p{density:g}-s{seed}",
        coordinates=points,
    )
