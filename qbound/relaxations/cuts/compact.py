"""One tree node's LP as `kernel` reads it: on some turns only, which are numbered from 0.

The primal has a flow for each turn. The dual has a value for each node of the graph, a potential
for each edge and a weight for each cut, with the signs of `certificates.tree.turn_node`. Edges have
no variables: in a cut, an edge counts as the mean of the flows through its two ports.
"""

from typing import NamedTuple

import numpy as np

from qbound.certificates.space import Space
from qbound.jit import compiled
from qbound.model.arrays import Floats, Ints, Numbers


class CompactLp(NamedTuple):
    """The cuts' entries are on the variables: first the edges, and then the turns."""

    n: int
    node: Numbers  # by port
    ports: Numbers  # by turn: its two
    cost: Numbers
    variable: Numbers  # by entry
    cut: Numbers
    value: Numbers
    rhs: Numbers
    floor: Numbers  # the least weight that each cut may have

    @property
    def edges(self) -> int:
        return len(self.node) // 2


def compact_lp(
    space: Space, cost: Numbers, entries: tuple[Ints, Ints, Numbers], rhs: Numbers, floor: Numbers
) -> CompactLp:
    """The LP on all the variables of a space. `entries` has the cuts, variables and values."""
    cut, variable = (np.asarray(each, np.uint32) for each in entries[:2])
    own, *rows = (np.asarray(each, np.float32) for each in (cost, entries[2], rhs, floor))
    node = space.port_node.astype(np.uint32)
    return CompactLp(space.n, node, space.compact_ports, own, variable, cut, *rows)


@compiled
def narrowed(lp: CompactLp, turns: Numbers) -> tuple[CompactLp, Numbers]:
    """The LP on these turns and their edges, with its entries sorted by variable.

    Also returns the former place of each entry of its dual.
    """
    edges, count, cuts = len(lp.node) // 2, 0, len(lp.rhs)
    # Each variable's new number, plus 1.
    place = np.zeros(edges + len(lp.cost), np.uint32)
    for turn in turns:
        place[lp.ports[turn, 0] >> 1] = place[lp.ports[turn, 1] >> 1] = 1
    node, rows = np.empty(2 * edges, np.uint32), np.empty(lp.n + edges + cuts, np.uint32)
    for edge in range(edges):
        node[2 * count], node[2 * count + 1] = lp.node[2 * edge], lp.node[2 * edge + 1]
        rows[lp.n + count], count = lp.n + edge, count + (place[edge] > 0)
        place[edge] *= count
    for k in range(lp.n):
        rows[k] = k
    for k in range(cuts):
        rows[lp.n + count + k] = lp.n + edges + k
    ports, cost = np.empty((len(turns), 2), np.uint32), np.empty(len(turns), np.float32)
    for k, turn in enumerate(turns):
        for side in range(2):
            port = lp.ports[turn, side]
            ports[k, side] = 2 * place[port >> 1] - 2 + (port & 1)
        place[edges + turn], cost[k] = count + k + 1, lp.cost[turn]

    kept, size = np.empty(len(lp.value) + 1, np.uint32), 0
    for k in range(len(lp.value)):
        kept[size], size = k, size + (place[lp.variable[k]] > 0)
    start = np.zeros(count + len(turns) + 2, np.uint32)
    for k in kept[:size]:
        start[place[lp.variable[k]] + 1] += 1
    for k in range(len(start) - 1):
        start[k + 1] += start[k]
    variable, cut = np.empty(size, np.uint32), np.empty(size, np.uint32)
    value = np.empty(size, np.float32)
    for k in kept[:size]:
        own = place[lp.variable[k]]
        variable[start[own]], cut[start[own]], value[start[own]] = own - 1, lp.cut[k], lp.value[k]
        start[own] += 1
    part = CompactLp(lp.n, node[: 2 * count], ports, cost, variable, cut, value, lp.rhs, lp.floor)
    return part, rows[: lp.n + count + cuts]


@compiled
def allowed_turns(lp: CompactLp, marked: Numbers) -> Numbers:
    """For each turn, a bit for each child that keeps it.

    Branching k has the children 2k and 2k + 1, and both their bits are set in its `marked` ports.
    At those ports' nodes, the first child takes none of them, and the second takes some.
    """
    branched, reached = np.zeros(lp.n, np.uint16), np.zeros(len(marked), np.uint16)
    for port, node in enumerate(lp.node):
        branched[node] |= marked[port]
    allowed = np.empty(len(lp.cost), np.uint16)
    for turn in range(len(allowed)):
        a, b = lp.ports[turn, 0], lp.ports[turn, 1]
        allowed[turn] = ~branched[lp.node[a]] | ((marked[a] | marked[b]) ^ 0x5555)
        reached[a] |= allowed[turn]
        reached[b] |= allowed[turn]
    for turn in range(len(allowed)):
        allowed[turn] &= reached[lp.ports[turn, 0] ^ 1] & reached[lp.ports[turn, 1] ^ 1]
    return allowed


def edge_flows(ports: Numbers, turns: Numbers, flows: Numbers, edges: int) -> Floats:
    return np.bincount(ports[turns].ravel() >> 1, np.repeat(flows, 2), edges) / 2
