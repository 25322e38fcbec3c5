"""The steps before any tree, for each form of the costs: a first solution and a first bound."""

from abc import ABC, abstractmethod
from bisect import bisect
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from qbound.certificates.degrees import degree_certificate
from qbound.heuristics.starts import first_tour, greedy_tour
from qbound.model import Instance, PointCosts, group_min
from qbound.model.forms import has_point_form
from qbound.relaxations.product import eigenvalues, sorted_products
from qbound.relaxations.turns.lp import TurnLp
from qbound.relaxations.turns.solving import solve_turn_lp
from qbound.runs.solve_run import Fractional, SolveRun
from qbound.support import memory_limit

if TYPE_CHECKING:
    from qbound.heuristics.heuristic import Heuristic
    from qbound.search.exact_search import Relaxation

QUICK_TURNS = 300_000  # up to here a table of turns, and LBB1 on it, cost next to nothing
_RING_TURNS = 1_000_000  # with more, the tree's root needs far longer for the ring LP's bound
_BRIEF_TURNS = 2_000_000  # up to here a tree always fits, and finds further cuts faster
_ADVISED_ROUNDS = (3, 12)  # after which the heuristic gets better edges; each costs a new table
_PATIENT_POINTS = 20_000  # with more, it does not wait for the first of those rounds
# The gap at which the ring LP hands over: the least, more where turns are most of the cost, and
# that for a limit on the turns, of which it knows nothing.
_RING_GAP, _TURNING_GAP, _LIMITED_GAP = 5e-4, 1e-2, 3e-2
_LEAST = {"kind": "least", "formula": 1}  # the certificate that takes no time
_BYTES_PER_POINT = 40_000  # for the turns between candidate edges, and their cuts


class Preparation(ABC):
    """`solve` calls these in order. `searching` says whether a tree may follow."""

    lists_costs = False  # whether the presolve may
    relaxation: "Relaxation" = None  # from which a tree can start

    def __init__(self, run: SolveRun, searching: bool) -> None:
        self.run, self.instance, self.searching = run, run.instance, searching
        self._rounds: Iterator[int] = iter(())

    @abstractmethod
    def first_solution(self) -> None:
        """One that takes no time to speak of, if there is any such."""

    def first_bound(self, heuristic: "Heuristic") -> None:
        """Only as much as must be done before the heuristic starts."""
        self.run.offer(_LEAST)

    def improve_bound(self, enough: Callable[[], bool]) -> None:
        """The rest of that work, beside the heuristic. It pauses once `enough` says so."""
        any(enough() for _ in self._rounds)

    def largest_cutoff(self, variables: float) -> int | None:
        """Up to which cost a tree can search, if it may list only so many more variables."""
        return self.run.lattice.beyond


class ForTables(Preparation):
    """Costs that are listed, or can be."""

    lists_costs = True

    def first_solution(self) -> None:
        if self.instance.problem != "path" and (tour := greedy_tour(self.instance)) is not None:
            self.run.found(tour)

    def first_bound(self, heuristic: "Heuristic") -> None:
        self.run.under_ceilings(self._bound_on)
        many = self.instance.angles is not None and self.instance.graph.turn_count > _RING_TURNS
        if many and has_point_form(self.instance):
            from qbound.relaxations.candidates.ring import RingLp
            from qbound.relaxations.candidates.rounds import EdgeRounds

            self._rounds = iter(EdgeRounds(RingLp(self.instance), self.run, cuts=True))

    def _bound_on(self, costs: Instance) -> bool:
        graph, run = costs.graph, self.run
        if run.arcs_only:
            tails = group_min(costs.arc_cost, graph.tail, graph.n, np.inf)
            heads = group_min(costs.arc_cost - tails[graph.tail], graph.head, graph.n, np.inf)
            run.offer(degree_certificate(costs, np.r_[tails, heads], {}))
        elif (lp := TurnLp(costs, skew=False)).size <= QUICK_TURNS and not self.searching:
            solve_turn_lp(lp, run)
            run.details.clear()
        else:
            lp.offer(np.zeros(lp.rows), run)
        return True


