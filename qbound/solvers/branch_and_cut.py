"""Exact search for arc and turn costs: branch and cut on warm-started LPs.

The root LP prices turns and separates cuts. Its reduced costs then rule out most variables against
the best solution, and each thread searches the smaller model with an LP of its own. A node is only
ever a set of variables fixed to 0, so every LP stays feasible and pricing needs no special case.
"""

import heapq
import itertools
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qbound.bounds.cut_lp import CutLp, Point, cut_rounds, turn_cut_lp
from qbound.bounds.lbb1 import solve_turn_lp
from qbound.bounds.separation import all_families, subtours
from qbound.bounds.turn_lp import TurnLp
from qbound.bounds.turn_model import TurnModel
from qbound.model.arrays import Floats, Ints, Numbers
from qbound.model.limits import Clock
from qbound.solvers.branching import Brancher, children, rounded_cover
from qbound.solvers.state import Incumbent, SolveRun

_NODES_PER_DIVE = 30
_CUT_ROUNDS = 2
_LEAST_VIOLATION = 0.1
_TAILING_ROUNDS = 5
_TAILING_SHARE = 0.01


@dataclass(frozen=True)
class _Node:
    bound: float
    free: Numbers  # a bit for each variable that may still be positive
    ones: tuple[int, ...] = ()  # edges fixed to 1, where zeros cannot say so
    branch: tuple[int, int, float] | None = None  # the link, the side and the distance moved


