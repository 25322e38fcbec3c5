"""The preparation, heuristic and search of an instance: the first row of `PLANS` that applies.

Loading a heuristic or a search takes longer than a tiny run, so each is imported when it is made.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from qbound.model import Instance, PointCosts
from qbound.model.forms import has_arc_form, has_point_form, has_product_form, normal_form
from qbound.model.projection import flat_points
from qbound.routes.jobs.reduction import JobRoute
from qbound.runs.solve_run import SolveRun
from qbound.solver.preparation import (
    QUICK_TURNS,
    ForMatrices,
    ForPoints,
    ForProducts,
    ForTables,
    Preparation,
)
from qbound.solver.tree_size import BYTES_PER_VARIABLE, most_variables
from qbound.support import memory_limit

if TYPE_CHECKING:
    from qbound.heuristics.heuristic import Heuristic
    from qbound.search.exact_search import ExactSearch
    from qbound.search.exact_tree import ExactTree

_BYTES_PER_PAIR = 150
_QUICK_ARCS = 20_000  # up to here the simplex method solves a tour's root as soon as a rough LP
# With more points, no population of tours converges in minutes.
_ASSEMBLED_POINTS, _BYTES_PER_ENTRY = 5000, 24
_ENTRIES_PER_SECOND = 1.5e6  # of its matrix; with less time, annealing gets further
_DENSE = 8  # arcs at a node; with fewer, finding any tour is the hard part, which annealing does
# Groups lie so many times further apart than a point and its second neighbour. Fewer points than
# the first number are solved soon in any case.
_CLUSTERED_POINTS, _CLUSTERS_APART = 25, 4
_ONE_REGION = 1000  # nodes, up to which annealing the whole does as well as annealing regions


@dataclass(frozen=True)
class Plan:
    """`applies` takes the instance, and whether the user asked for the heuristic alone."""

    applies: Callable[[Instance, bool], bool]
    preparation: type[Preparation]
    heuristic: Callable[[SolveRun], "Heuristic"]
    search: "Callable[[ExactTree], ExactSearch] | None"
    arcs_only: bool = False  # whether its bounds do without a table of turns


def _annealing(run: SolveRun) -> "Heuristic":
    from qbound.heuristics import regions, restarts

    return (regions.TableRegions if run.instance.n > _ONE_REGION else restarts.TurnRestarts)(run)


def _for_points(run: SolveRun) -> "Heuristic":
    from qbound.heuristics.point_regions import PointRegions

    seconds = run.clock.limits.time_limit or math.inf
    if _matrix(run.instance, False) and run.instance.n**2 < _ENTRIES_PER_SECOND * seconds:
        return _for_matrices(run)
    return PointRegions(run)


def _for_matrices(run: SolveRun) -> "Heuristic":
    from qbound.heuristics.edge_assembly import EdgeAssembly

    route = run.instance
    if isinstance(route, JobRoute) and not route.is_symmetric and route.n > len(route.labels) + 2:
        from qbound.heuristics.restarts import JobRestarts

        return JobRestarts(run)
    return EdgeAssembly(run)


def _pair_annealing(run: SolveRun) -> "Heuristic":
    from qbound.heuristics.restarts import PairRestarts

    return PairRestarts(run)


def _tabu_search(run: SolveRun) -> "Heuristic":
    from qbound.heuristics.restarts import ProductRestarts

    return ProductRestarts(run)


def _tree_search(tree: "ExactTree") -> "ExactSearch":
    if tree.run.normal.has_general_costs:
        from qbound.search.general_costs import GeneralCostSearch

        return GeneralCostSearch(tree)
    from qbound.search.branch_and_cut import BranchAndCut

    return BranchAndCut(tree)


def _many_points(instance: Instance, heuristic: bool) -> bool:
    quick = heuristic or instance.problem == "tour" or instance.angles is None
    most = QUICK_TURNS if quick else most_variables()
    return has_point_form(instance) and (instance.graph.turn_count > most or _in_clusters(instance))


def _in_clusters(instance: Instance) -> bool:
    """Whether a tour with angles must pay for long ways between groups of points.

    Only the LPs for points have subtour cuts from the start, and without those the heuristic errs.
    """
    costs = instance.costs
    assert isinstance(costs, PointCosts)
    paid = instance.problem == "tour" and costs.angles is not None and costs.angles.length > 0
    if not paid or instance.n < _CLUSTERED_POINTS:
        return False
    points = flat_points(instance)[: costs.placed]
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    near = apart <= _CLUSTERS_APART * np.median(np.sort(apart)[:, 2])
    return not np.linalg.matrix_power(near, len(near)).all()


def _listable_points(instance: Instance, heuristic: bool) -> bool:
    searchable = instance.problem == "tour" or instance.angles is None
    return _many_points(instance, heuristic) and searchable and not instance.costs.compact


def _matrix(instance: Instance, heuristic: bool) -> bool:
    n, formula = instance.n, isinstance(instance.costs, PointCosts)
    dense = n > 5 and instance.m >= n * max(min(_DENSE, n / 2), n / 1000)
    fits = _BYTES_PER_ENTRY * n * n < memory_limit() and not (formula and n > _ASSEMBLED_POINTS)
    return instance.problem == "tour" and _arc_costs(instance, heuristic) and dense and fits


def _large_matrix(instance: Instance, heuristic: bool) -> bool:
    return _matrix(instance, heuristic) and instance.m > _QUICK_ARCS


def _large_product(instance: Instance, heuristic: bool) -> bool:
    return has_product_form(instance) and instance.costs.compact


def _product(instance: Instance, heuristic: bool) -> bool:
    return has_product_form(instance)


def _arc_costs(instance: Instance, heuristic: bool) -> bool:
    return has_arc_form(instance) and instance.angles is None


def _too_many_angles(instance: Instance, heuristic: bool) -> bool:
    return (
        has_arc_form(instance) and BYTES_PER_VARIABLE * instance.graph.turn_count > memory_limit()
    )


def _turn_costs(instance: Instance, heuristic: bool) -> bool:
    return not (instance.has_general_costs and normal_form(instance).has_general_costs)


def _pairs_that_fit(instance: Instance, heuristic: bool) -> bool:
    return _BYTES_PER_PAIR * normal_form(instance).m ** 2 < memory_limit()


PLANS = (
    Plan(_listable_points, ForPoints, _for_points, _tree_search, arcs_only=True),
    Plan(_many_points, ForPoints, _for_points, None, arcs_only=True),
    Plan(_large_matrix, ForMatrices, _for_matrices, _tree_search, arcs_only=True),
    Plan(_matrix, ForTables, _for_matrices, _tree_search, arcs_only=True),
    Plan(_large_product, ForProducts, _tabu_search, None),
    Plan(_product, ForTables, _tabu_search, _tree_search),
    Plan(_arc_costs, ForTables, _annealing, _tree_search, arcs_only=True),
    Plan(_too_many_angles, ForTables, _annealing, None, arcs_only=True),
    Plan(_turn_costs, ForTables, _annealing, _tree_search),
    Plan(_pairs_that_fit, ForTables, _pair_annealing, _tree_search),
    Plan(lambda *_: True, ForTables, _annealing, None),
)


def plan_for(instance: Instance, heuristic: bool) -> Plan:
    plan = next(plan for plan in PLANS if plan.applies(instance, heuristic))
    return replace(plan, search=None) if heuristic else plan
