"""The heuristic for dense graphs: a random walk through covers with a few arcs missing.

This builds the tables, and `partial_cover_kernel` has the moves. What a node that lacks an arc is
likely to cost in the end comes from belief propagation, which counts all the cheap ways to go on,
and not only the cheapest.
"""

from typing import Any

import numpy as np

from qbound.heuristics import partial_cover_kernel
from qbound.heuristics.random_bits import NOISE
from qbound.model import Floats, Graph, Ints, group_min, starts_of

_BELIEF_TEMPERATURE = 1.55  # in units; colder beliefs risk freezing on one solution
_BELIEF_ROUNDS = 30
_RANKS = 3  # the unit is the mean step between an arc's cheapest onward turns, over so many steps
_TINY = 1e-30
_NOISE = NOISE.astype(np.float32)


class PartialCovers:
    """`cost` has the turns' reduced costs, all finite. The graph has a cover, and no loop."""

    def __init__(self, graph: Graph, cost: Floats, tour: bool) -> None:
        self._graph, (first, second) = graph, graph.turns
        cost = cost / _unit(graph, cost)
        # Before they are sorted by port: the arcs' ends at heads, those at tails, the empty ones.
        m, ports = graph.m, np.arange(2 * graph.n)
        port = np.r_[2 * graph.head, 2 * graph.tail + 1, ports]
        order = np.argsort(port, kind="stable")
        self._number = number = np.argsort(order)
        sizes = np.bincount(port)
        port, empty = port[order], number[2 * m :]
        place, row = np.arange(len(port)) - starts_of(sizes)[port], starts_of(sizes[port ^ 1])
        opposite = np.r_[number[m : 2 * m], number[:m], np.full(len(ports), len(port))][order]

        table, (arriving, leaving, idle) = np.empty(row[-1]), _estimates(graph, cost)
        before, after = number[first], number[m + second]
        alone = np.r_[arriving, leaving, np.repeat(idle, 2)][order]
        table[row[before] + place[after]] = table[row[after] + place[before]] = cost
        table[row[empty[port ^ 1]] + place] = table[row[1:] - 1] = alone

        owner = np.repeat(np.arange(len(port)), np.diff(row))
        entry = starts_of(sizes)[port[owner] ^ 1] + np.arange(len(table)) - row[owner]
        ranked = np.where(entry == empty[port[entry]], np.inf, table)
        rank = np.lexsort((ranked, owner))
        whole = (empty, np.r_[port, len(ports)], place, opposite, row)
        tables: list[Any] = [each.astype(np.uint32) for each in whole]
        far = np.minimum(opposite[entry[rank]], len(port) - 1)  # an empty end has none
        costs = (table, alone, np.c_[ranked[rank], ranked[rank] + alone[far]])
        tables += [each.astype(np.float32) for each in costs]
        tables += [np.c_[port[far], row[far], far].astype(np.uint32), tour]
        self._ends = partial_cover_kernel.Ends(*tables)

    def improve(self, start: Ints, seed: int, steps: int, stop: Ints) -> Ints:
        """The best solution on a walk from this cover, or else the cover."""
        graph, n = self._graph, len(start)
        arcs, held = graph.find_arcs(np.arange(n), start), np.empty(2 * n, np.uint32)
        held[2 * start], held[1::2] = self._number[arcs], self._number[graph.m + arcs]
        toll, across, lapse = np.zeros((3, 2 * n + 1), np.float32)
        arrival = np.zeros((2 * n, 2), np.float32)
        beside, loose, position = np.zeros((3, 2 * n + 1), np.uint32)
        share, random = np.zeros(n, np.float32), np.array([seed], np.uint64)
        state = partial_cover_kernel.State(
            held, toll, across, lapse, share, arrival, beside, loose, position, held.copy(), random
        )
        partial_cover_kernel.search(self._ends, state, _NOISE, steps, stop)
        return np.asarray(self._ends.port[self._ends.opposite[state.best[1::2]]] >> 1, np.int64)


def _unit(graph: Graph, cost: Floats) -> float:
    ranked, start = cost[np.lexsort((cost, graph.turns[0]))], graph.turn_start
    last = np.minimum(start[:-1] + _RANKS, start[1:] - 1)
    steps = (ranked[last] - ranked[start[:-1]]) / np.maximum(last - start[:-1], 1)
    # Some arcs may have little but forbidden turns, and many may have ties.
    return float(np.minimum(steps, 4 * np.median(steps) or np.inf).mean()) or 1.0


def _estimates(graph: Graph, cost: Floats) -> tuple[Floats, Floats, Floats]:
    """The likely cost of a node with each arc in alone, with each arc out alone, and with none."""
    (first, second), m = graph.turns, graph.m
    weight, into, out = np.exp(-cost / _BELIEF_TEMPERATURE) + _TINY, np.ones(m), np.ones(m)
    for _ in range(_BELIEF_ROUNDS):
        arriving = np.bincount(first, weight * out[second], m)
        leaving = np.bincount(second, weight * into[first], m)
        total = np.bincount(graph.head, arriving * into, graph.n)
        # An arc's odds, as one of its ends sees them, are what its other end must go by.
        onward = arriving / (total[graph.head] * (1 + 1e-6) - arriving * into)
        back = leaving / (total[graph.tail] * (1 + 1e-6) - leaving * out)
        into, out = (np.sqrt(np.clip(x, _TINY, 1 / _TINY)) for x in (into * back, out * onward))
    inward, outward, idle = (-_BELIEF_TEMPERATURE * np.log(x) for x in (arriving, leaving, total))
    # Only the sum of the two matters. This makes a node's best estimate about 0.
    before = group_min(inward, graph.head, graph.n, np.inf).mean()
    after = group_min(outward, graph.tail, graph.n, np.inf).mean()
    return inward - before, outward - after, idle - before - after
