"""Solutions: as the arcs that they use, in a file's own labels, and their cost."""

import math
from typing import Any

import numpy as np

from qbound.model.arrays import Ints
from qbound.model.errors import CheckError
from qbound.model.instance import Instance


def cycles_of(successor: Ints) -> list[list[int]]:
    """A permutation's cycles, each from its least node."""
    onward, cycles = successor.tolist(), []
    for start in range(len(onward)):
        cycle, node = [], start
        while onward[node] >= 0:
            cycle.append(node)
            onward[node], node = -1, onward[node]
        if cycle:
            cycles.append(cycle)
    return cycles


def cost_of(instance: Instance, arcs: Ints) -> float:
    """The cost of a solution with these arcs, rounded once; infinite if anything is forbidden."""
    graph, pairs = instance.graph, instance.pairs
    used, leaving = np.zeros(graph.m, dtype=bool), np.full(graph.n, -1)
    used[arcs], leaving[graph.tail[arcs]] = True, arcs
    onward = leaving[graph.head[arcs]]
    turns = instance.turn_costs_of(arcs[onward >= 0], onward[onward >= 0])
    general = pairs.cost[used[pairs.first] & used[pairs.second]]
    return math.fsum(np.concatenate((instance.arc_cost[arcs], turns, general)).tolist())


def solution_arcs(instance: Instance, successor: Ints) -> Ints | None:
    """The arcs from each node to its successor, or None if one is missing."""
    tails = np.arange(instance.n)
    if instance.problem == "path" and instance.ends is not None:  # drop the loops and the arc back
        tails = tails[(successor != tails) & (tails != instance.ends[1])]
    arcs = instance.graph.find_arcs(tails, successor[tails])
    return None if np.any(arcs < 0) else arcs


def labelled(instance: Instance, arcs: Ints) -> list[Any]:
    """A list of cycles, or one flat list for a permutation or a path."""
    graph = instance.graph
    successor = np.full(graph.n, -1)
    successor[graph.tail[arcs]] = graph.head[arcs]
    if instance.problem == "assignment":
        return [graph.labels[node] for node in successor.tolist()]
    if instance.problem == "path":
        assert instance.ends is not None
        nodes = [instance.ends[0]]
        while successor[nodes[-1]] >= 0:
            nodes.append(int(successor[nodes[-1]]))
        return [graph.labels[node] for node in nodes]
    return [[graph.labels[node] for node in cycle] for cycle in cycles_of(successor)]


def arcs_of(instance: Instance, solution: list[Any]) -> Ints:
    """The arcs of a labelled solution. Raises CheckError unless it is one of the problem's."""
    graph, problem = instance.graph, instance.problem
    number = {label: node for node, label in enumerate(graph.labels)}

    def nodes_of(labels: Any) -> list[int]:
        if not isinstance(labels, list) or not labels:
            raise CheckError(f"the solution does not have the form of a {problem}")
        for label in labels:
            if type(label) not in (int, str) or label not in number:
                raise CheckError(f"the solution has the unknown node {label!r}")
        return [number[label] for label in labels]

    if problem == "path":
        visited = nodes_of(solution)
        tails, heads = visited[:-1], visited[1:]
        if (visited[0], visited[-1]) != instance.ends:
            raise CheckError("the solution does not run from the source to the target")
    elif problem == "assignment":
        tails, heads = list(range(graph.n)), (visited := nodes_of(solution))
    else:
        cycles = [nodes_of(cycle) for cycle in solution]
        tails = visited = [node for cycle in cycles for node in cycle]
        heads = [node for cycle in cycles for node in cycle[1:] + cycle[:1]]
        if problem == "tour" and len(cycles) != 1:
            raise CheckError(f"the solution has {len(cycles)} cycles, but a tour is one")
    visits = np.bincount(np.array(visited, dtype=np.int64), minlength=graph.n)
    if visits.max() > 1:
        raise CheckError(f"the solution repeats node {graph.names(np.flatnonzero(visits > 1))}")
    if problem != "path" and visits.min() == 0:
        raise CheckError(f"the solution misses node {graph.names(np.flatnonzero(visits == 0))}")
    arcs = graph.find_arcs(np.array(tails, dtype=np.int64), np.array(heads, dtype=np.int64))
    for tail, head in [(tails[k], heads[k]) for k in np.flatnonzero(arcs < 0)[:1]]:
        raise CheckError(
            f"the solution uses {graph.labels[tail]} -> {graph.labels[head]}, which is no arc"
        )
    return arcs
