"""Manhattan instances: a torus of one-way streets with uniform turn costs."""

import math
from collections.abc import Sequence

import numpy as np

from qbound.generators.draws import Draws, require_whole
from qbound.model.errors import InputError
from qbound.model.graph import Graph
from qbound.model.instance import Instance
from qbound.model.memory import require_memory


def manhattan(
    dims: Sequence[int], seed: int = 0, *, min_cost: int = 1, max_cost: int = 10
) -> Instance:
    """A grid with these side lengths, in which one arc leaves each node along each axis.

    The arc steps forward if the node's other coordinates sum to an even number, and back
    otherwise, wrapping round at the edge.
    """
    if not isinstance(dims, list | tuple) or not dims:
        raise InputError(f"dims must be a list of side lengths, not {dims!r}")
    for side in dims:
        require_whole(side, "each side", 2, 10**7)
    n, shape = math.prod(dims), "x".join(map(str, dims))
    require_memory(100 * min(n, 10**30) * len(dims) ** 2, f"a {shape} grid")

    position = np.array(np.unravel_index(np.arange(n), dims))
    heads = []
    for axis, side in enumerate(dims):
        moved = position.copy()
        others = position.sum(axis=0) - position[axis]
        moved[axis] = (position[axis] + np.where(others % 2 == 0, 1, -1)) % side
        heads.append(np.ravel_multi_index(tuple(moved), dims))
    head = np.sort(np.column_stack(heads), axis=1).ravel()
    graph = Graph(range(n), np.repeat(np.arange(n), len(dims)), head)
    return Instance(
        graph,
        turn_cost=Draws(seed).costs(min_cost, max_cost, graph.turn_count),
        name=f"manhattan-{shape}-s{seed}",
        coordinates=position.T.astype(np.float64),
    )
