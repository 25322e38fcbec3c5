"""The geometry of turns between points in the plane."""

import numpy as np

from qbound.model.arrays import Floats
from qbound.model.graph import Graph


def angles_and_lengths(graph: Graph, points: Floats) -> tuple[Floats, Floats]:
    """For each turn, its change of direction in radians and the mean length of its two arcs."""
    dx, dy = (points[graph.head] - points[graph.tail]).T
    length = np.sqrt(dx * dx + dy * dy)
    first, second = graph.turns
    # Unlike arccos, arctan2 is exact for straight runs and accurate near them.
    cross = dx[first] * dy[second] - dy[first] * dx[second]
    dot = dx[first] * dx[second] + dy[first] * dy[second] + 0.0  # -0 would read as a U-turn
    return np.arctan2(np.abs(cross), dot), (length[first] + length[second]) / 2
