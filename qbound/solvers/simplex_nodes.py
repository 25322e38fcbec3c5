"""Tree nodes that are bounded by warm-started LPs in HiGHS, with pricing and cuts.

A node is a set of variables fixed to 0, so that its LP stays feasible on any set of columns.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qbound.bounds.cut_lp import CutLp, Point
from qbound.bounds.separation import Separator
from qbound.bounds.turn_model import TurnModel
from qbound.model.arrays import Bools, Floats, Ints, Numbers
from qbound.model.limits import Clock
from qbound.solvers.pseudocosts import Branch, Pseudocosts
from qbound.solvers.state import Incumbent
from qbound.solvers.tree import Tree

_CUT_ROUNDS = 2
_LEAST_VIOLATION = 0.1
_PROBE_PIVOTS = 25
_WHOLE = 1e-6


@dataclass(frozen=True)
class _Node:
    bound: float
    free: Numbers  # a bit for each variable that may still be positive
    ones: tuple[int, ...] = ()  # edges fixed to 1, where there are no turns whose zeros say so
    branch: Branch | None = None
    basis: tuple[CutLp, int, object] | None = None  # the parent's, with its LP and that LP's shape


class SimplexNodes:
    """The tree below a root, on the variables that its reduced costs do not rule out."""

    def __init__(
        self, root: CutLp, point: Point, incumbent: Incumbent, separators: list[Separator]
    ) -> None:
        self._incumbent, self._separators = incumbent, separators
        kept = point.bound + np.maximum(point.reduced, 0) <= incumbent.cutoff
        self._model, rows = root.model.restricted(kept)
        self._centre, self._cuts = root.full_dual(point)[rows], root.binding_cuts(point)
        self._promise = np.where(point.values > 0, -np.inf, point.reduced)[kept]
        self._pseudocosts = Pseudocosts(self._model.links, self._model.scale)
        self._tree = Tree(
            _Node(point.bound, np.packbits(np.ones(self._model.size, bool))), incumbent
        )

    def work(self, clock: Clock, stop: Ints, between: Callable[[], None]) -> None:
        lp = CutLp(self._model, self._centre, self._promise)
        lp.add_cuts(self._cuts)
        self._tree.search(lambda node: self._expand(lp, node, clock), stop, between)

    def _expand(self, lp: CutLp, node: _Node, clock: Clock) -> list[_Node]:
        incumbent, model = self._incumbent, self._model
        free = np.unpackbits(node.free, count=model.size).view(bool)
        lp.restrict(free, node.ones)
        if node.basis is not None and node.basis[:2] == (lp, lp.shape):
            lp.restore(node.basis[2])
        point = self._bound(lp, clock)
        if point.status == "stopped":
            return [node]
        bound, cutoff = max(node.bound, point.bound), incumbent.cutoff
        if node.branch is not None:
            self._pseudocosts.observe(node.branch, min(bound, cutoff) - node.bound)
        if bound > cutoff or (point.status == "infeasible" and node.ones):
            return []

        free &= (point.bound + point.reduced <= cutoff) | (lp.lower > 0)
        values = point.values[: model.links]
        links = np.flatnonzero((np.minimum(values, 1 - values) > _WHOLE) & free[: model.links])
        if len(links) == 0:
            self._tree.give_up(bound)  # rounding kept the bound short of a whole solution's cost
            return []
        basis = lp.basis()

        def probe(link: int, side: int) -> float:
            estimate = lp.probe(
                *self._fixed(link, side, free, node.ones), basis, _PROBE_PIVOTS, clock
            )
            return min(estimate, cutoff) - point.bound

        link = int(links[self._pseudocosts.choose(links, values[links], probe)])
        children = []
        for side in (0, 1) if values[link] >= 0.3 else (1, 0):
            kept, ones = self._fixed(link, side, free, node.ones)
            branch = (link, side, abs(side - float(values[link])))
            children.append(_Node(bound, np.packbits(kept), ones, branch, (lp, lp.shape, basis)))
        return children

    def _fixed(
        self, link: int, side: int, free: Bools, ones: tuple[int, ...]
    ) -> tuple[Bools, tuple[int, ...]]:
        model, free = self._model, free.copy()
        if side == 0:
            free[model.turns_on(link)] = free[link] = False
        elif model.symmetric and not model.with_turns:
            ones = (*ones, link)
        else:
            free[model.rivals_of(link)] = False
        return free, ones

    def _bound(self, lp: CutLp, clock: Clock) -> Point:
        """Solve a node's LP, with all the columns and a few rounds of the cuts that it needs."""
        incumbent, rounds, primal, cutoff = self._incumbent, 0, False, self._incumbent.cutoff
        while True:
            point, primal = lp.solve(clock, primal, cutoff), False
            if point.bound > incumbent.cutoff or point.status not in ("optimal", "cutoff"):
                return point
            if lp.add_priced(point):
                primal = point.status == "optimal"
            elif point.status == "cutoff":
                cutoff = np.inf
            elif point.artificial:
                if not lp.raise_penalty():
                    return point
            else:
                links = point.values[: lp.model.links]
                whole = np.all(np.minimum(links, 1 - links) <= _WHOLE)
                if (cover := rounded_cover(lp.model, point.values)) is not None:
                    incumbent.offer(cover)
                rounds += 1
                if point.bound > incumbent.cutoff or (rounds > _CUT_ROUNDS and not whole):
                    return point
                if rounds == 1:
                    lp.drop_idle_cuts(point)
                if not lp.separate(point, self._separators, _LEAST_VIOLATION):
                    return point


def rounded_cover(model: TurnModel, values: Floats) -> Ints | None:
    """Each node's successor, if the links above one half make a cover."""
    graph = model.instance.graph
    used = np.append(values[: model.links] > 0.5 + 1e-6, False)[model.arc_variable]
    tail, head = graph.tail[used], graph.head[used]
    degree = 2 if model.symmetric else 1
    if np.any(np.bincount(tail, minlength=graph.n) != degree):
        return None
    if not model.symmetric:
        return np.asarray(head)
    neighbours, successor = head.reshape(-1, 2).tolist(), [-1] * graph.n
    for node in range(graph.n):
        before = -1
        while successor[node] < 0:
            successor[node] = neighbours[node][neighbours[node][0] == before]
            before, node = node, successor[node]
    return np.array(successor)