class ForMatrices(Preparation):
    """A tour with a large matrix of arc costs, whose LP has only a few arcs at each node."""

    @property
    def lists_costs(self) -> bool:  # type: ignore[override]
        from qbound.certificates.spanning import arc_matrix

        # With half of its arcs at every node, a digraph has a tour (Ghouila-Houri, 1960).
        allowed = arc_matrix(self.instance) < np.inf
        return bool(2 * min(allowed.sum(axis=0).min(), allowed.sum(axis=1).min()) < len(allowed))

    def first_solution(self) -> None:
        if (tour := greedy_tour(self.instance)) is not None:
            self.run.found(tour)

    def first_bound(self, heuristic: "Heuristic") -> None:
        super().first_bound(heuristic)
        self._rounds = self._on_matrix()

    def _on_matrix(self) -> Iterator[int]:
        from qbound.relaxations.candidates.matrix import MatrixLp
        from qbound.relaxations.candidates.rounds import EdgeRounds

        lp = self.relaxation = MatrixLp(self.instance)
        for number in EdgeRounds(lp, self.run, cuts=True):
            self.run.fractional = Fractional(lp.node_ends(), lp.flows)
            yield number

    def largest_cutoff(self, variables: float) -> int | None:
        return self.run.lattice.beyond if self.instance.m <= variables else None


class ForProducts(Preparation):
    """A QAP's two matrices, with too many products to list."""

    def first_solution(self) -> None:
        self.run.found(np.arange(self.instance.n))

    def improve_bound(self, enough: Callable[[], bool]) -> None:
        self.run.offer(sorted_products(self.instance))
        for apart in (False, True):
            self.run.offer(eigenvalues(self.instance, apart))


class ForPoints(Preparation):
    """Points, whose turns are not listed. LPs on candidate edges bound them, and guide the rest."""

    def first_solution(self) -> None:
        self.run.offer(_LEAST)
        self.run.found(first_tour(self.instance))

    def first_bound(self, heuristic: "Heuristic") -> None:
        from qbound.relaxations.candidates.ring import RingLp

        self._heuristic, self._ring = heuristic, RingLp(self.instance)
        self._rounds = self._on_candidates()
        if self.instance.n <= _PATIENT_POINTS:
            any(number == _ADVISED_ROUNDS[0] for number in self._rounds)
        elif not self.run.over:
            heuristic.advise(self._ring)

    def _on_candidates(self) -> Iterator[int]:
        from qbound.relaxations.candidates.rounds import EdgeRounds
        from qbound.relaxations.candidates.turns import CandidateTurns

        ring, run, costs = self._ring, self.run, self.instance.costs
        assert isinstance(costs, PointCosts)
        turning = ring.tour and costs.angles is not None and ring.n > 3
        turning &= _BYTES_PER_POINT * ring.n < memory_limit() / 2
        gap = _LIMITED_GAP if costs.sharpest < np.inf else _TURNING_GAP * ring.turning_share
        gap *= (
            turning and ring.n <= _PATIENT_POINTS
        )  # with more, its rounds gain more for their time
        self.relaxation = ring if costs.angles is None and costs.ends is None else None
        for number in EdgeRounds(ring, run, True, _RING_GAP + gap):
            run.fractional = Fractional(ring.node_ends(), ring.flows)
            if number in _ADVISED_ROUNDS:
                self._heuristic.advise(ring)
            yield number
        if not run.over:
            self._heuristic.advise(ring)
        if turning and not run.over:
            brief = self.searching and self.instance.graph.turn_count <= _BRIEF_TURNS
            lp = self.relaxation = CandidateTurns(ring, run, brief)
            yield from lp
            if not run.over:
                self._heuristic.advise(lp)

    def largest_cutoff(self, variables: float) -> int | None:
        from qbound.certificates.tree.points_root import arc_rises, turns_among
        from qbound.relaxations.candidates.turns import CandidateTurns

        instance, lattice, lp = self.instance, self.run.lattice, self.relaxation
        if instance.angles is None:
            return lattice.beyond if instance.m <= variables else None
        if not (isinstance(lp, CandidateTurns) and lp.certificate):
            return None
        rises, bound = arc_rises(instance, lp.certificate)
        gaps = np.sort(rises)
        fitting = bisect(gaps, variables, key=lambda gap: turns_among(instance, rises <= gap))
        if fitting == len(gaps):
            return lattice.beyond
        return lattice.units(bound + Fraction(gaps[max(fitting - 1, 0)]))
