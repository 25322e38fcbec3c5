"""Finding out that an instance has no cover, and saying why."""

from typing import NamedTuple

import numpy as np

from qbound.certificates.hall import neighbours
from qbound.engines.matching import Matching
from qbound.model.graph import Graph
from qbound.model.instance import Instance
from qbound.model.relaxation import live_arcs
from qbound.model.result import Certificate


class Obstacle(NamedTuple):
    certificate: Certificate
    message: str


def find_obstacle(instance: Instance) -> Obstacle | None:
    """Nodes that rule out a cover, by the graph alone or once dead-end arcs are gone."""
    if obstacle := _hall_obstacle(instance.graph, "no cycle cover exists:"):
        return obstacle
    live = live_arcs(instance)
    if live.all():
        return None
    opening = f"{forbidden_message(instance)}: without the arcs that lead into dead ends,"
    return _hall_obstacle(instance.graph.subgraph(live), opening)


def _hall_obstacle(graph: Graph, opening: str) -> Obstacle | None:
    if (hall := Matching(graph).obstacle) is None:
        return None
    nodes = np.sort(hall.nodes)
    others = neighbours(graph, nodes, hall.as_heads)
    if len(nodes) == 1:
        cause = f"no arc {'enters' if hall.as_heads else 'leaves'} node {graph.names(nodes)}"
    else:
        verb = "can be reached only from" if hall.as_heads else "lead only to"
        count = "node" if len(others) == 1 else f"the {len(others)} nodes"
        cause = f"the {len(nodes)} nodes {graph.names(nodes)} {verb} {count} {graph.names(others)}"
    certificate = {"kind": "hall", "as_heads": int(hall.as_heads), "nodes": nodes}
    return Obstacle(certificate, f"{opening} {cause}")


def forbidden_message(instance: Instance) -> str:
    """That forbidden entries leave no solution, and where they are."""
    graph = instance.graph
    first, second, cost = instance.entries()
    first, second = first[cost == np.inf], second[cost == np.inf]
    apart = graph.head[first] != graph.tail[second]
    nodes = np.union1d(graph.head[first], graph.tail[second[apart]])
    what = "turns and pairs" if apart.any() else "turns"
    where = f"node{'s' if len(nodes) > 1 else ''} {graph.names(nodes)}"
    return f"no {instance.problem} exists that avoids the forbidden {what} at {where}"
