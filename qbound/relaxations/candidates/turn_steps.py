"""The state of the first-order method for `turns`, whose edges and cuts change between rounds."""

from functools import partial

import numpy as np

from qbound.certificates.cuts import Cut
from qbound.certificates.space import Space
from qbound.model import Floats, Numbers, find_sorted, group_min
from qbound.relaxations.cuts.compact import compact_lp, edge_flows
from qbound.relaxations.cuts.kernel import Pace, descend
from qbound.relaxations.cuts.modular import modular_cuts
from qbound.relaxations.cuts.separation import (
    Separator,
    detours,
    triangles,
    violated_cuts,
)
from qbound.relaxations.subtours import Subtours

_WEIGHT = 1.5  # of the dual step against the primal one
_RESTARTS = 3  # in one round
_REACH = 0.3  # the steps skip a turn whose reduced cost is more ordinary costs than this
_DETOUR_POINTS = 12  # in a set: larger ones gain little beyond their subtour cuts
_LEAST_VIOLATION = 0.05  # smaller ones are within the error of a rough point
_IDLE_ROUNDS = 3  # for which an unused subtour cut stays
_SEPARATORS: list[Separator] = [triangles, partial(detours, most=_DETOUR_POINTS)]


class TurnSteps:
    """`unit` is the size of an ordinary cost. A node beyond the `placed` ones is in no cut."""

    def __init__(self, node_duals: Floats, subtours: Subtours, unit: float, placed: int) -> None:
        self._node_duals, self.subtours, self.unit, self._placed = (
            node_duals,
            subtours,
            unit,
            placed,
        )
        self._cuts: dict[Cut, float] = {}
        self._random = np.random.default_rng(0)
        self.ends, self._potentials = np.zeros((0, 2), np.int64), np.zeros(0)
        self._turns = np.zeros((0, 3), np.int64)  # the three nodes of each
        self._flows: Numbers = np.zeros(0)

    def use(self, space: Space, edge_cost: Floats, turn_cost: Floats, potentials: Floats) -> None:
        """Go on from the present point, on more edges. The potentials are for the new ones."""
        ends, used = space.port_node.reshape(-1, 2), self._flows > 0
        potentials[find_sorted(ends @ (space.n, 1), self.ends @ (space.n, 1))] = self._potentials
        turns = find_sorted(space.turns, space.instance.graph.find_turns(*self._turns[used].T))
        self._flows = np.bincount(turns, self._flows[used], len(space.turns)).astype(np.float32)
        before, after = space.port_node[space.ports ^ 1]
        self._turns = np.c_[before, space.turn_node, after]
        self._space, self.ends, self._potentials, self._edge_cost = (
            space,
            ends,
            potentials,
            edge_cost,
        )
        self._cost = turn_cost + edge_cost[space.ports >> 1].sum(axis=0) / 2
        row, variables, values, rhs = space.rows(list(self._cuts))
        start, crossing = self.subtours.crossing(ends)
        sets = np.repeat(np.arange(len(start) - 1), np.diff(start))
        self._entries = (
            np.r_[row, len(rhs) + sets],
            np.r_[variables, crossing],
            np.r_[values, np.full(len(crossing), -1)],
        )
        self._rhs = np.r_[rhs, np.full(len(start) - 1, -2)]

    def advance(self, steps: int) -> float:
        """Returns an estimate of the LP's value."""
        rhs = self._rhs
        lp = compact_lp(self._space, self._cost / self.unit, self._entries, rhs, 0 * rhs)
        parts = (
            self._node_duals,
            self._potentials,
            list(self._cuts.values()),
            self.subtours.weights,
        )
        dual = (np.concatenate(parts) / self.unit).astype(np.float32)
        every, pace = np.empty(len(lp.cost), np.uint16), Pace(_RESTARTS, steps, _REACH, _WEIGHT)
        value = float(descend(lp, every, self._flows, dual, pace).worth.sum(dtype=np.float64))
        self._node_duals, self._potentials, weights, self.subtours.weights = np.split(
            self.unit * dual.astype(np.float64), np.cumsum([len(part) for part in parts[:-1]])
        )
        self._cuts = dict(zip(self._cuts, weights.tolist(), strict=True))
        return value * self.unit

    def separate(self) -> None:
        """Replace the cuts that have no weight by violated ones. `use` then builds their rows."""
        space, (_, reduced, least) = self._space, self._reduced()
        flows, self._cuts = self.edge_flows(), self.weighted_cuts()
        values = np.r_[flows, self._flows]
        # The dummy node's turns are left out, since it is in no cut.
        turns = np.flatnonzero(self._turns.max(axis=1) < self._placed)
        reduced = (reduced - least[space.turn_node])[turns] / self.unit
        found = violated_cuts(space, values, _SEPARATORS, _LEAST_VIOLATION, self._cuts)
        for cut in found + modular_cuts(space, turns, self._flows[turns], reduced, self._random):
            large = cut.family == "detour" and 2 * len(cut.nodes) >= self._placed
            if self._placed not in cut.nodes and not large:
                self._cuts.setdefault(cut, 0.0)
        self.subtours.retire(_IDLE_ROUNDS)
        self.subtours.separate(self.ends, flows, _LEAST_VIOLATION, outside=self._placed)

    def weighted_cuts(self) -> dict[Cut, float]:
        return {cut: weight for cut, weight in self._cuts.items() if weight > 0}

    def edge_flows(self) -> Floats:
        space = self._space
        return edge_flows(
            space.compact_ports, np.arange(len(space.turns)), self._flows, space.edges
        )

    def edge_slack(self) -> Floats:
        """The reduced costs of the cheapest turns at each edge's two ends."""
        space, (_, reduced, least) = self._space, self._reduced()
        slack = np.tile(reduced - least[space.turn_node], 2)
        at_ports = group_min(slack, space.ports.ravel(), 2 * space.edges, np.inf)
        return np.asarray(at_ports[::2] + at_ports[1::2])

    def point_prices(self) -> tuple[Floats, Floats]:
        """The dual as a certificate has it: each node's potential, and two prices for each edge."""
        at_ends, _, least = self._reduced()
        value = (least[self.ends] - self._edge_cost[:, None]) / 2 - at_ends
        return least / 2 + self.subtours.around(), value

    def _reduced(self) -> tuple[Floats, Floats, Floats]:
        """What each edge adds to the turns at its ends, the turns' costs, and each node's least."""
        space, (cuts, variables, values) = self._space, self._entries
        weights = np.r_[list(self._cuts.values()), self.subtours.weights]
        charges = np.bincount(variables, values * weights[cuts], space.size)
        half = charges[: space.edges] / 2
        at_ends = np.c_[half + self._potentials, half - self._potentials]
        reduced = self._cost + charges[space.edges :] + at_ends.ravel()[space.ports].sum(axis=0)
        least = group_min(reduced, space.turn_node, space.n, np.inf)
        return at_ends, reduced, np.where(least < np.inf, least, self._node_duals)
