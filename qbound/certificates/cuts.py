"""The cuts: inequalities on the arcs x and turns y that every solution satisfies.

A certificate or proof names a cut by its family and some nodes. `is_valid` decides whether the name
stands for a valid cut, and `all_terms` builds its row, so no search supplies a coefficient.

    skew (i, j)          y(i,j,i) ≤ y(j,i,j)
    block (i, j, l)      x(i,j) + x(j,l) − y(i,j,l) + Σ over k ≠ j of y(i,k,l) ≤ 1
    triangle (i, k, j)   y(i,j,k) + y(k,i,j) − y(j,k,i) ≤ x(i,j)
    subtour S            x(S) ≤ |S| − 1
    detour S             x(S) + the turns that leave S and come straight back ≤ |S| − 1
    blossom H, T         x(H) + x(T) ≤ |H| + (|T| − 1)/2, for an odd number of edges T that leave H

    modular, edge-modular   see `modular`
    cycle, edge-cycle       see `odd_cycles`; only the files of earlier versions have these

A blossom lists |T|, then each edge's end in H and its other end, and then H (Edmonds, 1965). It,
`subtour` and `detour` hold for tours only, and `detour` needs |S| < n/2. A tour on more than three
nodes has no triangle, so its inequality drops the term y(j,k,i). `mirrored` gives the same
inequality for the reversed solution. Each family is one record in `_FAMILIES`.

The subtour cuts are Dantzig, Fulkerson and Johnson's (1954). docs/architecture.md says how to add
a family.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import numpy as np

from qbound.certificates.exact import Grid, field, integers, total
from qbound.certificates.modular import (
    LARGEST_COEFFICIENT,
    is_modular,
    modular_terms,
    reversed_arcs,
)
from qbound.certificates.odd_cycles import cycle_terms, is_odd_cycle
from qbound.model import NO_INTS, Certificate, Graph, Instance, Ints, ranges
from qbound.support import CheckError, require_memory

_BYTES_PER_TERM = 130  # with the copies that sorting them takes

Number = TypeVar("Number", int, float)
Nodes = tuple[int, ...]
Terms = tuple[list[Ints], list[Ints], Ints]  # as `all_terms` returns them


class Cut(NamedTuple):
    family: str
    nodes: Nodes


class Inequality(NamedTuple):
    """Σ arc_sign·x(arcs) + Σ turn_signs·y(turns) ≤ rhs."""

    arcs: Ints
    arc_sign: int
    turns: Ints
    turn_signs: Ints
    rhs: int


class Family(NamedTuple):
    """Terms on arcs and turns that the graph lacks are left out."""

    holds: Callable[[Instance, list[int]], bool]  # for any list of the instance's nodes
    terms: Callable[[Instance, list[Nodes]], Terms]  # of many cuts at once
    mirror: Callable[[Nodes], Nodes]
    # From a cut's count of nodes and the largest degree, its terms beyond two for each node.
    more_terms: Callable[[int, int], int] = lambda size, degree: 0
    largest: int = 1  # of its coefficients, for the guards against overflow


def _each(
    inequality: Callable[[Graph, Ints], Inequality],
) -> Callable[[Instance, list[Nodes]], Terms]:
    """A family's `terms`, from a function that builds one cut."""
    return lambda instance, cuts: _joined([inequality(instance.graph, np.array(c)) for c in cuts])


def _skew(graph: Graph, nodes: Ints) -> Inequality:
    i, j = nodes
    return Inequality(NO_INTS, 1, *_turns(graph, [i, j], [j, i], [i, j], [1, -1]), 0)


def _block(graph: Graph, nodes: Ints) -> Inequality:
    i, j, last = nodes
    via = graph.head[graph.arcs_out_of(i)]
    turns = _turns(
        graph, np.full(len(via), i), via, np.full(len(via), last), np.where(via == j, -1, 1)
    )
    return Inequality(_arcs(graph, [i, j], [j, last]), 1, *turns, 1)


def _subtour(graph: Graph, nodes: Ints, detours: bool = False) -> Inequality:
    inside = np.zeros(graph.n, dtype=bool)
    inside[nodes] = True
    out = ranges(graph.out_start[nodes], graph.out_degree[nodes])
    returning = NO_INTS
    if detours:
        leaving = out[~inside[graph.head[out]]]
        returning = ranges(graph.turn_start[leaving], graph.out_degree[graph.head[leaving]])
        returning = returning[inside[graph.head[graph.turns[1][returning]]]]
    within = out[inside[graph.head[out]]]
    return Inequality(within, 1, returning, np.ones_like(returning), len(nodes) - 1)


