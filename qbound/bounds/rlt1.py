"""The first-level RLT bound (Adams and Sherali), which is also Hu and Sotirov's LBB′.

    min ⟨Q, X⟩ + c·x   with   Bx = b,   BX = bxᵀ,   diag(X) = x,   X = Xᵀ,   x, X ≥ 0.

A Gilmore–Lawler step on the reduced costs turns any ADMM iterate into a valid bound.
"""

import numpy as np

from qbound.bounds.lifted import Lifted, require_dense_memory
from qbound.bounds.lifted_descent import blas_threads, descend, offer_lbb1, start
from qbound.bounds.lifted_lp import offer_explicit, require_explicit_memory
from qbound.bounds.run import Run, require_choice, require_tolerance
from qbound.engines.splitting import Splitting
from qbound.model.instance import Instance
from qbound.model.limits import NO_LIMITS, Limits
from qbound.model.result import Result

ALGORITHMS = ("auto", "interior", "first-order")

EXPLICIT_ARCS = 50
BYTES_PER_PAIR = 200
_EXACT_ARCS = 400
_ROUGH_GAP = 1e-3


def rlt1(
    instance: Instance,
    limits: Limits = NO_LIMITS,
    *,
    algorithm: str = "auto",
    tolerance: float | None = None,
) -> Result:
    """The RLT1 bound, by the explicit LP in HiGHS (`interior`) or by ADMM (`first-order`).

    ADMM is the default above 50 arcs. It stops at the relative gap `tolerance`: by default 5e-7,
    and 1e-3 above 400 arcs.

    >>> import qbound
    >>> grid = qbound.manhattan([4, 4], seed=1)
    >>> qbound.rlt1(grid).rounded_bound >= qbound.lbb1(grid).rounded_bound
    True
    """
    require_choice(algorithm, "algorithm", ALGORITHMS)
    require_tolerance(tolerance)
    run = Run("rlt1", instance, limits, algorithm=algorithm, tolerance=tolerance)
    require_lifted_memory(instance, "rlt1", algorithm)

    def search(relaxed: Instance) -> bool:
        offer_lbb1(relaxed, run, skew=True)
        if run.over:
            return False
        lifted = Lifted(relaxed)
        if algorithm == "interior" or (algorithm == "auto" and relaxed.m <= EXPLICIT_ARCS):
            return offer_explicit(lifted, "rlt1", run)
        method = start(Splitting, lifted, lifted.matrix, lifted.conflicts, own_diagonal=True)

        def certify(note: str, quick: bool) -> float:
            rows = np.add(*method.multipliers())[1:] * lifted.scale
            return lifted.offer_polished(rows, run, note, quick=quick)

        return descend(method, lifted, run, certify, 50, tolerance, rough_gap(relaxed))

    with blas_threads(instance, run):
        return run.complete(search)


def require_lifted_memory(instance: Instance, method: str, algorithm: str) -> None:
    require_dense_memory(instance, method, BYTES_PER_PAIR)
    if algorithm == "interior":
        require_explicit_memory(instance, f"{method}'s explicit LP", "--algorithm first-order fits")


def rough_gap(instance: Instance) -> float | None:
    return _ROUGH_GAP if instance.m > _EXACT_ARCS else None
