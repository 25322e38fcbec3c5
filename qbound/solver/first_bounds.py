"""The bound that `solve` has before any search, for each form of the costs."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from qbound.certificates.degrees import degree_certificate
from qbound.model.arrays import group_min
from qbound.model.instance import Instance
from qbound.model.relaxation import has_point_form
from qbound.relaxations.product import eigenvalues, sorted_products
from qbound.relaxations.turns.lp import TurnLp
from qbound.relaxations.turns.solving import solve_turn_lp
from qbound.runs.solve_run import SolveRun
from qbound.solver.plans import QUICK_TURNS, Plan

if TYPE_CHECKING:
    from qbound.heuristics.improver import Improver

_ADVISED_ROUNDS = (3, 12)  # after which the heuristic gets better edges; each costs a new table
_RING_TURNS = 1_000_000  # with more, the search's root needs far longer for the ring LP's bound
_PATIENT_POINTS = 20_000  # with more, it does not wait for the first of those rounds


def first_bound(plan: Plan, run: SolveRun, heuristic: "Improver") -> Iterator[None]:
    """It pauses once the heuristic can start, and then wherever it could be left."""
    if plan.form == "points":
        yield from _ring_bound(run, heuristic)
    elif plan.form == "product":
        yield
        run.offer(sorted_products(run.instance))
        for apart in (False, True):
            run.offer(eigenvalues(run.instance, apart))
    else:
        run.under_ceilings(lambda costs: _listed_bound(costs, run, thorough=plan.search is None))
        yield
        if _rings_come_first(run.instance):
            from qbound.relaxations.ring.solving import RingBound

            yield from (None for _ in RingBound(run, cuts=True).rounds())


def _rings_come_first(instance: Instance) -> bool:
    many = instance.angles is not None and instance.graph.turn_count > _RING_TURNS
    return many and has_point_form(instance)


def _ring_bound(run: SolveRun, heuristic: "Improver") -> Iterator[None]:
    from qbound.heuristics.point_regions import PointRegions
    from qbound.relaxations.ring.solving import RingBound

    assert isinstance(heuristic, PointRegions)
    ring = RingBound(run, cuts=True)
    if hurried := run.instance.n > _PATIENT_POINTS:
        heuristic.advise(ring.lp)
        yield
    for number in ring.rounds():
        if number in _ADVISED_ROUNDS:
            heuristic.advise(ring.lp)
        if hurried or number >= _ADVISED_ROUNDS[0]:
            yield
    if not run.over:
        heuristic.advise(ring.lp)
    yield


def _listed_bound(instance: Instance, run: SolveRun, thorough: bool) -> bool:
    graph = instance.graph
    if run.arcs_only:
        tails = group_min(instance.arc_cost, graph.tail, graph.n, np.inf)
        heads = group_min(instance.arc_cost - tails[graph.tail], graph.head, graph.n, np.inf)
        run.offer(degree_certificate(instance, np.r_[tails, heads], {}))
        return True
    lp = TurnLp(instance, skew=False)
    if thorough and lp.size <= QUICK_TURNS:
        solve_turn_lp(lp, run)
        run.details.clear()
    else:
        lp.offer(np.zeros(lp.rows), run)
    return True
