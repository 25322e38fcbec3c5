"""Tree nodes for covers, bounded by compiled first-order steps on LBB1's LP and the root's cuts.

Most nodes need only a rough answer: that the bound passes the cutoff, or that it will not. Some
dozens of warm-started steps give that in a tenth of the simplex method's time. Costs must be whole,
since these steps never close the last digits of a gap.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qbound.bounds.turn_lp import TurnLp
from qbound.certificates.cuts import Cut, inequality
from qbound.model.arrays import Floats, Ints, Numbers, ranges
from qbound.model.limits import Clock
from qbound.solvers.node_kernel import Columns, bound_node
from qbound.solvers.pseudocosts import Branch, Pseudocosts
from qbound.solvers.state import Incumbent
from qbound.solvers.tree import Tree

_ROOT_STEPS = 5000
_NODE_STEPS = 600
_PROBE_STEPS = 70
_DOUBT = 2.0


@dataclass(frozen=True)
class _Node:
    bound: float
    estimate: float  # of the LP's value
    live: Numbers  # the turns that are still possible
    primal: Numbers
    dual: Numbers
    branch: Branch | None = None
    steps: int = _NODE_STEPS


class FirstOrderNodes:
    def __init__(self, lp: TurnLp, cuts: list[Cut], bound: float, incumbent: Incumbent) -> None:
        self._lp, self._incumbent = lp, incumbent
        centre, reduced = lp.price(lp.best)
        self._offset = lp.value(centre) - 1e-13 * float(np.abs(centre).sum())
        cut_column, cut_row, cut_value, rhs, equations = _cut_entries(lp, cuts)
        self._columns = Columns(
            node=lp.node.astype(np.uint32),
            first=(lp.n + lp.first).astype(np.uint32),
            second=(lp.n + lp.second).astype(np.uint32),
            cut_column=cut_column.astype(np.uint32),
            cut_row=cut_row.astype(np.uint32),
            cut_value=cut_value.astype(np.float32),
            cost=reduced / lp.scale,
            rhs=np.r_[lp.rhs, rhs],
            nodes=lp.n,
            base_rows=lp.rows,
            equations=equations,
        )
        self._pseudocosts = Pseudocosts(lp.m, lp.scale)
        primal, dual = np.zeros(lp.size, np.float32), np.zeros(lp.rows + len(rhs), np.float32)
        root = _Node(
            bound, bound, np.arange(lp.size, dtype=np.uint32), primal, dual, None, _ROOT_STEPS
        )
        self._tree = Tree(root, incumbent)

    def work(self, clock: Clock, stop: Ints, between: Callable[[], None]) -> None:
        self._tree.search(lambda node: self._expand(node, stop), stop, between)

    def _solved(self, node: _Node, steps: int, doubt: float, stop: Ints) -> _Node:
        scale, budget = self._lp.scale, (self._incumbent.cutoff - self._offset) / self._lp.scale
        live, primal, dual = node.live.copy(), node.primal.copy(), node.dual.copy()
        bound, estimate, count = bound_node(
            self._columns, live, primal, dual, budget, steps, doubt, stop
        )
        bound = max(node.bound, self._offset + bound * scale)
        return _Node(
            bound, max(bound, self._offset + estimate * scale), live[:count], primal[:count], dual
        )

    def _child(self, node: _Node, arc: int, side: int) -> _Node:
        lp, graph = self._lp, self._lp.instance.graph
        uses = (lp.first[node.live] == arc) | (lp.second[node.live] == arc)
        via = lp.node[node.live]
        if side == 0:
            kept = ~uses
        else:
            kept = (via != graph.tail[arc]) | (lp.second[node.live] == arc)
            kept &= (via != graph.head[arc]) | (lp.first[node.live] == arc)
        return replace(node, live=node.live[kept], primal=node.primal[kept])

    def _expand(self, parent: _Node, stop: Ints) -> list[_Node]:
        lp, incumbent = self._lp, self._incumbent
        node = self._solved(parent, parent.steps, _DOUBT if parent.branch else 100.0, stop)
        cutoff = incumbent.cutoff
        if parent.branch is not None:
            self._pseudocosts.observe(parent.branch, min(node.estimate, cutoff) - parent.estimate)
        if node.bound > cutoff:
            return []
        graph, first = lp.instance.graph, lp.first[node.live]
        flow, possible = (
            np.bincount(first, node.primal, lp.m),
            np.bincount(first, minlength=lp.m) > 0,
        )
        undecided = possible & (np.bincount(graph.tail[possible], minlength=lp.n)[graph.tail] > 1)
        used = np.flatnonzero(possible & ~(undecided & (flow <= 0.5)))
        if len(used) == lp.n and np.array_equal(graph.tail[used], np.arange(lp.n)):
            incumbent.offer(graph.head[used])
        if not undecided.any() or node.bound > incumbent.cutoff:
            return []
        arcs = np.flatnonzero(undecided & (np.minimum(flow, 1 - flow) > 0.05))
        if len(arcs) == 0:
            arcs = np.array([np.where(undecided, flow, -1).argmax()])

        def probe(arc: int, side: int) -> float:
            child = self._solved(self._child(node, arc, side), _PROBE_STEPS, 0.0, stop)
            return min(child.estimate, cutoff) - node.estimate

        arc = int(arcs[self._pseudocosts.choose(arcs, np.clip(flow[arcs], 0, 1), probe)])
        sides = (0, 1) if flow[arc] >= 0.3 else (1, 0)
        return [
            replace(self._child(node, arc, side), branch=(arc, side, abs(side - flow[arc])))
            for side in sides
        ]


def _cut_entries(lp: TurnLp, cuts: list[Cut]) -> tuple[Ints, Ints, Floats, Floats, int]:
    """The columns, rows and values of the cuts' entries, their right sides, and the first
    inequality's row. The rows before it make the two turns of each 2-cycle equal.
    """
    graph = lp.instance.graph
    arcs = np.flatnonzero(graph.reverse_arc > np.arange(graph.m))
    equal = [
        Cut("skew", pair)
        for pair in zip(graph.tail[arcs].tolist(), graph.head[arcs].tolist(), strict=True)
    ]
    cuts = equal + [cut for cut in cuts if cut.family != "skew"]
    column_of = np.full(lp.instance.graph.turn_count, -1)
    column_of[lp.instance.graph.turn_index(lp.first, lp.second)] = np.arange(lp.size)
    parts, rhs = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))], []
    for row, cut in enumerate(cuts, lp.rows):
        terms = inequality(lp.instance, cut)
        # An arc's value is the sum of the turns out of it.
        onward = ranges(lp.arc_start[terms.arcs], np.diff(lp.arc_start)[terms.arcs])
        columns = np.r_[onward, column_of[terms.turns]]
        values = np.r_[np.full(len(onward), terms.arc_sign), terms.turn_signs]
        columns, place = np.unique(columns, return_inverse=True)
        values = np.bincount(place, values)
        held = (columns >= 0) & (values != 0)
        parts.append((columns[held], np.full(held.sum(), row), values[held]))
        rhs.append(terms.rhs)
    columns, rows, values = (np.concatenate(part) for part in zip(*parts, strict=True))
    return columns, rows, values, np.array(rhs, dtype=np.float64), lp.rows + len(equal)
