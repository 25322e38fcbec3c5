"""What to branch on: an edge, or for points with angle costs, a sector of headings at a point.

With angle costs, a fractional tour typically passes a point twice, in two directions. Barring one
edge only makes it take another with nearly the same heading, while a sector bars them all. One
child takes no edge of the sector at that point, and the other takes at least one. Either way the
choice is a set of ports at one node, and `pseudocosts` picks among the candidates.
"""

from typing import NamedTuple

import numpy as np

from qbound.certificates.space import Space
from qbound.jit import compiled
from qbound.model.arrays import Floats, Ints, Numbers, starts_of
from qbound.search.nodes import Answer, EdgeNode, Engine

_LEAST_FLOW = 0.02  # of a turn whose headings count; smaller ones are noise


class Choice(NamedTuple):
    key: int  # for the pseudocosts: the edge, or the number of edges plus the sector's node
    ports: Ints
    flow: float  # how much of the fractional solution takes any of these ports
    weight: float = 1.0  # of a unit of flow that must move


class Branching:
    """Chooses the branchings for the tree nodes of one subproblem."""

    def __init__(self, space: Space, points: Floats | None) -> None:
        self._space, self._lines = space, np.zeros(0)
        if points is not None and space.with_turns:
            x, y = (points[space.port_node[1::2], :2] - points[space.port_node[::2], :2]).T
            self._lines = np.repeat(np.arctan2(y, x) / np.pi % 1, 2)
            self._order = np.lexsort((self._lines, space.port_node))
            self._start = starts_of(np.bincount(space.port_node, minlength=space.n))

    def choose(self, engine: Engine, current: EdgeNode, answer: Answer, room: float) -> Choice:
        """The best fractional edge or sector. Failing that, an undecided edge, as any is valid."""
        space, within = self._space, engine.whole_within
        keys = np.flatnonzero((answer.flows > within) & (answer.flows < 1 - within))
        flows, weights, sectors = answer.flows[keys], np.ones(len(keys)), np.zeros((0, 4))
        if len(self._lines):
            sectors = _sectors(
                space.port_node, space.compact_ports, self._lines, *answer.turns, space.n
            )
            if len(nodes := np.flatnonzero(sectors[:, 3] > 0)):
                keys, flows, weights = space.edges + nodes, sectors[nodes, 2], sectors[nodes, 3]

        def ports(key: int) -> Ints:
            if key < space.edges:
                return np.array([2 * key])
            own = self._order[self._start[key - space.edges] : self._start[key - space.edges + 1]]
            low, high = sectors[key - space.edges, :2]
            return np.asarray(own[(self._lines[own] - low) % 1 < high - low])

        def probe(keys: list[int]) -> Floats:
            return np.minimum(answer.probe([ports(key) for key in keys]), room) - answer.value

        if len(keys):
            chosen = engine.pseudocosts.choose(keys, flows, weights, room - answer.value, probe)
            choice = Choice(
                int(keys[chosen]),
                ports(int(keys[chosen])),
                float(flows[chosen]),
                float(weights[chosen]),
            )
            if current.is_split_by(choice.ports):
                return choice
        edges = current.undecided()
        edge = int(edges[np.abs(answer.flows[edges] - 0.6).argmin()])
        return Choice(edge, ports(edge), float(np.clip(answer.flows[edge], 0, 1)))


@compiled
def _sectors(
    port_node: Ints, ports: Numbers, lines: Floats, used: Numbers, flow: Numbers, n: int
) -> Floats:
    """For each node the best sector's two borders, the flow that touches it, and its clearance.

    Headings count in units of π, and a sector holds opposite headings too. The clearance is how far
    the flow's headings lie from the borders, and so a guess at what moving across them costs.
    """
    best, most = np.zeros((n, 4)), 16
    own, counts = np.empty((n, most), np.int64), np.zeros(n, np.int64)
    for k in range(len(used)):
        node = port_node[ports[used[k], 0]]
        if flow[k] > _LEAST_FLOW and counts[node] < most:
            own[node, counts[node]], counts[node] = k, counts[node] + 1
    line = np.empty(2 * most + 1)
    for node in range(n):
        size, score = 2 * counts[node], 0.0
        for k in range(size):
            value, at = lines[ports[used[own[node, k >> 1]], k & 1]], k
            while at and line[at - 1] > value:
                line[at], at = line[at - 1], at - 1
            line[at] = value
        line[size] = line[0] + 1
        for a in range(size):
            for b in range(size):
                clearance = min(line[a + 1] - line[a], line[b + 1] - line[b])
                if a == b or clearance <= 0:
                    continue
                clearance = (clearance + (line[a + 1] - line[a] + line[b + 1] - line[b]) / 2) / 2
                low = (line[a] + line[a + 1]) / 2
                width, inside, cut = ((line[b] + line[b + 1]) / 2 - low) % 1, 0.0, 0.0
                for k in own[node, : counts[node]]:
                    first = (lines[ports[used[k], 0]] - low) % 1 < width
                    second = (lines[ports[used[k], 1]] - low) % 1 < width
                    inside = inside + flow[k] * (first or second)
                    cut = cut + flow[k] * (first != second)
                if inside < 0.95 and inside * (1 - inside) * clearance * (1 - cut / 2) > score:
                    score = inside * (1 - inside) * clearance * (1 - cut / 2)
                    best[node, 0], best[node, 1] = low, low + width
                    best[node, 2], best[node, 3] = inside, clearance**0.5
    return best
