"""Verifying a result against its instance."""

import math

from qbound.certificates.proof import proved_bound, reported_bounds
from qbound.model.errors import CheckError
from qbound.model.instance import Instance
from qbound.model.result import STATUSES, Result
from qbound.model.solution import arcs_of, cost_of


def check(instance: Instance, result: Result) -> bool:
    """Verify a result in exact arithmetic, with no LP solver. Returns True or raises CheckError.

    The result must belong to this instance, state exactly the bound that its certificate proves
    and the cost that its solution has, and be as it was saved. A tree search leaves no certificate,
    so for `solve` the bound that is proved is `details["certified_bound"]`.
    """
    if result.method == "linearize":
        raise CheckError("an answer of linearize has no certificate; running it again checks it")
    if result.certificate is None:
        raise CheckError("the result has no certificate; -o saves one, while --json leaves it out")
    if result.problem != instance.problem:
        raise CheckError(f"the result is for a {result.problem}, not for a {instance.problem}")
    if result.fingerprint != instance.fingerprint:
        raise CheckError(f'the result belongs to another instance ("{result.instance}")')
    if result.status not in STATUSES or (result.status == "infeasible") != (result.bound is None):
        raise CheckError(f'the status "{result.status}" does not fit the bound')

    bound, rounded = reported_bounds(instance, proved_bound(instance, result.certificate))
    stated = result.details.get("certified_bound", result.bound)
    if stated != result.bound:
        if result.method != "solve":
            raise CheckError(f"the result states the bound {result.bound}, but proves {bound}")
        rounded = reported_bounds(instance, math.inf if result.bound is None else result.bound)[1]
    if stated != bound:
        raise CheckError(f"the result states the bound {stated}, but proves {bound}")
    if result.rounded_bound != rounded:
        stated = result.rounded_bound
        raise CheckError(f"the result states the rounded bound {stated}, but proves {rounded}")
    _check_solution(instance, result)
    if result.checksum not in (None, result.content_checksum()):
        raise CheckError("the result was altered after it was saved: its checksum differs")
    return True


def solution_cost(instance: Instance, solution: list[object]) -> float:
    """The cost of a labelled solution. Raises CheckError if it is not feasible."""
    cost = cost_of(instance, arcs_of(instance, solution))
    if cost == math.inf:
        raise CheckError("the solution uses a forbidden arc, turn or pair")
    return cost


def _check_solution(instance: Instance, result: Result) -> None:
    cost = None if result.solution is None else solution_cost(instance, result.solution)
    if result.objective != cost:
        raise CheckError(
            f"the result states the cost {result.objective}, but its solution costs {cost}"
        )
    if cost is not None and (result.bound is None or result.bound > cost):
        raise CheckError("the result's bound is above the cost of its own solution")
