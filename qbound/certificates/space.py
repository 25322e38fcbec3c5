"""The 0/1 variables of a tree for arc and turn costs: one for each edge, and one for each turn.

An edge is an arc or, where costs are symmetric, an arc together with its reverse. Its two ends are
its *ports*: number 2·edge at its tail, and 2·edge + 1 at its head. A turn joins two ports at one
node of the graph. With symmetric costs a turn and its reverse are one variable too.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from qbound.certificates.cuts import Cut, all_terms
from qbound.model import Bools, Floats, Instance, Ints, Numbers, find_sorted
from qbound.model.forms import live_arcs
from qbound.model.solution import oriented
from qbound.support import require_memory

_CUTS_AT_ONCE = 2000  # building rows takes several times the memory that keeping them does
_BYTES_PER_ENTRY = 50


class Space:
    """Variables are numbered edges first. `arcs` and `turns` have their numbers in the graph."""

    def __init__(self, instance: Instance, symmetric: bool, arcs: Ints, turns: Ints | None) -> None:
        self.instance, self.symmetric, self.arcs = instance, symmetric, arcs
        self.with_turns = turns is not None
        self.turns = arcs[:0] if turns is None else turns
        self.n, self.edges, self.size = instance.n, len(arcs), len(arcs) + len(self.turns)
        graph = instance.graph
        self.port_node = np.c_[graph.tail[arcs], graph.head[arcs]].ravel()
        # One equation for each node's edges, or one for its arcs out and one for its arcs in.
        self.degree_rows = self.n * (2 - symmetric)
        self.port_row = self.port_node + (
            0 if symmetric else self.n * (np.arange(2 * len(arcs)) & 1)
        )

    @classmethod
    def of(cls, instance: Instance, with_turns: bool, symmetric: bool) -> "Space":
        """The space of all edges and turns that the instance does not forbid."""
        graph = instance.graph
        live = live_arcs(instance) if with_turns else np.isfinite(instance.arc_cost)
        arcs = np.flatnonzero(live & (graph.tail < graph.head) if symmetric else live)
        if not with_turns:
            return cls(instance, symmetric, arcs, None)
        first, second = graph.turns
        allowed = np.isfinite(instance.turn_cost) & live[first] & live[second]
        if symmetric:
            allowed &= graph.tail[first] < graph.head[second]
        return cls(instance, symmetric, arcs, np.flatnonzero(allowed))

    def narrowed(self, edges: Bools | Ints, turns: Bools | Ints) -> "Space":
        """The space of some variables, which must include the edges of its turns."""
        kept = self.turns[turns] if self.with_turns else None
        return Space(self.instance, self.symmetric, self.arcs[edges], kept)

    @cached_property
    def ports(self) -> Ints:
        """The two ports of each turn, in two rows."""
        if not self.with_turns:
            return np.zeros((2, 0), dtype=np.int64)
        first, second = (arcs[self.turns] for arcs in self.instance.graph.turns)
        head_port = self.head_ports(np.arange(self.instance.m))
        return np.stack([head_port[first], head_port[second] ^ 1])

    @cached_property
    def compact_ports(self) -> Numbers:
        """The same with a row for each turn, as compiled loops read them fastest."""
        return np.ascontiguousarray(self.ports.T, dtype=np.uint32)

    @cached_property
    def turn_node(self) -> Ints:
        return np.asarray(self.port_node[self.ports[0]])

    def head_ports(self, arcs: Ints) -> Ints:
        """The port at which each arc ends; negative if it is no edge here."""
        own = np.minimum(arcs, self.instance.graph.reverse_arc[arcs]) if self.symmetric else arcs
        return np.asarray(2 * find_sorted(self.arcs, own) + (own == arcs))

    def mirrors(self, turns: Ints) -> Ints:
        """The other turns of the graph that these turns' variables stand for, or the same."""
        if not self.symmetric or len(turns) == 0:
            return turns
        graph = self.instance.graph
        first, second = (graph.reverse_arc[arcs[turns]] for arcs in graph.turns)
        return graph.turn_index(second, first)

    def remainder(self) -> tuple[Ints, Floats]:
        """The terms that rounding has left out of the variables' costs, and their variables."""
        first, second, terms = self.instance.costs.remainder
        turns = find_sorted(self.turns, self.instance.graph.turn_index(first, second))
        turns[turns >= 0] += self.edges
        variables = np.where(first == second, find_sorted(self.arcs, first), turns)
        return variables[variables >= 0], terms[variables >= 0]

    def rows(self, cuts: Sequence[Cut]) -> tuple[Ints, Ints, Ints, Ints]:
        """The cut, variable and coefficient of each entry, sorted by cut, and the right sides.

        With symmetric costs, a row is the sum of a cut and its mirrored cut.
        """
        parts, entries = [], 0
        for first in range(0, max(len(cuts), 1), _CUTS_AT_ONCE):
            cut, *others = self._rows(cuts[first : first + _CUTS_AT_ONCE])
            parts.append((cut + first, *others))
            require_memory(_BYTES_PER_ENTRY * (entries := entries + len(cut)), "the rows of cuts")
        cut, variables, values, rhs = map(np.concatenate, zip(*parts, strict=True))
        return cut, variables, values, rhs

    def _rows(self, cuts: Sequence[Cut]) -> tuple[Ints, Ints, Ints, Ints]:
        (arc_cut, arcs, on_arcs), (turn_cut, turns, on_turns), rhs = all_terms(self.instance, cuts)
        turns = find_sorted(self.turns, np.minimum(turns, self.mirrors(turns)))
        variables = np.r_[self.head_ports(arcs) >> 1, np.where(turns < 0, -1, self.edges + turns)]
        keys, place = np.unique(
            np.r_[arc_cut, turn_cut] * (self.size + 1) + variables + 1, return_inverse=True
        )
        values = np.bincount(place, np.r_[on_arcs, on_turns], len(keys)).astype(np.int64)
        cut, variables = np.divmod(keys, self.size + 1)
        held = (variables > 0) & (values != 0)
        return cut[held], variables[held] - 1, values[held], rhs << self.symmetric

    def successors(self, edges: Ints) -> Ints | None:
        """Each node's successor, if these sorted edges make a cover."""
        ends = self.port_node.reshape(-1, 2)[edges]
        if self.symmetric:
            return oriented(self.n, ends)
        return ends[:, 1].copy() if np.array_equal(ends[:, 0], np.arange(self.n)) else None
