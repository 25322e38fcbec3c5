"""Running the annealers: a first solution, then runs of growing length from the best so far."""

import threading
import time
from typing import Protocol

import numpy as np

from qbound.model.arrays import Ints
from qbound.model.instance import NO_PAIRS, Instance
from qbound.model.memory import memory_limit
from qbound.search.state import SolveRun
from qbound.solvers.general_heuristic import GeneralHeuristic
from qbound.solvers.greedy import first_cover
from qbound.solvers.tiers import Tier, costs_in, tier_of
from qbound.solvers.turn_heuristic import TurnHeuristic

CHAINS = 2
DENSE_BYTES_PER_PAIR = 150
_FIRST_MOVES_PER_NODE = 150
_MOST_MOVES_PER_NODE = 40_000


class Annealer(Protocol):
    def holds(self, successor: Ints) -> bool: ...

    def improve(self, start: Ints, seed: int, moves: int, style: int, stop: Ints) -> Ints: ...


class Heuristics:
    """The runs of one search. Each is fixed by the seed, its number and its start."""

    def __init__(self, run: SolveRun, seed: int) -> None:
        self._run, self._seed, self._clock = run, seed, run.clock
        # Points are annealed on their own formula, which needs no table of turns.
        points = run.instance.angles is not None
        self._instance = run.instance if points else run.normal
        self._start = first_cover(run.instance if points and run.arcs_only else run.normal)
        run.found(self._start)
        self._annealers: dict[Tier, Annealer] = {}
        self._lock = threading.Lock()
        self._runs = 0
        self._pace = 0.0  # seconds a move
        self.seconds = 0.0
        self.fruitless = 0  # runs since the last improvement

    def _annealer(self, start: Ints, number: int) -> Annealer:
        tier = tier_of(self._instance, self._run.spread, start, number // CHAINS % 2 == 0)
        if tier.level and self._run.evaluate(start) == np.inf:
            tier = Tier()  # only a solution shows that dearer costs can be avoided
        with self._lock:
            if tier not in self._annealers:
                # Solutions only get better, so the dearer tiers will not be needed again.
                self._annealers = {
                    t: a for t, a in self._annealers.items() if t.level <= tier.level
                }
                self._annealers[tier] = self._prepared(costs_in(self._instance, tier))
            return self._annealers[tier]

    def _prepared(self, instance: Instance) -> Annealer:
        if instance.has_general_costs and DENSE_BYTES_PER_PAIR * instance.m**2 < memory_limit():
            return GeneralHeuristic(instance)
        if instance.has_general_costs:
            instance = instance.with_costs(instance.arc_cost, instance.turn_cost, NO_PAIRS)
        return TurnHeuristic(instance, self._start, self._clock)

    def _moves(self, round_: int) -> int:
        return self._instance.n * min(
            _FIRST_MOVES_PER_NODE << min(round_, 20), _MOST_MOVES_PER_NODE
        )

    @property
    def next_seconds(self) -> float:
        """A guess at how long the next run will take."""
        return self._pace * self._moves(self._runs // CHAINS)

    def _anneal(self, start: Ints, number: int, moves: int, stop: Ints) -> Ints:
        seed = int(np.random.SeedSequence([self._seed, number]).generate_state(1, np.uint64)[0])
        annealer = self._annealer(start, number)
        start = start if annealer.holds(start) else self._start
        return annealer.improve(start, seed, moves, number + number // CHAINS, stop)

    def run_once(self, stop: Ints) -> None:
        """One run, cut to fit the time that is left."""
        run = self._run
        with self._lock:
            number, self._runs = self._runs, self._runs + 1
        moves = self._moves(number // CHAINS)
        if self._pace:
            moves = int(min(moves, max(self._moves(0), 0.85 * self._clock.remaining / self._pace)))
        cost, start, *_ = run.incumbent
        began = time.perf_counter()
        outcome = self._anneal(
            self._start if start is None else start,
            number,
            moves,
            stop,
        )
        spent = time.perf_counter() - began
        if number >= CHAINS and not stop[0]:  # the first runs include compiling
            self._pace = spent / moves
            self.seconds += spent
        self.fruitless = 0 if run.found(outcome) < cost else self.fruitless + 1
        if run.incumbent.successor is None:
            self._start = outcome

    def run_chain(self, chain: int, iterations: int, stop: Ints) -> Ints:
        """The best solution of runs with this many moves in all, whatever other threads do."""
        best, least, round_ = self._start, self._run.evaluate(self._start), 0
        while iterations > 0 and not stop[0]:
            moves = self._moves(round_)
            moves = iterations if iterations < 2 * moves else moves
            outcome = self._anneal(best, round_ * CHAINS + chain, moves, stop)
            cost = self._run.evaluate(outcome)
            if cost < least or least == np.inf:
                best, least = outcome, cost
                self._clock.report(None, "", None if cost == np.inf else float(cost))
            iterations, round_ = iterations - moves, round_ + 1
        return best
