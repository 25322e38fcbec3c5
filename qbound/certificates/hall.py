"""Proofs that no cover exists: a set of nodes with fewer possible neighbours than members."""

from collections.abc import Sequence

import numpy as np

from qbound.certificates.exact import integers
from qbound.model.arrays import Ints, ranges
from qbound.model.errors import CheckError
from qbound.model.graph import Graph
from qbound.model.instance import Instance
from qbound.model.relaxation import live_arcs
from qbound.model.result import Certificate


def neighbours(graph: Graph, nodes: Ints, as_heads: bool) -> Ints:
    """The nodes' successors, or their predecessors if they count as heads."""
    if as_heads:
        arcs = graph.in_order[ranges(graph.in_start[nodes], graph.in_degree[nodes])]
        return np.unique(graph.tail[arcs])
    return np.unique(graph.head[ranges(graph.out_start[nodes], graph.out_degree[nodes])])


def verify_no_cover(instance: Instance, certificate: Certificate) -> None:
    graph = instance.graph.subgraph(live_arcs(instance))
    nodes = np.unique(integers(certificate, "nodes", (-1,), 0, graph.n - 1))
    as_heads = bool(integers(certificate, "as_heads", (), 0, 1))
    if len(neighbours(graph, nodes, as_heads)) >= len(nodes):
        raise CheckError("the certificate's nodes do not rule out a cover")


def verify_no_tour(instance: Instance, certificate: Certificate) -> None:
    """A tour leaves every set of nodes but the whole."""
    graph = instance.graph.subgraph(live_arcs(instance))
    nodes = np.unique(integers(certificate, "nodes", (-1,), 0, graph.n - 1))
    trapped = np.isin(neighbours(graph, nodes, False), nodes).all()
    if instance.problem != "tour" or not 0 < len(nodes) < graph.n or not trapped:
        raise CheckError("the certificate's nodes do not rule out a tour")


class Completions:
    """Checks proofs that some arcs cannot be completed to a cover."""

    def __init__(self, graph: Graph) -> None:
        self._ends = (graph.tail.tolist(), graph.head.tolist())
        self._arcs = (list(range(graph.m)), graph.in_order.tolist())
        self._start = (graph.out_start.tolist(), graph.in_start.tolist())

    def impossible(
        self, forced: set[int], banned: int | None, as_heads: bool, nodes: Sequence[int]
    ) -> bool:
        """Whether the forced arcs clash, or leave the nodes too few neighbours."""
        near, far = self._ends[as_heads], self._ends[not as_heads]
        served, taken = {near[arc] for arc in forced}, {far[arc] for arc in forced}
        if banned in forced or min(len(served), len(taken)) < len(forced):
            return True
        arcs, start = self._arcs[as_heads], self._start[as_heads]
        needy = set(nodes) - served
        offered = {far[a] for i in needy for a in arcs[start[i] : start[i + 1]] if a != banned}
        return len(offered - taken) < len(needy)
