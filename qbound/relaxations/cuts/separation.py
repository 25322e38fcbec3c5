"""Finding the cuts of `certificates.cuts` that a fractional solution violates."""

from collections.abc import Callable, Iterable

import numpy as np

from qbound.certificates.cuts import Cut, mirrored
from qbound.certificates.space import Space
from qbound.model import Bools, Floats, Instance, Ints, group_min, ranges
from qbound.relaxations.cuts.model import Flows, flows_of

Violated = list[tuple[float, Cut]]
Separator = Callable[[Instance, Flows], Violated]

_CUTS_PER_NODE = 8  # in one round: more save rounds, and make each LP slower
_SHRUNK_NODES = 100  # with fewer, shrinking takes longer than it saves
_GROWN_NODES = 100  # in a detour's set: larger ones make long rows, and gain little
_SUPPORT = 1e-9  # smaller flows are rounding
_WHOLE = 1e-6  # an edge that lacks less of a whole flow has one
_VIOLATION = 1e-7  # smaller ones are within the solver's tolerance


def all_families(instance: Instance) -> list[Separator]:
    if instance.problem == "tour":
        return [triangles, subtours, detours]
    return [skew_pairs, triangles, blocks]


def violated_cuts(
    space: Space, values: Floats, separators: list[Separator], least: float, held: Iterable[Cut]
) -> list[Cut]:
    """The most violated cuts that are not held yet, of those violated by more than `least`."""
    flows, known, cuts = flows_of(space, values), set(held), list[Cut]()
    found = [pair for find in separators for pair in find(space.instance, flows) if pair[0] > least]
    for _, cut in sorted(found, reverse=True):
        if cut not in known and not (space.symmetric and mirrored(cut) in known):
            cuts.append(cut)
            known.add(cut)
    return cuts[: _CUTS_PER_NODE * space.n]


def skew_pairs(instance: Instance, flows: Flows) -> Violated:
    graph = instance.graph
    forward, backward = graph.two_cycles()
    turns, mirrors = np.r_[forward, backward], np.r_[backward, forward]
    arcs = graph.turns[0][turns]
    return _cuts(
        "skew", flows.turns[turns] - flows.turns[mirrors], graph.tail[arcs], graph.head[arcs]
    )


def blocks(instance: Instance, flows: Flows) -> Violated:
    graph = instance.graph
    used = np.flatnonzero(flows.arcs > _SUPPORT)
    turns = ranges(graph.turn_start[used], graph.out_degree[graph.head[used]])
    turns = turns[flows.arcs[graph.turns[1][turns]] > _SUPPORT]
    first, second = (arcs[turns] for arcs in graph.turns)
    i, j, last, y = graph.tail[first], graph.head[first], graph.head[second], flows.turns[turns]
    ends = np.unique(i * graph.n + last, return_inverse=True)[1]
    excess = flows.arcs[first] + flows.arcs[second] - 2 * y + np.bincount(ends, y)[ends] - 1
    return _cuts("block", np.where(first == second, 0, excess), i, j, last)


def triangles(instance: Instance, flows: Flows) -> Violated:
    graph, padded = instance.graph, np.append(flows.turns, 0.0)
    turns = np.flatnonzero(flows.turns > _SUPPORT)
    first, second = (arcs[turns] for arcs in graph.turns)
    i, j, k = graph.tail[first], graph.head[first], graph.head[second]
    excess = flows.turns[turns] + padded[graph.find_turns(k, i, j)] - flows.arcs[first]
    if instance.problem != "tour" or graph.n <= 3:
        excess -= padded[graph.find_turns(j, k, i)]
    return _cuts("triangle", np.where((i == j) | (j == k) | (k == i), 0, excess), i, k, j)


