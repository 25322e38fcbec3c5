"""The doubly nonnegative bound (de Meijer and Sotirov, 2021): RLT1 with [1 xᵀ; x X] ⪰ 0.

The certificate holds the semidefinite part of the dual as FFᵀ for a matrix F of integers. That is
semidefinite by its form, so checking it takes no eigenvalues and no safety margin.
"""

from importlib import import_module

import numpy as np

from qbound.engines.splitting import SemidefiniteSplitting
from qbound.engines.threads import blas_threads
from qbound.model.arguments import require_tolerance
from qbound.model.instance import Instance
from qbound.model.limits import NO_LIMITS, Limits
from qbound.model.result import Result
from qbound.relaxations.lifted.descent import descend, offer_lbb1, start
from qbound.relaxations.lifted.matrices import Lifted, require_dense_memory
from qbound.runs.run import Run

_BYTES_PER_PAIR = 250
# The gap at which to stop, above each number of arcs. A step's time grows with its cube.
_ROUGH_GAPS = ((300, 3e-3), (100, 2e-4))


def sdp(
    instance: Instance, limits: Limits = NO_LIMITS, *, tolerance: float | None = None
) -> Result:
    """The strongest bound here, by ADMM with facial reduction.

    It stops at the relative gap `tolerance`: by default 5e-7, but 2e-4 above 100 arcs and 3e-3
    above 300.

    >>> import qbound
    >>> grid = qbound.manhattan([4, 4], seed=1)
    >>> qbound.sdp(grid).rounded_bound >= qbound.rlt1(grid).rounded_bound
    True
    """
    require_tolerance(tolerance)
    run = Run("sdp", instance, limits, tolerance=tolerance)
    require_dense_memory(instance, "sdp", _BYTES_PER_PAIR)

    def search(relaxed: Instance) -> bool:
        offer_lbb1(relaxed, run, skew=True)
        if run.over:
            return False
        lifted = Lifted(relaxed)
        method = start(
            SemidefiniteSplitting, lifted, lifted.matrix, lifted.conflicts, own_diagonal=True
        )

        def certify(note: str, _quick: bool) -> float:
            rows = np.add(*method.multipliers())[1:] * lifted.scale
            return lifted.offer_polished(rows, run, note, method.factor() * np.sqrt(lifted.scale))

        rough = next((gap for arcs, gap in _ROUGH_GAPS if relaxed.m > arcs), None)
        return descend(method, lifted, run, certify, 25, tolerance, rough)

    import_module("scipy.linalg")  # it has a BLAS of its own, which the limit must reach
    with blas_threads(instance.m, limits.threads):
        return run.complete(search)
