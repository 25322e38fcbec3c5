"""Valid inequalities on the arcs x and turns y of a solution, each named by a family and nodes.

    skew (i, j)          y(i,j,i) ≤ y(j,i,j)
    block (i, j, l)      x(i,j) + x(j,l) − y(i,j,l) + Σ over k ≠ j of y(i,k,l) ≤ 1
    triangle (i, k, j)   y(i,j,k) + y(k,i,j) − y(j,k,i) ≤ x(i,j)
    subtour S            x(S) ≤ |S| − 1
    detour S             x(S) + the turns that leave S and come straight back ≤ |S| − 1

The last two hold for tours only, and `detour` needs |S| < n/2. A tour on more than three nodes
has no triangle, so its inequality drops the term y(j,k,i). Reversing a cut's nodes gives the same
inequality for the reversed solution.
"""

from typing import Any, NamedTuple

import numpy as np

from qbound.certificates.exact import Grid, field, integers, total
from qbound.model.arrays import Ints, ranges
from qbound.model.errors import CheckError
from qbound.model.graph import Graph
from qbound.model.instance import Instance
from qbound.model.result import Certificate

_NONE = np.zeros(0, dtype=np.int64)
FAMILIES = ("skew", "block", "triangle", "subtour", "detour")  # proof files hold their numbers
_ARITY = {"skew": 2, "block": 3, "triangle": 3}


class Cut(NamedTuple):
    family: str
    nodes: tuple[int, ...]


class Inequality(NamedTuple):
    """Σ arc_sign·x(arcs) + Σ turn_signs·y(turns) ≤ rhs. No arc or turn comes twice."""

    arcs: Ints
    arc_sign: int
    turns: Ints
    turn_signs: Ints
    rhs: int


def inequality(instance: Instance, cut: Cut) -> Inequality:
    """The cut's terms. Those on arcs that the graph lacks are 0, and left out."""
    graph, nodes = instance.graph, np.array(cut.nodes)
    if cut.family == "skew":
        i, j = nodes
        return Inequality(_NONE, 1, *_turns(graph, [i, j], [j, i], [i, j], [1, -1]), 0)
    if cut.family == "block":
        i, j, last = nodes
        via = graph.head[graph.arcs_out_of(i)]
        turns = _turns(
            graph, np.full(len(via), i), via, np.full(len(via), last), np.where(via == j, -1, 1)
        )
        return Inequality(_arcs(graph, [i, j], [j, last]), 1, *turns, 1)
    if cut.family == "triangle":
        i, k, j = nodes
        closing = 0 if instance.problem == "tour" and graph.n > 3 else -1
        turns = _turns(graph, [i, k, j], [j, i, k], [k, j, i], [1, 1, closing])
        return Inequality(_arcs(graph, [i], [j]), -1, *turns, 0)
    inside = np.zeros(graph.n, dtype=bool)
    inside[nodes] = True
    out = ranges(graph.out_start[nodes], graph.out_degree[nodes])
    returning = _NONE
    if cut.family == "detour":
        leaving = out[~inside[graph.head[out]]]
        returning = ranges(graph.turn_start[leaving], graph.out_degree[graph.head[leaving]])
        returning = returning[inside[graph.head[graph.turns[1][returning]]]]
    within = out[inside[graph.head[out]]]
    return Inequality(within, 1, returning, np.ones_like(returning), len(nodes) - 1)


def _arcs(graph: Graph, tails: Any, heads: Any) -> Ints:
    arcs = graph.find_arcs(np.array(tails), np.array(heads))
    return arcs[arcs >= 0]


def _turns(graph: Graph, before: Any, via: Any, after: Any, signs: Any) -> tuple[Ints, Ints]:
    turns, signs = (
        graph.find_turns(np.array(before), np.array(via), np.array(after)),
        np.array(signs),
    )
    present = (turns >= 0) & (signs != 0)
    return turns[present], signs[present]


def cut_fields(grid: Grid, cuts: dict[Cut, float]) -> Certificate:
    """The part of a certificate that lists cuts and their multipliers."""
    if not cuts:
        return {}
    named = [[cut.family, list(cut.nodes)] for cut in cuts]
    return {"cuts": named, "cut_multipliers": grid.round(np.array(list(cuts.values())))}


def charge_cuts(
    instance: Instance, certificate: Certificate, grid: Grid, arc_cost: Ints, turn_cost: Ints | None
) -> int:
    """Add the multiples of the certificate's cuts to the costs, and return their constant."""
    if "cuts" not in certificate:
        return 0
    cuts = field(certificate, "cuts")
    if not isinstance(cuts, list):
        raise CheckError('the certificate\'s "cuts" is not a list')
    multipliers = integers(certificate, "cut_multipliers", (len(cuts),), 0, grid.limit)
    if total(multipliers) > grid.limit:
        raise CheckError("the certificate's cut multipliers are too large for its grid")
    constant = 0
    for index, (cut, multiplier) in enumerate(zip(cuts, multipliers.tolist(), strict=True)):
        if not is_valid(instance, cut) or (turn_cost is None and cut[0] != "subtour"):
            raise CheckError(f"cut {index} of the certificate does not hold for this instance")
        row = inequality(instance, Cut(cut[0], tuple(cut[1])))
        arc_cost[row.arcs] += multiplier * row.arc_sign
        if turn_cost is not None:
            turn_cost[row.turns] += multiplier * row.turn_signs
        constant -= multiplier * row.rhs
    return constant


def is_valid(instance: Instance, cut: Any) -> bool:
    match cut:
        case [str(family), list(nodes)] if all(
            type(i) is int and 0 <= i < instance.n for i in nodes
        ):
            distinct = len(set(nodes))
            if family == "block":  # i = l is a 2-cycle
                return len(nodes) == 3 and distinct > 1
            if family in _ARITY:
                return len(nodes) == distinct == _ARITY[family]
            most = {"subtour": instance.n - 1, "detour": (instance.n - 1) // 2}.get(family, 0)
            return instance.problem == "tour" and 0 < len(nodes) == distinct <= most
    return False
