"""Erdős–Rényi instances: a G(n, p) digraph with uniform turn costs."""

from qbound.generators.draws import Draws
from qbound.model.instance import Instance


def erdos_renyi(
    nodes: int, density: float, seed: int = 0, *, min_cost: int = 1, max_cost: int = 100
) -> Instance:
    """Each arc is present with probability `density`, and each turn has a uniform whole cost."""
    draws = Draws(seed)
    graph = draws.graph(nodes, density)
    turn_cost = draws.costs(min_cost, max_cost, graph.turn_count)
    return Instance(graph, turn_cost=turn_cost, name=f"erdos-renyi-n{nodes}-p{density:g}-s{seed}")