def _blossom(graph: Graph, nodes: Ints) -> Inequality:
    teeth, handle = np.split(nodes[1:], [2 * nodes[0]])
    arcs = np.r_[
        _subtour(graph, handle).arcs, _arcs(graph, teeth, teeth[np.arange(len(teeth)) ^ 1])
    ]
    return Inequality(arcs, 1, NO_INTS, NO_INTS, len(handle) + nodes[0] // 2)


def _is_blossom(instance: Instance, nodes: list[int]) -> bool:
    count = sum(nodes[:1])
    inner, outer, handle = (
        nodes[1 : 2 * count : 2],
        nodes[2 : 2 * count + 1 : 2],
        nodes[2 * count + 1 :],
    )
    odd = count % 2 == 1 and len(set(zip(inner, outer, strict=False))) == count
    leaving = set(inner) <= set(handle) and set(outer).isdisjoint(handle)
    return odd and leaving and instance.n > 2 and _is_set_in_tour(instance, handle, instance.n - 1)


def _triangle_terms(instance: Instance, cuts: list[Nodes]) -> Terms:
    """All at once, since triangles come in thousands. So do modular cuts."""
    rows = _in_threes(cuts)
    graph, (i, k, j), cut = instance.graph, rows.T, np.arange(len(rows))
    closing = 0 if instance.problem == "tour" and graph.n > 3 else -1
    arcs = graph.find_arcs(i, j)
    turns = graph.find_turns(np.r_[i, k, j], np.r_[j, i, k], np.r_[k, j, i])
    signs = np.repeat([1, 1, closing], len(rows))
    held = (turns >= 0) & (signs != 0)
    on_arcs = [cut[arcs >= 0], arcs[arcs >= 0], np.full(np.count_nonzero(arcs >= 0), -1)]
    return on_arcs, [np.tile(cut, 3)[held], turns[held], signs[held]], 0 * cut


def _cycle_terms(instance: Instance, cuts: list[Nodes], undirected: bool) -> Terms:
    counts = np.array([len(nodes) // 3 for nodes in cuts])
    return cycle_terms(instance.graph, _in_threes(cuts), counts, undirected)


def _is_set_in_tour(instance: Instance, nodes: list[int], most: int) -> bool:
    return instance.problem == "tour" and 0 < len(nodes) == len(set(nodes)) <= most


# Proof files hold a family's position here, so a new one goes last.
_FAMILIES = {
    "skew": Family(
        holds=lambda _, nodes: len(nodes) == len(set(nodes)) == 2,
        terms=_each(_skew),
        mirror=lambda nodes: nodes[::-1],
    ),
    "block": Family(
        holds=lambda _, nodes: len(nodes) == 3 and len(set(nodes)) > 1,  # i = l is a 2-cycle
        terms=_each(_block),
        mirror=lambda nodes: nodes[::-1],
        more_terms=lambda size, degree: degree,
    ),
    "triangle": Family(
        holds=lambda _, nodes: len(nodes) == len(set(nodes)) == 3,
        terms=_triangle_terms,
        mirror=lambda nodes: nodes[::-1],
    ),
    "subtour": Family(
        holds=lambda instance, nodes: _is_set_in_tour(instance, nodes, instance.n - 1),
        terms=_each(_subtour),
        mirror=lambda nodes: nodes,
        more_terms=lambda size, degree: size * min(size, degree),
    ),
    "detour": Family(
        holds=lambda instance, nodes: _is_set_in_tour(instance, nodes, (instance.n - 1) // 2),
        terms=_each(partial(_subtour, detours=True)),
        mirror=lambda nodes: nodes,
        more_terms=lambda size, degree: size * min(size, degree) * degree,
    ),
    "cycle": Family(
        holds=lambda _, nodes: is_odd_cycle(nodes, undirected=False),
        terms=partial(_cycle_terms, undirected=False),
        mirror=lambda nodes: tuple(_in_threes([nodes])[:, [1, 0, 2]].ravel().tolist()),
    ),
    "edge-cycle": Family(
        holds=lambda instance, nodes: (
            instance.problem == "tour" and instance.n > 2 and is_odd_cycle(nodes, undirected=True)
        ),
        terms=partial(_cycle_terms, undirected=True),
        mirror=lambda nodes: nodes,
    ),
    "blossom": Family(
        holds=_is_blossom,
        terms=_each(_blossom),
        mirror=lambda nodes: nodes,
        more_terms=lambda size, degree: size * min(size, degree),
    ),
    "modular": Family(
        holds=lambda _, nodes: is_modular(nodes, undirected=False),
        terms=lambda instance, cuts: modular_terms(instance.graph, cuts, undirected=False),
        mirror=reversed_arcs,
        more_terms=lambda size, degree: size * min(size, degree) // 3,
        largest=LARGEST_COEFFICIENT,
    ),
    "edge-modular": Family(
        holds=lambda _, nodes: is_modular(nodes, undirected=True),
        terms=lambda instance, cuts: modular_terms(instance.graph, cuts, undirected=True),
        mirror=lambda nodes: nodes,
        more_terms=lambda size, degree: size * min(size, degree),
        largest=LARGEST_COEFFICIENT,
    ),
}
FAMILIES = tuple(_FAMILIES)
ON_ARCS = ("subtour", "blossom")  # the families that have no terms on turns


def is_valid(instance: Instance, cut: Any) -> bool:
    """Whether [family, nodes], as read from a file, names a cut that all solutions satisfy."""
    match cut:
        case [str(family), list(nodes)] if family in _FAMILIES:
            known = all(type(i) is int and 0 <= i < instance.n for i in nodes)
            return known and _FAMILIES[family].holds(instance, nodes)
    return False


def mirrored(cut: Cut) -> Cut:
    """The cut that says of a reversed solution what this one says of the solution itself."""
    return Cut(cut.family, _FAMILIES[cut.family].mirror(cut.nodes))


def heaviest(weights: Iterable[tuple[str, Number]]) -> Number | int:
    """The most that cuts of these families and weights can add to the cost of one arc or turn."""
    return sum(abs(weight) * _FAMILIES[family].largest for family, weight in weights)


def all_terms(instance: Instance, cuts: Sequence[Cut]) -> Terms:
    """The cuts as sparse rows: their terms on arcs, their terms on turns, and their right sides.

    Terms come as three arrays: the cut's place in `cuts`, the arc or turn, and the coefficient.
    """
    require_memory(
        _BYTES_PER_TERM * _most_terms(instance.graph, cuts), f"listing {len(cuts):,} cuts"
    )
    arcs, turns, rhs = [[NO_INTS] * 3], [[NO_INTS] * 3], np.zeros(len(cuts), dtype=np.int64)
    places: dict[str, list[int]] = defaultdict(list)
    for place, cut in enumerate(cuts):
        places[cut.family].append(place)
    for family, own in places.items():
        terms = _FAMILIES[family].terms(instance, [cuts[place].nodes for place in own])
        arcs.append([np.array(own)[terms[0][0]], *terms[0][1:]])
        turns.append([np.array(own)[terms[1][0]], *terms[1][1:]])
        rhs[own] = terms[2]
    on_arcs, on_turns = (
        [np.concatenate(c) for c in zip(*parts, strict=True)] for parts in (arcs, turns)
    )
    return on_arcs, on_turns, rhs


def _most_terms(graph: Graph, cuts: Sequence[Cut]) -> int:
    degree = int(graph.out_degree.max())
    return sum(
        _FAMILIES[family].more_terms(len(nodes), degree) + 2 * len(nodes) + 10
        for family, nodes in cuts
    )


def _in_threes(cuts: list[Nodes]) -> Ints:
    return np.fromiter(chain.from_iterable(cuts), np.int64).reshape(-1, 3)


def _joined(rows: list[Inequality]) -> Terms:
    arcs, turns = (
        [
            np.repeat(np.arange(len(rows)), [np.size(row[side]) for row in rows]),
            np.concatenate([row[side] for row in rows]),
            np.concatenate([np.broadcast_to(row[side + 1], np.shape(row[side])) for row in rows]),
        ]
        for side in (0, 2)
    )
    return arcs, turns, np.array([row.rhs for row in rows])


def _arcs(graph: Graph, tails: Any, heads: Any) -> Ints:
    arcs = graph.find_arcs(np.array(tails), np.array(heads))
    return arcs[arcs >= 0]


def _turns(graph: Graph, before: Any, via: Any, after: Any, signs: Any) -> tuple[Ints, Ints]:
    turns = graph.find_turns(np.array(before), np.array(via), np.array(after))
    signs = np.array(signs)
    present = (turns >= 0) & (signs != 0)
    return turns[present], signs[present]


def cut_fields(grid: Grid, cuts: dict[Cut, float]) -> Certificate:
    """The part of a certificate that lists cuts and their multipliers."""
    if not cuts:
        return {}
    named = [[cut.family, list(cut.nodes)] for cut in cuts]
    return {"cuts": named, "cut_multipliers": grid.round(np.array(list(cuts.values())))}


def weighted_cuts(
    instance: Instance, certificate: Certificate, families: Sequence[str], most: int
) -> tuple[list[Cut], Ints]:
    """A certificate's cuts and their multipliers, which together may add `most` to one cost."""
    if not isinstance(cuts := field(certificate, "cuts"), list):
        raise CheckError('the certificate\'s "cuts" is not a list')
    multipliers = integers(certificate, "cut_multipliers", (len(cuts),), 0, most)
    for index, cut in enumerate(cuts):
        if not is_valid(instance, cut) or cut[0] not in families:
            raise CheckError(f"cut {index} of the certificate does not hold for this instance")
    if heaviest(zip((cut[0] for cut in cuts), multipliers.tolist(), strict=True)) > most:
        raise CheckError("the certificate's cut multipliers are too large for its grid")
    return [Cut(family, tuple(nodes)) for family, nodes in cuts], multipliers


def charge_cuts(
    instance: Instance, certificate: Certificate, grid: Grid, arc_cost: Ints, turn_cost: Ints | None
) -> int:
    """Add the multiples of the certificate's cuts to the costs, and return their constant."""
    if "cuts" not in certificate:
        return 0
    families = ON_ARCS if turn_cost is None else FAMILIES
    cuts, multipliers = weighted_cuts(instance, certificate, families, grid.limit)
    arcs, turns, rhs = all_terms(instance, cuts)
    np.add.at(arc_cost, arcs[1], multipliers[arcs[0]] * arcs[2])
    if turn_cost is not None:
        np.add.at(turn_cost, turns[1], multipliers[turns[0]] * turns[2])
    return -total(multipliers.astype(object) * rhs)
