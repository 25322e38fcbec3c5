"""Linear matrix inequalities, in SCS (the `sos` extra)."""

from typing import Any

import numpy as np

from qbound.model.arrays import Floats
from qbound.model.errors import require_extra
from qbound.model.limits import Clock

_ACCURACY = 1e-8
_MOST_STEPS = 200_000


def maximise(gains: Floats, constant: Floats, terms: Any, clock: Clock) -> tuple[Floats, bool]:
    """Maximise gains·y with constant − Σ y(i)·terms(i) ⪰ 0. Returns y, and whether it is optimal.

    `terms` is sparse. Each row is a matrix laid out flat, of which the symmetric part counts.
    """
    from scipy.sparse import csc_matrix

    scs = require_extra("scs", "sos", "the sum-of-squares bound")
    # SCS takes a triangle, scaled to keep inner products.
    i, j = np.triu_indices(size := len(constant))
    weight, column = np.tile(np.where(i == j, 0.5, np.sqrt(0.5)), 2), np.tile(np.arange(len(i)), 2)
    packing = csc_matrix((weight, (np.r_[i * size + j, j * size + i], column)))
    data = {"A": csc_matrix((terms @ packing).T), "b": constant.ravel() @ packing, "c": -gains}
    seconds = max(clock.remaining, 1e-3) if clock.remaining < np.inf else 0
    settings = {"eps_abs": _ACCURACY, "eps_rel": _ACCURACY, "max_iters": _MOST_STEPS}
    solver = scs.SCS(data, {"s": [size]}, verbose=False, time_limit_secs=seconds, **settings)
    solution = solver.solve()
    status = solution["info"]["status"]
    if status == "interrupted":  # SCS takes Ctrl-C for itself
        clock.interrupt()
    return np.nan_to_num(solution["x"], posinf=0, neginf=0), status == "solved"
