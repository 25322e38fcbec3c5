"""Reload instances: coloured arcs, with a cost for each change of colour."""

import numpy as np

from qbound.generators.draws import Draws, require_whole
from qbound.model.instance import Instance


def reload(
    nodes: int, density: float = 1.0, seed: int = 0, *, colors: int = 20, max_cost: int = 10
) -> Instance:
    """Each arc has a uniform colour, and a turn pays for a change of colour.

    The price of changing between two colours is uniform in 1 to `max_cost`, the same both ways.
    """
    require_whole(colors, "colors", 1, 1000)
    draws = Draws(seed)
    graph = draws.graph(nodes, density)
    color = draws.integers(0, colors - 1, graph.m)
    price = np.triu(draws.costs(1, max_cost, colors**2).reshape(colors, colors), 1)
    first, second = graph.turns
    turn_cost = (price + price.T)[color[first], color[second]]
    return Instance(graph, turn_cost=turn_cost, name=f"reload-n{nodes}-p{density:g}-s{seed}")
