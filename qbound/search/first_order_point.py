"""The first-order method's state at one tree node, and at the children that are tried from it."""

from typing import NamedTuple

import numpy as np

from qbound.certificates.cuts import Cut
from qbound.certificates.tree.turn_node import TurnNode
from qbound.jit.lanes import LANES
from qbound.model.arrays import Floats, Ints, Numbers
from qbound.relaxations.cuts.compact import allowed_turns, compact_lp, narrowed
from qbound.relaxations.cuts.kernel import Pace, descend


class Warm(NamedTuple):
    """A point to start from, in the subproblem's numbers."""

    used: Numbers  # turns
    flows: Numbers
    dual: Numbers
    cuts: dict[bytes, Cut]  # each under its numbers in a step


class Point:
    """A point on the turns that a node has left. Values are in steps of the grid.

    The LP's own numbers are in units of `scale`, which is the size of an ordinary cost.
    """

    def __init__(self, node: TurnNode, cost: Numbers, scale: float, warm: Warm) -> None:
        subproblem, turns = node.subproblem, node.turns
        self._space, self._scale, self.turns, self.cuts = subproblem.space, scale, turns, warm.cuts
        self.encoded = np.frombuffer(b"".join(warm.cuts), np.int64)
        start, variable, value, rhs, floor, _ = subproblem.rows(self.encoded)
        entries = (np.repeat(np.arange(len(rhs)), np.diff(start)), variable, value)
        whole = compact_lp(self._space, cost, entries, rhs, floor / scale)
        self._lp, self._rows = narrowed(whole, turns)
        flows = np.zeros(len(whole.cost), np.float32)
        flows[warm.used] = warm.flows
        self.primal, self._dual, self._size = flows[turns], warm.dual[self._rows], len(warm.dual)
        self.value = self.bound = 0.0  # an estimate of the LP's, and the dual's in floating point
        self._reduced: Numbers
        self._least: Numbers

    def narrow(self, turns: Numbers) -> None:
        """Go on with some of the turns."""
        kept = np.searchsorted(self.turns, turns).astype(np.uint32)
        self._lp, rows = narrowed(self._lp, kept)
        self.turns, self.primal, self._reduced = turns, self.primal[kept], self._reduced[kept]
        self._rows, self._dual = self._rows[rows], self._dual[rows]

    def descend(self, pace: Pace) -> None:
        every = np.empty(len(self.turns), np.uint16)
        self._reduced, self._least, worth = descend(self._lp, every, self.primal, self._dual, pace)
        self.value, self.bound = (float(self._summed(each)) for each in (worth, self._least))

    def children(self, branchings: list[Ints], pace: Pace) -> tuple[Floats, Numbers, Numbers]:
        """The value, the primal and the dual of each child, in the lanes of `allowed_turns`."""
        marked = np.zeros(2 * self._space.edges, np.uint16)
        for number, ports in enumerate(branchings):
            # A branching on one edge decides both its ends.
            marked[ports if len(ports) != 1 else [ports[0], ports[0] ^ 1]] |= 3 << 2 * number
        edges = self._rows[self._lp.n : self._lp.n + self._lp.edges] - self._lp.n
        allowed = allowed_turns(self._lp, marked.reshape(-1, 2)[edges].ravel())
        primal, dual = (np.repeat(a, LANES).reshape(-1, LANES) for a in (self.primal, self._dual))
        _, least, worth = descend(self._lp, allowed, primal, dual, pace)
        return np.maximum(self._summed(least), self._summed(worth)), primal, dual

    def warm(self, other: tuple[Numbers, Numbers] | None = None) -> Warm:
        """This point, or another primal and dual on its turns."""
        primal, dual = other or (self.primal, self._dual)
        used = np.flatnonzero(primal)
        return Warm(self.turns[used], primal[used], self._spread(dual), self.cuts)

    def multipliers(self) -> tuple[Floats, Floats]:
        """The edges' potentials, and the cuts' weights."""
        n, scaled = self._lp.n, np.multiply(self._spread(self._dual), self._scale, dtype=np.float64)
        return scaled[n : n + self._space.edges], scaled[n + self._space.edges :]

    def reduced(self) -> Numbers:
        """How much dearer each turn is than the cheapest at its node, in ordinary costs."""
        return self._reduced - self._least[self._space.turn_node[self.turns]]

    def _spread(self, dual: Numbers) -> Numbers:
        whole = np.zeros(self._size, np.float32)
        whole[self._rows] = dual
        return whole

    def _summed(self, by_node: Numbers) -> Floats:
        return np.asarray(by_node.sum(axis=0, dtype=np.float64) * self._scale)


class Trials:
    """The branchings that are tried at one node. A child goes on from where its trial has ended."""

    def __init__(self, point: Point, warm: Warm, pace: Pace) -> None:
        self._point, self._warm, self._pace = point, warm, pace
        self._ends: dict[tuple[bytes, int], tuple[Numbers, Numbers]] = {}

    def values(self, branchings: list[Ints]) -> Floats:
        values: list[Floats] = []
        for first in range(0, len(branchings), LANES // 2):
            some = branchings[first : first + LANES // 2]
            own, primal, dual = self._point.children(some, self._pace)
            for lane in range(2 * len(some)):
                self._ends[some[lane >> 1].tobytes(), lane & 1] = primal[:, lane], dual[:, lane]
            values.append(own[: 2 * len(some)])
        return np.concatenate(values).reshape(-1, 2).T

    def warm(self, ports: Ints, side: int) -> Warm:
        end = self._ends.get((ports.tobytes(), side))
        return self._warm if end is None else self._point.warm(end)
