"""`regions` for points: the candidate edges and their costs come from the ring LP."""

import math
from typing import NamedTuple

import numpy as np

from qbound.certificates.points.bound import atlas_of
from qbound.certificates.points.edges import Prices
from qbound.heuristics import worm
from qbound.heuristics.lin_kernighan import shorten
from qbound.heuristics.regions import Board, Regions
from qbound.jit import compiled
from qbound.model.arrays import Floats, Ints, Numbers, group_min, segment_min, starts_of
from qbound.model.graph import Graph
from qbound.model.solution import cycles_of
from qbound.relaxations.ring import kernel
from qbound.relaxations.ring.lp import RingLp
from qbound.runs.solve_run import SolveRun

# Candidate edges at a point: more miss fewer good tours, and make each step of a move slower.
# The most are for turns that outweigh distances, which make long edges useful.
_FEWEST_EDGES, _MOST_EDGES = 7, 32
# Lin–Kernighan's kicks, of which each takes a time of about √n: some seconds in all. They ignore
# turns, so they pay only while those are a small share of the cost.
_KICKS_PER_POINT, _KICKING_WORK, _MILD_TURNS = 15, 6e5, 0.2
_FORBIDDEN = 1e6  # in units of the largest ordinary cost


class _Advice(NamedTuple):
    ends: Ints
    prices: Prices
    scale: Floats
    turning_share: float


class PointRegions(Regions):
    """It needs `advise` once before it starts, and takes better advice as that comes."""

    def __init__(self, run: SolveRun, seed: int) -> None:
        super().__init__(run, seed)
        self._atlas = atlas_of(run.instance)
        self._advice: _Advice | None = None

    def advise(self, lp: RingLp) -> None:
        count = round(_FEWEST_EDGES * (_MOST_EDGES / _FEWEST_EDGES) ** math.sqrt(lp.turning_share))
        self._advice = _Advice(lp.promising(count), lp.prices, lp.scale, lp.turning_share)

    def board(self, stop: Ints) -> Board:
        advice, self._advice = self._advice, None
        if advice is None:
            assert self._board is not None
            return self._board
        self.report()
        best, order = self.run.incumbent.successor, self._atlas.order
        assert best is not None
        successor = np.argsort(order)[best[order]]
        if self._board is None and self.run.instance.problem == "tour":
            successor = self._shortened(advice, successor, stop)
        unit = float(np.quantile(advice.scale, 0.99))
        return Board(self._network(advice, successor, unit), successor, advice.scale / unit / 2)

    def _shortened(self, advice: _Advice, successor: Ints, stop: Ints) -> Ints:
        field = self._atlas.by_length().field
        n = len(successor)
        tour = np.array(cycles_of(successor)[0])
        ends = np.r_[advice.ends, advice.ends[:, ::-1]]
        ends = ends[np.lexsort((kernel.measure(field, ends)[0], ends[:, 0]))]
        kicks = min(_KICKS_PER_POINT * n, _KICKING_WORK / math.sqrt(n)) * (
            advice.turning_share < _MILD_TURNS
        )
        start, seed = starts_of(np.bincount(ends[:, 0])), int(self.random.integers(2**63))
        shorten(field, start, ends[:, 1].copy(), tour, int(kicks), seed, stop)
        successor[tour] = np.roll(tour, -1)
        return successor

    def solution(self, board: Board) -> Ints:
        order, successor = self._atlas.order, np.empty(self._atlas.n, dtype=np.int64)
        successor[order] = order[board.successors()]
        return successor

    def _network(self, advice: _Advice, successor: Ints, unit: float) -> worm.Network:
        n, field, prices = self._atlas.n, self._atlas.field, advice.prices
        ends = np.r_[advice.ends, np.c_[np.arange(n), successor]]
        graph = Graph(range(n), *np.divmod(np.unique(np.r_[ends @ (n, 1), ends @ (1, n)]), n))
        cost, lines, signs = kernel.measure(field, np.c_[graph.tail, graph.head])
        line, sign, reverse = lines[:, 0].copy(), signs[:, 0], graph.reverse_arc
        # An edge's reduced cost is shared by its ends, and each end's own price is its turn's.
        own = prices.potential[graph.tail] - sign * kernel.values_at(prices, graph.tail, line)
        share = (cost + own - own[reverse]) / (2 * unit)
        direction = np.where(sign == 0, np.nan, line + (sign < 0))
        tour, start = self.run.instance.problem == "tour", starts_of(graph.out_degree[graph.tail])
        table, order = np.empty(start[-1], np.float32), np.empty(start[-1], np.int32)
        weight = math.pi * field.angle_weight / unit
        _fill_turns(graph.out_start, direction, share, weight, tour, table, order)
        least = segment_min(table, start, 0)
        floor = group_min(least, graph.tail, n, np.inf)[graph.tail]
        table -= np.repeat(floor, np.diff(start))
        held = np.arange(graph.m) if tour else reverse  # the out arc that a port 0's arc stands for
        return worm.Network(
            out_start=graph.out_start.astype(np.int32),
            tail=graph.tail.astype(np.int32),
            head=graph.head.astype(np.int32),
            at_head=reverse[held].astype(np.int32),
            row=(start[:-1] - graph.out_start[graph.tail])[held],
            cost=table,
            order=order,
            least=(least - floor)[held],
            least_before=least - floor,
            symmetric=tour,
            tour=tour,
        )


@compiled
def _fill_turns(
    out_start: Ints,
    direction: Floats,
    share: Floats,
    weight: float,
    tour: bool,
    table: Numbers,
    order: Numbers,
) -> None:
    """A row for each edge at each point: its turns with the others there, and their order.

    Directions count in half turns. An edge that has none turns for free.
    """
    row = 0
    for node in range(len(out_start) - 1):
        first, count = out_start[node], out_start[node + 1] - out_start[node]
        for a in range(first, first + count):
            for k in range(count):
                turn = abs(abs(direction[a] - direction[first + k]) - 1)
                cost = share[a] + share[first + k] + (weight * turn if turn >= 0 else 0.0)
                table[row + k], at = _FORBIDDEN if tour and first + k == a else cost, row + k
                while at > row and table[row + order[at - 1] - first] > table[row + k]:
                    order[at], at = order[at - 1], at - 1
                order[at] = first + k
            row += count
