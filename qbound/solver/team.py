"""Sharing the threads between the heuristics and the tree search."""

import threading
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qbound.heuristics.improver import Improver
from qbound.jit import run_stoppable
from qbound.model.arrays import Ints
from qbound.runs.solve_run import SolveRun
from qbound.search.exact_search import ExactSearch

if TYPE_CHECKING:
    from qbound.search.cluster import ClusterSearch
    from qbound.search.proposer import Proposer

_HEURISTIC_SHARE = 0.15  # of one thread, once the heuristics have stopped finding better solutions
_BOUNDING_SHARE = 0.3  # of one thread alone, where there is no search; with two, about half of one
_SETTLED = 1  # runs in a row without a gain: more find a better solution, and delay the tree


class Search(NamedTuple):
    proposer: "Proposer"
    tree: ExactSearch
    cluster: "ClusterSearch | None"


class Team:
    """One thread works on the first bound and the root while the others anneal. Then all search."""

    def __init__(
        self,
        run: SolveRun,
        bounding: Iterator[None],
        heuristic: Improver,
        search: Search | None,
    ) -> None:
        self._run, self._bounding, self._heuristic, self._search = run, bounding, heuristic, search
        self._started = threading.Event()
        self._warm_up = np.zeros(1, dtype=np.int64)  # set to end the helpers' annealing

    def run(self, threads: int) -> None:
        run, heuristic = self._run, self._heuristic
        if self._search is not None:
            run_stoppable([self._lead, *[self._help] * (threads - 1)], run.clock, [self._warm_up])
        elif heuristic.timed and run.clock.limits.time_limit is not None:
            heuristic.threads = max(threads - 1, 1)
            lead: Callable[[Ints], None] = partial(self._bound_then_anneal, threads)
            run_stoppable([lead, *[heuristic.until_stopped] * (threads - 1)], run.clock)
        else:  # one after the other, so that the run repeats
            for _ in self._bounding:
                pass
            if not (run.over or run.closed):
                heuristic.run_counted(threads, run.options["iterations"])

    def _bound_then_anneal(self, threads: int, stop: Ints) -> None:
        clock = self._run.clock
        for _ in self._bounding:
            if (
                stop[0]
                or clock.elapsed * (1 - _BOUNDING_SHARE)
                > _BOUNDING_SHARE * threads * clock.remaining
            ):
                break
        self._heuristic.threads = threads
        self._heuristic.until_stopped(stop)

    def _lead(self, stop: Ints) -> None:
        try:
            self._prepare(stop)
        finally:
            self._warm_up[0] = 1
            self._started.set()
        if self._search is not None and self._search.cluster is not None:
            self._search.cluster.work(stop)
        self._work(stop)

    def _prepare(self, stop: Ints) -> None:
        run, heuristic = self._run, self._heuristic
        for _ in self._bounding:
            pass
        if run.clock.limits.threads == 1:
            heuristic.settle(stop, 0)
        assert self._search is not None
        tree, ledger = self._search.tree, self._search.proposer.ledger
        run.under_ceilings(lambda costs: run.closed or run.over or tree.solve_root(costs))
        stop[0] |= run.over or run.closed
        if ledger.opened and not stop[0]:
            tree.adopt(list(ledger.parts), alone=False)
        elif not stop[0] and not run.closed:
            # A good solution decides how many variables can be fixed, so it is worth waiting for.
            tree.start_tree(stop, lambda: heuristic.settle(stop, _SETTLED))
        stop[0] |= run.closed

    def _help(self, stop: Ints) -> None:
        while not stop[0] and not self._started.is_set():
            self._heuristic.run_once(self._warm_up)
            stop[0] |= self._run.closed
        self._work(stop)

    def _work(self, stop: Ints) -> None:
        clock, heuristic = self._run.clock, self._heuristic

        def anneal_a_little() -> None:
            share = _HEURISTIC_SHARE if heuristic.fruitless > 4 else 2 * _HEURISTIC_SHARE
            if heuristic.seconds + heuristic.next_seconds < share * clock.elapsed and not stop[0]:
                heuristic.run_once(stop)

        if not stop[0] and self._search is not None and self._search.cluster is None:
            self._search.tree.work(stop, anneal_a_little)
