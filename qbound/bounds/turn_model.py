"""LBB1's LP with variables x for the arcs as well as y for the turns, which keeps cuts sparse.

    one arc leaves each node, and one enters it
    Σ over f of y(e, f) = x(e),   Σ over d of y(d, e) = x(e)

Where costs are symmetric, an arc and its reverse share one variable, and so do a turn and its
reverse. Each then has half its value. Where turns cost nothing, there are no y at all.
"""

from typing import NamedTuple

import numpy as np

from qbound.certificates.cuts import Cut, inequality
from qbound.certificates.potentials import general_charges, potential_certificate
from qbound.engines.linear_program import Entries, Matrix
from qbound.model.arrays import Bools, Floats, Ints
from qbound.model.instance import Instance
from qbound.model.relaxation import cost_scale, is_symmetric, live_arcs
from qbound.model.result import Certificate


class Flows(NamedTuple):
    """A fractional solution: a value for every arc and every turn."""

    arcs: Floats
    turns: Floats


class TurnModel:
    """The variables are the `links` (arcs or edges), then the turns."""

    def __init__(self, instance: Instance, with_turns: bool = True) -> None:
        self.instance, self.with_turns = instance, with_turns
        graph = instance.graph
        n, m = graph.n, graph.m
        self.scale = cost_scale(instance)
        self.symmetric = is_symmetric(instance)
        self.share = 0.5 if self.symmetric else 1.0
        reverse = graph.reverse_arc if self.symmetric else np.arange(m)

        live = live_arcs(instance) if with_turns else np.isfinite(instance.arc_cost)
        self.arc_variable, self.links = _numbered(live, reverse, 0)
        arcs = np.flatnonzero(live)
        link = self.arc_variable[arcs]
        # The rows of the tails, the heads, and the turns out of and into each arc.
        self._tail_row = np.arange(n)
        self._head_row = self._tail_row + (0 if self.symmetric else n)
        self.degree_rows = int(self._head_row[-1]) + 1
        self._out_row = self.degree_rows + np.arange(m)
        self._in_row = self.degree_rows + (reverse if self.symmetric else m + reverse)
        entries: list[Entries] = [
            (self._tail_row[graph.tail[arcs]], link, self.share),
            (self._head_row[graph.head[arcs]], link, self.share),
        ]
        self._charges = instance.arc_cost + general_charges(instance, instance.pairs.cost)
        variables, costs = [link], [self._charges[arcs]]
        self.turn_variable, self.size, rows = np.zeros(0, np.int64), self.links, self.degree_rows
        if with_turns:
            first, second = graph.turns
            allowed = np.isfinite(instance.turn_cost) & live[first] & live[second]
            mirror = graph.reverse_turns() if self.symmetric else np.arange(graph.turn_count)
            self.turn_variable, self.size = _numbered(allowed, mirror, self.links)
            turn = self.turn_variable[allowed]
            entries += [
                (self._out_row[arcs], link, -self.share),
                (self._in_row[arcs], link, -self.share),
                (self._out_row[first[allowed]], turn, self.share),
                (self._in_row[second[allowed]], turn, self.share),
            ]
            variables, costs = [link, turn], [*costs, instance.turn_cost[allowed]]
            rows += m if self.symmetric else 2 * m
        self.cost = (
            np.bincount(np.concatenate(variables), np.concatenate(costs), self.size) * self.share
        )
        self.matrix = Matrix.from_entries((rows, self.size), *entries).to_scipy()
        self.rhs = np.where(np.arange(rows) < self.degree_rows, 1 / self.share, 0.0)

    def cut_row(self, cut: Cut) -> tuple[Ints, Floats, float]:
        """The cut's variables, which may repeat, their coefficients and its right side."""
        row = inequality(self.instance, cut)
        variables = np.concatenate((self.arc_variable[row.arcs], self.turn_variable[row.turns]))
        values = np.concatenate((np.full(len(row.arcs), row.arc_sign), row.turn_signs)) * 1.0
        return variables[variables >= 0], values[variables >= 0], row.rhs / self.share

    def flows(self, values: Floats) -> Flows:
        padded = np.append(values * self.share, 0.0)
        return Flows(padded[self.arc_variable], padded[self.turn_variable])

    def dual_from(self, node_values: Floats, potentials: Floats) -> Floats:
        """The dual that matches LBB1's λ and u."""
        graph = self.instance.graph
        rows = np.r_[self._tail_row, self._head_row, self._out_row, self._in_row]
        out = node_values[graph.head] - self._charges + potentials
        values = np.r_[np.zeros(graph.n), node_values, out, -potentials]
        return np.asarray(np.bincount(rows, values) * self.share)

    def directed_cuts(self, cuts: list[Cut], multipliers: Floats) -> dict[Cut, float]:
        """The multipliers of the cuts on arcs and turns. A shared row is a cut and its reverse."""
        directed: dict[Cut, float] = {}
        for cut, multiplier in zip(cuts, multipliers.tolist(), strict=True):
            mirror = (
                cut if cut.family in ("subtour", "detour") else Cut(cut.family, cut.nodes[::-1])
            )
            for part in [cut, mirror][: 1 + self.symmetric] if multiplier > 0 else []:
                directed[part] = directed.get(part, 0.0) + multiplier
        return directed

    def certificate(self, dual: Floats, cuts: list[Cut], multipliers: Floats) -> Certificate:
        potentials = dual[self._tail_row[self.instance.graph.tail]] - dual[self._in_row]
        directed = self.directed_cuts(cuts, multipliers)
        return potential_certificate(self.instance, potentials, np.zeros(0), directed)


def _numbered(present: Bools, twin: Ints, start: int) -> tuple[Ints, int]:
    """Numbers from `start` for what is present, equal for twins, else -1; and the next number."""
    own = np.arange(len(present))
    leads = present & (own <= twin)
    number = start + np.cumsum(leads) - 1
    return np.where(present, number[np.minimum(own, twin)], -1), start + int(leads.sum())
