"""The Gilmore–Lawler bound (de Meijer and Sotirov, section 6.1), after symmetrising Q.

    z(e) = min { Q(e)·x : x is a cover with arc e }        GL = min { (c + z)·x : x is a cover }

Theorem 3 gives the same value as one compact LP, with a copy y(e, ·) of the cover for each arc:

    min Σ Q(e, f)·y(e, f) + c·x   with   B·y(e, ·) = b·x(e),  y(e, e) = x(e),  Bx = b,  x, y ≥ 0.
"""

import numpy as np

from qbound.bounds.interactions import (
    dense_interactions,
    find_interactions,
    require_dense_memory,
    symmetric_matrix,
)
from qbound.bounds.linear import cheapest_cover, constraint_entries
from qbound.bounds.run import Run
from qbound.engines.highs import solve_lp
from qbound.engines.linear_program import LinearProgram, Matrix
from qbound.model.constraints import conflicts_of, constraints_of
from qbound.model.instance import Instance
from qbound.model.limits import NO_LIMITS, Limits
from qbound.model.relaxation import cost_scale
from qbound.model.result import Result

_COMPACT_BYTES_PER_PAIR = 1200


def gl(instance: Instance, limits: Limits = NO_LIMITS, *, compact: bool = False) -> Result:
    """Charge each arc its cheapest interaction, then solve the linear problem.

    `compact` solves the single LP of Theorem 3 instead, which is much slower.

    >>> import qbound
    >>> qbound.gl(qbound.manhattan([4, 4], seed=1)).status
    'optimal'
    """
    run = Run("gl", instance, limits, compact=compact)
    return run.complete(lambda relaxed: (_compact if compact else _by_arc)(relaxed, run))


def _by_arc(instance: Instance, run: Run) -> bool:
    interactions = find_interactions(instance, run.clock)
    cover = cheapest_cover(instance, instance.arc_cost + interactions.least(), run.clock)
    run.offer(interactions.certificate(cover.dual))
    return cover.optimal


def _compact(instance: Instance, run: Run) -> bool:
    require_dense_memory(instance, "gl --compact", _COMPACT_BYTES_PER_PAIR)
    constraints = constraints_of(instance)
    solution = solve_lp(_compact_lp(instance), run.clock, "vertex", cost_scale(instance))
    if not solution.optimal:
        # The fast way gives the weak bound of a spent clock, or the proof of infeasibility.
        return _by_arc(instance, run)
    outer, inner = np.split(solution.dual, [constraints.count])
    interactions = dense_interactions(instance, inner.reshape(instance.m, constraints.count))
    run.offer(interactions.certificate(outer))
    return True


def _compact_lp(instance: Instance) -> LinearProgram:
    """The columns are x, then y(e, f) for e ≠ f. The rows are Bx = b, then a block for each e."""
    constraints, m = constraints_of(instance), instance.m
    matrix, conflicts = symmetric_matrix(instance), conflicts_of(instance)
    arcs, count = np.arange(m), constraints.count
    first, second = np.nonzero(~conflicts & (arcs[:, None] != arcs))
    block = count * (1 + arcs)
    entries = (
        constraint_entries(constraints, arcs),
        (block + constraints.row, arcs, constraints.value),
        (block + np.arange(count)[:, None], arcs, -constraints.rhs[:, None]),
        (
            block[first] + constraints.row[:, second],
            m + np.arange(len(first)),
            constraints.value[:, second],
        ),
    )
    cost = np.r_[instance.arc_cost + np.diagonal(matrix), matrix[first, second]]
    rhs = np.r_[constraints.rhs, np.zeros(m * count)]
    upper = np.r_[np.where(np.diagonal(conflicts), 0, np.inf), np.full(len(first), np.inf)]
    return LinearProgram(
        cost, Matrix.from_entries((len(rhs), len(cost)), *entries), rhs, rhs, upper=upper
    )