class BranchAndCut:
    """One thread calls `solve_root`. Then any number call `work`."""

    def __init__(self, incumbent: Incumbent, run: SolveRun) -> None:
        self._incumbent, self._run = incumbent, run
        instance = incumbent.instance
        self._separators = all_families(instance)
        if run.arcs_only:
            self._separators = [subtours] * (instance.problem == "tour")
        self._open: list[tuple[float, int, _Node]] = []
        self._diving: dict[int, float] = {}
        self._ticket = itertools.count()
        self._changed = threading.Condition()
        self._lost = math.inf  # the least bound of a node whose LP could not be solved
        self.nodes = 0

    def solve_root(self) -> bool:
        """Returns whether there is a tree to search."""
        instance, run, incumbent = self._incumbent.instance, self._run, self._incumbent
        if run.arcs_only:
            model = TurnModel(instance, with_turns=False)
            root = CutLp(model, model.least_arcs_dual())
        else:
            lp = TurnLp(instance, skew=False)
            solve_turn_lp(lp, run)
            run.details.clear()
            if run.over or incumbent.closed:
                return False
            root = turn_cut_lp(lp)
        bounds, point = [], None
        for point in cut_rounds(root, run, self._separators):
            bounds.append(point.bound)
            if (cover := rounded_cover(root.model, point.values)) is not None:
                incumbent.offer(cover)
            gain = bounds[-1] - bounds[-1 - _TAILING_ROUNDS] if len(bounds) > _TAILING_ROUNDS else np.inf
            gap = min(incumbent.cost - point.bound, abs(point.bound) / 10)
            if incumbent.closed or gain < _TAILING_SHARE * gap:
                break
        if point is None or run.over or incumbent.closed:
            return False
        self._root, self._point = root, point
        self._cuts = root.binding_cuts(point)
        return True

    def start_tree(self) -> None:
        """Fix variables against the best solution that is known by now."""
        point = self._point
        kept = point.bound + np.maximum(point.reduced, 0) <= self._incumbent.cutoff
        self._model, rows = self._root.model.restricted(kept)
        self._centre, self._reduced = self._root.full_dual(point)[rows], point.reduced[kept]
        self._brancher = Brancher(self._model)
        self._push(_Node(point.bound, np.packbits(np.ones(self._model.size, dtype=bool))))

    def _push(self, node: _Node) -> None:
        heapq.heappush(self._open, (node.bound, -next(self._ticket), node))

    def work(self, clock: Clock, stop: Ints, between: Callable[[], None]) -> None:
        """Dive from the open node of least bound, again and again, until none is left."""
        lp, me = None, threading.get_ident()
        while True:
            with self._changed:
                while not self._open and self._diving and not stop[0]:
                    self._changed.wait(0.05)
                if stop[0] or not self._open:
                    stop[0] = 1
                    return
                stack = [heapq.heappop(self._open)[2]]
                self._diving[me] = stack[0].bound
            if lp is None:
                lp = CutLp(self._model, self._centre, self._reduced)
                lp.add_cuts(self._cuts)
            for _ in range(_NODES_PER_DIVE if self._open else 1):
                if stack and not stop[0]:
                    stack += self._expand(lp, stack.pop(), clock)
            with self._changed:
                for node in stack:
                    self._push(node)
                del self._diving[me]
                least = min([self._lost, *self._diving.values(), *(entry[0] for entry in self._open[:1])])
                self._run.details["nodes"] = self.nodes
                self._incumbent.prove(least, f"{self.nodes:,} nodes, {len(self._open):,} open")
                stop[0] |= self._incumbent.closed
                self._changed.notify_all()
            between()

    def _expand(self, lp: CutLp, node: _Node, clock: Clock) -> list[_Node]:
        """The node's children, the more promising one last."""
        incumbent, model = self._incumbent, self._model
        if node.bound > incumbent.cutoff:
            return []
        self.nodes += 1
        free = np.unpackbits(node.free, count=model.size).view(bool)
        lp.restrict(free, node.ones)
        point = self._bound(lp, clock)
        if point.status == "stopped":
            return [node]
        bound = max(node.bound, point.bound)
        if node.branch is not None:
            self._brancher.observe(*node.branch, min(bound, incumbent.cutoff) - node.bound)
        if bound > incumbent.cutoff or point.status == "infeasible":
            return []
        free &= (point.bound + point.reduced <= incumbent.cutoff) | (lp.lower > 0)
        lp.restrict(free, node.ones)
        link = self._brancher.choose(lp, point, free, node.ones, incumbent.cutoff, clock)
        if link is None:
            if (cover := rounded_cover(model, point.values)) is None or incumbent.offer(cover) == np.inf:
                self._lost = min(self._lost, bound)
            elif bound <= incumbent.cutoff:
                self._lost = min(self._lost, bound)  # rounding kept the bound short of the cover
            return []
        value = float(point.values[link])
        pair = [
            _Node(bound, np.packbits(kept), ones, (link, side, abs(side - value)))
            for side, (kept, ones) in enumerate(children(model, link, free, node.ones))
        ]
        return pair if value >= 0.3 else pair[::-1]

    def _bound(self, lp: CutLp, clock: Clock) -> Point:
        """Solve a node's LP, with all the columns and a few rounds of the cuts that it needs."""
        incumbent, rounds, priced, cutoff = self._incumbent, 0, False, self._incumbent.cutoff
        while True:
            point = lp.solve(clock, primal=priced, cutoff=cutoff)
            if point.bound > incumbent.cutoff or point.status not in ("optimal", "cutoff"):
                return point
            if priced := lp.add_priced(point):
                priced = point.status == "optimal"
            elif point.status == "cutoff":
                cutoff = np.inf
            elif point.artificial:
                if not lp.raise_penalty():
                    return point
            else:
                whole = _is_whole(point.values[: lp.model.links])
                if whole and (cover := rounded_cover(lp.model, point.values)) is not None:
                    incumbent.offer(cover)
                rounds += 1
                if rounds > _CUT_ROUNDS and not whole:
                    return point
                if rounds == 1:
                    lp.drop_idle_cuts(point)
                if point.bound > incumbent.cutoff or not lp.separate(point, self._separators, _LEAST_VIOLATION):
                    return point


def _is_whole(values: Floats) -> bool:
    return bool(np.all(np.minimum(values, 1 - values) < 1e-6))
