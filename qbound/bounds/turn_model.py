"""LBB1's LP with variables x for the arcs as well as y for the turns, which keeps cuts sparse.

    one arc leaves each node, and one enters it
    Σ over f of y(e, f) = x(e),   Σ over d of y(d, e) = x(e)

Where costs are symmetric, an arc and its reverse share one variable, and so do a turn and its
reverse. Each then has half its value. Where turns cost nothing, there are no y at all.
"""

import copy
from typing import NamedTuple

import numpy as np

from qbound.certificates.cuts import Cut, inequality
from qbound.certificates.degrees import degree_certificate
from qbound.certificates.potentials import general_charges, potential_certificate
from qbound.engines.linear_program import Entries, Matrix
from qbound.model.arrays import Bools, Floats, Ints, group_min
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

    def restricted(self, kept: Bools) -> tuple["TurnModel", Bools]:
        """The model on the kept variables, and the rows that it still has. It cannot certify."""
        model = copy.copy(self)
        number = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)
        model.arc_variable, model.turn_variable = (
            number[self.arc_variable],
            number[self.turn_variable],
        )
        model.links, model.size = int(kept[: self.links].sum()), int(kept.sum())
        matrix = self.matrix[:, kept]
        rows = (np.bincount(matrix.indices, minlength=len(self.rhs)) > 0) | (self.rhs > 0)
        model.cost, model.matrix, model.rhs = self.cost[kept], matrix[rows], self.rhs[rows]
        return model, rows

    def _arcs_of(self, link: int) -> list[int]:
        return list(np.flatnonzero(self.arc_variable == link).tolist())

    def _turns(self, before: Ints | int, after: Ints | int) -> Ints:
        if not self.with_turns:
            return np.zeros(0, dtype=np.int64)
        variables = self.turn_variable[self.instance.graph.turn_index(before, after)].ravel()
        return variables[variables >= 0]

    def turns_on(self, link: int) -> Ints:
        """The variables of the turns into and out of a link."""
        graph, arc = self.instance.graph, self._arcs_of(link)[0]
        before, after = graph.arcs_into(graph.tail[arc]), graph.arcs_out_of(graph.head[arc])
        return np.concatenate((self._turns(before, arc), self._turns(arc, after)))

    def rivals_of(self, link: int) -> Ints:
        """The variables at a link's two ends that must be 0 when it is 1."""
        graph, arc = self.instance.graph, self._arcs_of(link)[0]
        ends = (graph.tail[arc], graph.head[arc])
        turns = [self._turns(graph.arcs_into(i)[:, None], graph.arcs_out_of(i)) for i in ends]
        rivals = np.setdiff1d(np.concatenate(turns), self.turns_on(link))
        if self.symmetric:
            return rivals
        links = self.arc_variable[np.r_[graph.arcs_out_of(ends[0]), graph.arcs_into(ends[1])]]
        return np.concatenate((rivals, links[(links >= 0) & (links != link)]))

    def least_arcs_dual(self) -> Floats:
        """A first dual for the model without turns, from each node's cheapest arcs."""
        graph, cost = self.instance.graph, self.instance.arc_cost
        tails = group_min(cost, graph.tail, graph.n, np.inf)
        heads = group_min(cost - tails[graph.tail], graph.head, graph.n, np.inf)
        rows = np.r_[self._tail_row, self._head_row]
        return np.asarray(np.bincount(rows, np.r_[tails, heads]) * self.share)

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
        directed = self.directed_cuts(cuts, multipliers)
        if not self.with_turns:
            return degree_certificate(
                self.instance, np.r_[dual[self._tail_row], dual[self._head_row]], directed
            )
        potentials = dual[self._tail_row[self.instance.graph.tail]] - dual[self._in_row]
        return potential_certificate(self.instance, potentials, np.zeros(0), directed)


def _numbered(present: Bools, twin: Ints, start: int) -> tuple[Ints, int]:
    """Numbers from `start` for what is present, equal for twins, else -1; and the next number."""
    own = np.arange(len(present))
    leads = present & (own <= twin)
    number = start + np.cumsum(leads) - 1
    return np.where(present, number[np.minimum(own, twin)], -1), start + int(leads.sum())
