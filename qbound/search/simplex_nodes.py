"""Tree nodes that are bounded by warm-started LPs in HiGHS, with pricing and cuts."""

import threading

import numpy as np

from qbound.certificates.tree.arc_part import ArcPart
from qbound.certificates.tree.frame import Frame
from qbound.certificates.tree.steps import encoded
from qbound.model.arrays import Bools, Floats, Ints, Numbers
from qbound.model.errors import EngineError
from qbound.relaxations.cuts.lp import CutLp, Point
from qbound.relaxations.cuts.model import TurnModel
from qbound.relaxations.cuts.separation import Separator
from qbound.search.nodes import Answer, Hints, LinkPart, Node
from qbound.search.proposer import Multipliers, Proposer
from qbound.search.pseudocosts import Pseudocosts

# More rounds of cuts, or weaker cuts, make a tree smaller and each of its LPs slower.
_CUT_ROUNDS = 2
_LEAST_VIOLATION = 0.1
_PROBE_PIVOTS = 25  # enough to rank the links, at a tenth of a node's cost
_ROUNDING_SHARE = 1 / 64  # of the least difference that matters, left for rounding multipliers


class SimplexNodes:
    """Each thread has an LP of its own."""

    whole_within = 1e-6

    def __init__(
        self,
        proposer: Proposer,
        frame: Frame,
        scale: float,
        hints: Hints,
        separators: list[Separator],
    ) -> None:
        self._proposer, self._frame, self._separators = proposer, frame, separators
        space = frame.space
        cost = np.r_[np.zeros(space.size - len(frame.cost)), frame.cost]
        self._model = TurnModel(space, cost, scale, frame.ruler.range / 1e3)
        self._promise = hints.promise_in(space)
        self._cuts = [cut for cut in hints.cuts if cut not in frame.paid]
        # The frame's base holds its negative costs, and the LP counts them again.
        self._shift = -float(np.minimum(cost, 0).sum())
        self._lps: dict[int, CutLp] = {}
        self.pseudocosts = Pseudocosts(space.links + space.n, scale)

    def _lp(self) -> CutLp:
        if (lp := self._lps.get(threading.get_ident())) is None:
            centre = np.zeros(len(self._model.rhs))
            paid = {cut: max(price, 0) for cut, price in self._frame.paid.items()}
            lp = self._lps[threading.get_ident()] = CutLp(self._model, centre, self._promise, paid)
            lp.add_cuts(self._cuts)
        return lp

    def bound(self, node: Node, part: LinkPart, stop: Ints) -> Answer:
        try:
            return self._bound(node, part)
        except EngineError:  # the tree can branch without an LP, and the next node gets a new one
            self._lps.pop(threading.get_ident(), None)
            space = self._frame.space
            none = Multipliers(np.zeros(len(self._frame.centre.values)), 1)
            hints = Hints(self._cuts, {}, space, self._promise)
            return Answer(
                part,
                0,
                np.zeros(space.links),
                _in_use(np.zeros(0)),
                none,
                lambda: hints,
                None,
                lambda *_: 0,
            )

    def _bound(self, node: Node, part: LinkPart) -> Answer:
        lp, space, clock = self._lp(), self._frame.space, self._proposer.run.clock
        lp.restrict(*_variables(part))
        if node.warm is not None and node.warm[:2] == (lp, lp.shape):
            lp.restore(node.warm[2])
        margin = max(_ROUNDING_SHARE * self._proposer.resolution(part), 8.0 * space.n)
        point = self._solved(lp, part, margin)
        multipliers = point_multipliers(lp.model, point.dual, point, margin / (8 * space.n))
        left = self._proposer.tighten(node.number, multipliers)
        assert left is None or isinstance(left, LinkPart)
        basis = None if left is None else lp.basis()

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
            point.values[: space.links],
            _in_use(point.values[space.links :]),
            multipliers,
            lambda: point_hints(lp.model, point),
            (lp, lp.shape, basis),
            probe,
        )

    def _solved(self, lp: CutLp, part: LinkPart, margin: float) -> Point:
        """Solve a node's LP, with all the columns and a few rounds of the cuts that it needs."""
        run, rounds, primal = self._proposer.run, 0, False

        def enough() -> float:
            return self._proposer.room(part) + margin - self._shift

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
                links = point.values[: lp.model.space.links]
                whole = np.all(np.minimum(links, 1 - links) <= self.whole_within)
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


def _variables(part: LinkPart) -> tuple[Bools, Ints]:
    """The variables that may be positive, and those that must be 1."""
    if isinstance(part, ArcPart):
        return part.live, np.flatnonzero(part.ones)
    space = part.frame.space
    free = np.zeros(space.size, dtype=bool)
    free[space.links :][part.turns] = free[space.compact_ports[part.turns] >> 1] = True
    return free, np.zeros(0, dtype=np.int64)