def subtours(instance: Instance, flows: Flows) -> Violated:
    """The sets of light cuts. Where the LP has turns, most of them get their detour row."""
    from qbound.engines.node_sets import light_cuts

    graph, n = instance.graph, instance.n
    used = np.flatnonzero(flows.arcs > _SUPPORT)
    weight = np.zeros((n, n))
    weight[graph.tail[used], graph.head[used]] = flows.arcs[used]
    weight += weight.T
    members, excess = light_cuts(weight, _VIOLATION) if n <= _SHRUNK_NODES else _shrunk_cuts(weight)
    sides = (np.flatnonzero(member if 2 * member.sum() <= n else ~member) for member in members)
    return [
        (
            x,
            Cut(
                "detour" if len(flows.turns) and 2 * len(side) < n else "subtour",
                tuple(side.tolist()),
            ),
        )
        for x, side in zip(excess.tolist(), sides, strict=True)
    ]


def detours(instance: Instance, flows: Flows, most: int = _GROWN_NODES) -> Violated:
    """Sets of up to so many nodes, each grown greedily from one node."""
    from qbound.engines.node_sets import grown_sets

    graph, most = instance.graph, min(most, (instance.n - 1) // 2)
    arcs, turns = (np.flatnonzero(each > _SUPPORT) for each in flows)
    first, second = (each[turns] for each in graph.turns)
    on_arcs = np.stack(graph.ends(arcs), axis=1), flows.arcs[arcs]
    on_turns = np.c_[graph.tail[first], graph.head[first], graph.head[second]], flows.turns[turns]
    sets = grown_sets(instance.n, on_arcs, on_turns, most, _VIOLATION)
    return [(excess, Cut("detour", tuple(sorted(nodes.tolist())))) for excess, nodes in sets]


def blossoms(instance: Instance, flows: Flows) -> Violated:
    """Groups of nodes that only whole edges leave, and an odd number of those.

    One try parts the nodes at every whole edge. Another parts them only at whole edges that are a
    node's cheapest, such as lines that must be driven, and so finds each side of a field.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    graph, n, found = instance.graph, instance.n, dict[Cut, float]()
    used = np.flatnonzero(flows.arcs > _SUPPORT)
    keys, edge = np.unique(
        np.sort(np.stack(graph.ends(used), axis=1)) @ (n, 1), return_inverse=True
    )
    ends, flow = np.stack(np.divmod(keys, n), axis=1), np.bincount(edge, flows.arcs[used])
    cost = group_min(instance.arc_cost[used], edge, len(keys), np.inf)
    cheapest = cost <= group_min(np.repeat(cost, 2), ends.ravel(), n, np.inf)[ends].min(axis=1)
    for parting in (whole := flow > 1 - _WHOLE, whole & cheapest):
        joining = csr_array((flow[~parting], ends[~parting].T), shape=(n, n))
        group = connected_components(joining, directed=False)[1]
        leaving = ends[parting & (group[ends[:, 0]] != group[ends[:, 1]])]
        leaving = np.r_[leaving, leaving[:, ::-1]]
        counts = np.bincount(group[leaving[:, 0]])
        for own in np.flatnonzero((counts % 2 == 1) & (counts > 1) & (counts < n)):
            teeth, handle = leaving[group[leaving[:, 0]] == own], np.flatnonzero(group == own)
            found[Cut("blossom", tuple(np.r_[len(teeth), teeth.ravel(), handle].tolist()))] = 0.5
    return [(excess, cut) for cut, excess in found.items()]


def _shrunk_cuts(weight: Floats) -> tuple[Bools, Floats]:
    """Some lightest cut crosses no whole edge, so each path of those counts as one node."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    from qbound.engines.node_sets import light_cuts

    count, group = connected_components(csr_array(weight >= 1 - _SUPPORT), directed=False)
    i, j = np.nonzero(weight)
    shrunk = np.bincount(group[i] * count + group[j], weight[i, j], count**2).reshape(count, count)
    np.fill_diagonal(shrunk, 0)
    members, excess = light_cuts(shrunk.astype(np.float64), _VIOLATION)
    return members[:, group], excess


def _cuts(family: str, excess: Floats, *nodes: Ints) -> Violated:
    violated = excess > _VIOLATION
    rows = zip(*(column[violated].tolist() for column in nodes), strict=True)
    return [(x, Cut(family, row)) for x, row in zip(excess[violated].tolist(), rows, strict=True)]
