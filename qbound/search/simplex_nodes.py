"""Tree nodes that are bounded by warm-started LPs in HiGHS, with pricing and cuts.

This is slower than `first_order_nodes`, and is used where a rough answer will not do, or there are
no turns. A node starts from its parent's basis if it can, and stops once its bound passes the
cutoff. Only the LP's duals go to the ledger, so HiGHS's tolerances cannot make a bound false.
"""

import threading

import numpy as np

from qbound.certificates.tree.arc_node import ArcNode
from qbound.certificates.tree.steps import encoded
from qbound.certificates.tree.subproblem import Subproblem
from qbound.model.arrays import Bools, Floats, Ints, Numbers
from qbound.relaxations.cuts.lp import CutLp, Point
from qbound.relaxations.cuts.model import TurnModel
from qbound.relaxations.cuts.separation import Separator
from qbound.search.exact_tree import ExactTree, Multipliers
from qbound.search.nodes import Answer, EdgeNode, Entry, Hints
from qbound.search.pseudocosts import Pseudocosts
from qbound.support import EngineError

# More rounds of cuts, or weaker cuts, make a tree smaller and each of its LPs slower.
_CUT_ROUNDS = 2
_LEAST_VIOLATION = 0.1
_MOST_PROBES = 4  # choices tried at a node: more give a smaller tree of slower nodes
_PROBE_PIVOTS = 25  # enough to rank the edges, at a tenth of a node's cost
_ROUNDING_SHARE = 1 / 64  # of the least difference that matters, left for rounding multipliers


class SimplexNodes:
    """Each thread has an LP of its own."""

    whole_within = 1e-6

    def __init__(
        self,
        tree: ExactTree,
        subproblem: Subproblem,
        scale: float,
        hints: Hints,
        separators: list[Separator],
    ) -> None:
        self._tree, self._subproblem, self._separators = tree, subproblem, separators
        space = subproblem.space
        cost = np.r_[np.zeros(space.size - len(subproblem.cost)), subproblem.cost]
        self._model = TurnModel(space, cost, scale, subproblem.scale.range / 1e3)
        self._promise = hints.promise_in(space)
        self._cuts = [cut for cut in hints.cuts if cut not in subproblem.paid]
        # The subproblem's base holds its negative costs, and the LP counts them again.
        self._shift = -float(np.minimum(cost, 0).sum())
        self._lps: dict[int, CutLp] = {}
        self.pseudocosts = Pseudocosts(space.edges + space.n, scale, [_MOST_PROBES])

    def _lp(self) -> CutLp:
        if (lp := self._lps.get(threading.get_ident())) is None:
            centre = np.zeros(len(self._model.rhs))
            paid = {cut: max(price, 0) for cut, price in self._subproblem.paid.items()}
            lp = self._lps[threading.get_ident()] = CutLp(self._model, centre, self._promise, paid)
            lp.add_cuts(self._cuts)
        return lp

    def bound(self, entry: Entry, node: EdgeNode, stop: Ints) -> Answer:
        try:
            return self._bound(entry, node)
        except EngineError:  # the tree can branch without an LP, and the next node gets a new one
            self._lps.pop(threading.get_ident(), None)
            space = self._subproblem.space
            none = Multipliers(np.zeros(len(self._subproblem.duals.values)), 1)
            hints = Hints(self._cuts, {}, space, self._promise)
            return Answer(
                node,
                0,
                np.zeros(space.edges),
                _in_use(np.zeros(0)),
                none,
                lambda: hints,
                lambda *_: None,
                lambda branchings: np.zeros((2, len(branchings))),
            )

    def _bound(self, entry: Entry, node: EdgeNode) -> Answer:
        lp, space, clock = self._lp(), self._subproblem.space, self._tree.run.clock
        lp.restrict(*_variables(node))
        if entry.warm is not None and entry.warm[:2] == (lp, lp.shape):
            lp.restore(entry.warm[2])
        margin = max(_ROUNDING_SHARE * self._tree.resolution(node), 8.0 * space.n)
        point = self._solved(lp, node, margin)
        multipliers = point_multipliers(lp.model, point.dual, point, margin / (8 * space.n))
        left = self._tree.tighten(entry.number, multipliers)
        assert left is None or isinstance(left, EdgeNode)
        basis = None if left is None else lp.basis()
        warm = (lp, lp.shape, basis)

        def probe(ports: Ints, side: int) -> float:
            assert left is not None
            if (child := left.child(ports, bool(side))) is None:
                return np.inf
            try:
                return self._shift + lp.probe(*_variables(child), basis, _PROBE_PIVOTS, clock)
            except EngineError:
                return -np.inf

        return Answer(
            left,
            self._shift + point.bound,
            point.values[: space.edges],
            _in_use(point.values[space.edges :]),
            multipliers,
            lambda: point_hints(lp.model, point),
            lambda *_: warm,
            lambda branchings: np.array([[probe(on, 0), probe(on, 1)] for on in branchings]).T,
        )

    def _solved(self, lp: CutLp, node: EdgeNode, margin: float) -> Point:
        """Solve a node's LP, with all the columns and a few rounds of the cuts that it needs."""
        run, rounds, primal = self._tree.run, 0, False

        def enough() -> float:
            return self._tree.room(node) + margin - self._shift

        cutoff = enough()
        while True:
            point, primal = lp.solve(run.clock, primal, cutoff), False
            if point.bound > enough() or point.status not in ("optimal", "cutoff"):
                return point
            if lp.add_priced(point):
                primal = point.status == "optimal"
            elif point.status == "cutoff":
                cutoff = np.inf
            elif point.artificial:
                if not lp.raise_penalty():
                    return point
            else:
                edges = point.values[: lp.model.space.edges]
                whole = np.all(np.minimum(edges, 1 - edges) <= self.whole_within)
                if (cover := lp.model.cover(point.values)) is not None:
                    run.found(cover)
                rounds += 1
                if point.bound > enough() or (rounds > _CUT_ROUNDS and not whole):
                    return point
                if rounds == 1:
                    lp.drop_idle_cuts(point)
                if not lp.separate(point, self._separators, _LEAST_VIOLATION):
                    return point


def point_multipliers(model: TurnModel, dual: Floats, point: Point, quantum: float) -> Multipliers:
    used = np.flatnonzero(point.multipliers)
    cuts = encoded(point.cuts[k] for k in used.tolist())
    return Multipliers(model.multipliers(dual), quantum, cuts, point.multipliers[used])


def point_hints(model: TurnModel, point: Point) -> Hints:
    cuts = [cut for cut, weight in zip(point.cuts, point.multipliers, strict=True) if weight > 0]
    return Hints(cuts, {}, model.space, np.where(point.values > 0, -np.inf, point.reduced))


def _in_use(turns: Floats) -> tuple[Numbers, Numbers]:
    return np.flatnonzero(turns).astype(np.uint32), turns[turns != 0].astype(np.float32)


def _variables(node: EdgeNode) -> tuple[Bools, Ints]:
    """The variables that may be positive, and those that must be 1."""
    if isinstance(node, ArcNode):
        return node.live, np.flatnonzero(node.ones)
    space = node.subproblem.space
    free = np.zeros(space.size, dtype=bool)
    free[space.edges :][node.turns] = free[space.compact_ports[node.turns] >> 1] = True
    return free, np.zeros(0, dtype=np.int64)
