"""Verifying a result against its instance."""

from qbound.certificates.proof import proved_bound, reported_bounds
from qbound.model.errors import CheckError
from qbound.model.instance import Instance
from qbound.model.relaxation import normal_form
from qbound.model.result import STATUSES, Result


def check(instance: Instance, result: Result) -> bool:
    """Verify a result in exact arithmetic, with no LP solver. Returns True or raises CheckError.

    The result must belong to this instance, state exactly the bound that its certificate proves,
    and be as it was saved.
    """
    if result.certificate is None:
        raise CheckError("the result has no certificate; -o saves one, while --json leaves it out")
    if result.problem != instance.problem:
        raise CheckError(f"the result is for a {result.problem}, not for a {instance.problem}")
    if result.fingerprint != instance.fingerprint:
        raise CheckError(f'the result belongs to another instance ("{result.instance}")')

    proved = proved_bound(normal_form(instance), result.certificate)
    bound, rounded = reported_bounds(instance, proved)
    if result.status not in STATUSES or (result.status == "infeasible") != (bound is None):
        raise CheckError(f'the certificate does not support the status "{result.status}"')
    if result.bound != bound:
        raise CheckError(f"the result states the bound {result.bound}, but proves {bound}")
    if result.rounded_bound != rounded:
        stated = result.rounded_bound
        raise CheckError(f"the result states the rounded bound {stated}, but proves {rounded}")
    if result.solution is not None or result.objective is not None:
        raise CheckError("the result states a solution, but its method finds none")
    if result.checksum not in (None, result.content_checksum()):
        raise CheckError("the result was altered after it was saved: its checksum differs")
    return True
