"""Sharing the threads between the heuristics and the tree search."""

import threading
from collections.abc import Callable
from typing import Protocol

import numpy as np

from qbound.heuristics.driver import Heuristics
from qbound.jit import run_stoppable
from qbound.model.arrays import Ints
from qbound.model.instance import Instance
from qbound.runs.solve_run import SolveRun

_HEURISTIC_SHARE = 0.15  # of one thread, once the heuristics have stopped finding better solutions


class ExactSearch(Protocol):
    def solve_root(self, instance: Instance) -> bool: ...

    def start_tree(self, stop: Ints) -> None: ...

    def work(self, stop: Ints, between: Callable[[], None]) -> None: ...


class Team:
    """One thread solves the root while the others anneal. Then all search the tree."""

    def __init__(self, run: SolveRun, tree: ExactSearch, heuristics: Heuristics) -> None:
        self._run, self._tree, self._heuristics = run, tree, heuristics
        self._started = threading.Event()
        self._warm_up = np.zeros(1, dtype=np.int64)  # set to end the helpers' annealing

    def run(self, threads: int) -> None:
        tasks = [self._lead, *[self._help] * (threads - 1)]
        run_stoppable(tasks, self._run.clock, [self._warm_up])

    def _lead(self, stop: Ints) -> None:
        try:
            self._prepare(stop)
        finally:
            self._warm_up[0] = 1
            self._started.set()
        self._work(stop)

    def _prepare(self, stop: Ints) -> None:
        run, heuristics = self._run, self._heuristics
        if run.clock.limits.threads == 1:
            heuristics.run_once(stop)
        run.under_ceilings(lambda costs: run.closed or self._tree.solve_root(costs))
        stop[0] |= run.over or run.closed
        # A good solution decides how many variables can be fixed, so it is worth waiting for.
        while heuristics.fruitless < 2 and not stop[0] and not run.closed:
            heuristics.run_once(stop)
        if not stop[0] and not run.closed:
            self._tree.start_tree(stop)
        stop[0] |= run.closed

    def _help(self, stop: Ints) -> None:
        while not stop[0] and not self._started.is_set():
            self._heuristics.run_once(self._warm_up)
            stop[0] |= self._run.closed
        self._work(stop)

    def _work(self, stop: Ints) -> None:
        clock, heuristics = self._run.clock, self._heuristics

        def anneal_a_little() -> None:
            share = _HEURISTIC_SHARE if heuristics.fruitless > 4 else 4 * _HEURISTIC_SHARE
            if heuristics.seconds + heuristics.next_seconds < share * clock.elapsed and not stop[0]:
                heuristics.run_once(stop)

        if not stop[0]:
            self._tree.work(stop, anneal_a_little)
