"""Sharing the threads between annealing and the tree search."""

import threading

import numpy as np

from qbound.model.arrays import Ints
from qbound.solvers.branch_and_cut import BranchAndCut
from qbound.solvers.depth_first import DepthFirst
from qbound.solvers.heuristics import Heuristics
from qbound.solvers.state import Incumbent, SolveRun

_HEURISTIC_SHARE = 0.15


class Team:
    """One thread solves the root while the others anneal. Then all search the tree."""

    def __init__(self, incumbent: Incumbent, run: SolveRun, heuristics: Heuristics) -> None:
        self._incumbent, self._run, self._heuristics = incumbent, run, heuristics
        general = incumbent.instance.has_general_costs
        self._tree = DepthFirst(incumbent, run) if general else BranchAndCut(incumbent, run)
        self._started = threading.Event()
        self.warm_up = np.zeros(1, dtype=np.int64)  # set to end the helpers' annealing

    def lead(self, stop: Ints) -> None:
        try:
            self._prepare(stop)
        finally:
            self.warm_up[0] = 1
            self._started.set()
        self._work(stop)

    def _prepare(self, stop: Ints) -> None:
        heuristics = self._heuristics
        if self._run.clock.limits.threads == 1:
            heuristics.run_once(stop)
        if not self._tree.solve_root():
            stop[0] = 1
            return
        # A good solution decides how many variables can be fixed, so it is worth waiting for.
        while heuristics.fruitless < 2 and not stop[0] and not self._incumbent.closed:
            heuristics.run_once(stop)
        if not stop[0] and not self._incumbent.closed:
            self._tree.start_tree()
        stop[0] |= self._incumbent.closed

    def help(self, stop: Ints) -> None:
        while not stop[0] and not self._started.is_set():
            self._heuristics.run_once(self.warm_up)
            stop[0] |= self._incumbent.closed
        self._work(stop)

    def _work(self, stop: Ints) -> None:
        clock, heuristics = self._run.clock, self._heuristics

        def anneal_a_little() -> None:
            share = _HEURISTIC_SHARE if heuristics.fruitless > 4 else 4 * _HEURISTIC_SHARE
            if heuristics.seconds + heuristics.next_seconds < share * clock.elapsed and not stop[0]:
                heuristics.run_once(stop)

        if not stop[0]:
            self._tree.work(clock, stop, anneal_a_little)
