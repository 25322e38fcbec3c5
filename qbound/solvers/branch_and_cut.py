"""Exact search for arc and turn costs: a root LP with pricing and cuts, then a tree below it."""

from collections.abc import Callable

import numpy as np

from qbound.bounds.cut_lp import CutLp, cut_rounds, turn_cut_lp
from qbound.bounds.lbb1 import solve_turn_lp
from qbound.bounds.separation import all_families, subtours
from qbound.bounds.turn_lp import TurnLp
from qbound.bounds.turn_model import TurnModel
from qbound.model.arrays import Ints
from qbound.model.limits import Clock
from qbound.solvers.first_order_nodes import FirstOrderNodes
from qbound.solvers.simplex_nodes import SimplexNodes, rounded_cover
from qbound.solvers.state import Incumbent, SolveRun

# The root ends when so many rounds have closed less than this share of the gap.
_TAILING_ROUNDS = 5
_TAILING_SHARE = 0.01
# With more nodes than this, one simplex solve of the root takes longer than it is worth.
_SIMPLEX_NODES = 400


class BranchAndCut:
    """One thread calls `solve_root` and `start_tree`. Then any number call `work`."""

    def __init__(self, incumbent: Incumbent, run: SolveRun) -> None:
        self._incumbent, self._run = incumbent, run
        instance = incumbent.instance
        self._separators = all_families(instance)
        if run.arcs_only:
            self._separators = [subtours] * (instance.problem == "tour")
        self._first_order = incumbent.whole and instance.problem != "tour" and not run.arcs_only
        self._nodes: SimplexNodes | FirstOrderNodes

    def solve_root(self) -> bool:
        """Returns whether there is a tree to search."""
        instance, run, incumbent = self._incumbent.instance, self._run, self._incumbent
        self._point = None
        if run.arcs_only:
            model = TurnModel(instance, with_turns=False)
            self._root = CutLp(model, model.least_arcs_dual())
        else:
            self._lp = TurnLp(instance, skew=False)
            solve_turn_lp(self._lp, run)
            run.details.clear()
            if run.over or incumbent.closed or (self._first_order and instance.n > _SIMPLEX_NODES):
                return not (run.over or incumbent.closed)
            self._root = turn_cut_lp(self._lp, run, self._separators, lambda: incumbent.closed)
        bounds = []
        for point in () if incumbent.closed else cut_rounds(self._root, run, self._separators):
            self._point = point
            bounds.append(point.bound)
            if (cover := rounded_cover(self._root.model, point.values)) is not None:
                incumbent.offer(cover)
            gain = (
                bounds[-1] - bounds[-1 - _TAILING_ROUNDS]
                if len(bounds) > _TAILING_ROUNDS
                else np.inf
            )
            gap = min(incumbent.cost - point.bound, abs(point.bound) / 10)
            if incumbent.closed or gain < _TAILING_SHARE * gap:
                break
        return self._point is not None and not (run.over or incumbent.closed)

    def start_tree(self) -> None:
        """Fix variables against the best solution that is known by now."""
        if self._first_order:
            cuts = [] if self._point is None else self._root.binding_cuts(self._point)
            self._nodes = FirstOrderNodes(self._lp, cuts, self._run.bound, self._incumbent)
        else:
            assert self._point is not None
            self._nodes = SimplexNodes(self._root, self._point, self._incumbent, self._separators)

    def work(self, clock: Clock, stop: Ints, between: Callable[[], None]) -> None:
        self._nodes.work(clock, stop, between)
