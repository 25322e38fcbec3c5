"""Which heuristic and which search an instance gets: the first row of `PLANS` that applies."""

from collections.abc import Callable
from typing import NamedTuple

from qbound.model.instance import Instance
from qbound.model.memory import memory_limit
from qbound.model.relaxation import has_arc_form, normal_form

# Points get a table of turns, and so an exact search, up to about 200 nodes. With more, the root
# alone takes minutes. `--heuristic` builds the table only while that costs next to nothing.
_TABLED_TURNS, QUICK_TURNS = 8_000_000, 300_000
_BYTES_PER_TURN, _BYTES_PER_PAIR = 400, 150


class Plan(NamedTuple):
    """The parts are named as module:attribute, since loading one takes longer than a small run."""

    applies: Callable[[Instance, bool], bool]
    form: str  # of the instance that certificates refer to
    heuristic: str
    search: str | None


def _arcs_alone(instance: Instance, heuristic: bool) -> bool:
    return has_arc_form(instance) and instance.angles is None


def _many_points(instance: Instance, heuristic: bool) -> bool:
    most = QUICK_TURNS if heuristic else min(_TABLED_TURNS, memory_limit() / _BYTES_PER_TURN)
    return has_arc_form(instance) and instance.graph.turn_count > most


def _turns(instance: Instance, heuristic: bool) -> bool:
    return not (instance.has_general_costs and normal_form(instance).has_general_costs)


def _pairs_that_fit(instance: Instance, heuristic: bool) -> bool:
    return _BYTES_PER_PAIR * normal_form(instance).m ** 2 < memory_limit()


_WORM, _EXCHANGES = "turn_annealing:TurnAnnealer", "pair_annealing:PairAnnealer"

PLANS = (
    Plan(_arcs_alone, "arcs", _WORM, "branch_and_cut:BranchAndCut"),
    Plan(_many_points, "arcs", _WORM, None),
    Plan(_turns, "normal", _WORM, "branch_and_cut:BranchAndCut"),
    Plan(_pairs_that_fit, "normal", _EXCHANGES, "depth_first:DepthFirst"),
    Plan(lambda *_: True, "normal", _WORM, None),
)


def plan_for(instance: Instance, heuristic: bool) -> Plan:
    plan = next(plan for plan in PLANS if plan.applies(instance, heuristic))
    return plan._replace(search=None) if heuristic else plan
