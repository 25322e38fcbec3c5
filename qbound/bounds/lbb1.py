"""LBB1, the linearization-based bound for incident weak sums (de Meijer and Sotirov, section 4).

The paper finds the best linear cost p(e) = b(e) + c(e) with b(e) + c(f) ≤ q(e, f) on every turn,
and solves the linear cover problem for it. We solve the dual of that LP, which is far easier:

    min Σ q(t)·y(t)  over y ≥ 0,  where each node's turns sum to 1,
                                  and each arc's turns in equal its turns out.

`certificates.potentials` gives the bound from its multipliers. For points, the ring LP
solves the same LP without listing the turns.
"""

from typing import Unpack

import numpy as np

from qbound.model import Instance, PointCosts, Result
from qbound.model.forms import has_point_form
from qbound.relaxations.turns.lp import TurnLp
from qbound.relaxations.turns.solving import ALGORITHMS, solve_turn_lp
from qbound.runs.arguments import require_choice, require_tolerance
from qbound.runs.run import Run
from qbound.support import NO_LIMITS, Limits
from qbound.support.limits import LimitKeywords, with_keywords

# Points above which rings beat a table of turns. With cuts the table has more kinds, and so stays.
_RING_POINTS, _RING_POINTS_WITH_CUTS = 50, 200


def lbb1(
    instance: Instance,
    limits: Limits = NO_LIMITS,
    *,
    skew: bool = False,
    cuts: bool = False,
    algorithm: str = "auto",
    tolerance: float | None = None,
    **keywords: Unpack[LimitKeywords],
) -> Result:
    """The LBB1 bound, the best of the fast ones.

    `skew` adds the best skew-symmetric matrix on 2-cycles. `cuts` adds the valid inequalities of
    `solve`, but for its modular cuts. `algorithm` overrides the choice that is made
    from the instance's shape. `tolerance` is the relative gap at which the first-order
    method stops: by default 5e-7, and 5e-4 for the very largest LPs.

    General costs count only where they are negative, as a charge on their first arc.

    >>> import qbound
    >>> qbound.lbb1(qbound.manhattan([4, 4], seed=1)).status
    'optimal'
    """
    limits = with_keywords(limits, keywords)
    require_choice(algorithm, "algorithm", ALGORITHMS)
    require_tolerance(tolerance)
    options = {"skew": skew, "cuts": cuts, "algorithm": algorithm, "tolerance": tolerance}
    run = Run("lbb1", instance, limits, **options)

    if algorithm in ("auto", "first-order") and _suits_rings(instance, cuts):
        return run.complete_on_formula(
            lambda: run.ruled_out(by_points=True) or _on_rings(run, cuts, tolerance)
        )

    def search(relaxed: Instance) -> bool:
        lp = TurnLp(relaxed, skew)
        optimal = solve_turn_lp(lp, run, algorithm, tolerance)
        if not cuts:
            return optimal
        from qbound.relaxations.cuts.lp import solve_with_cuts
        from qbound.relaxations.cuts.separation import all_families

        return solve_with_cuts(lp, run, all_families(relaxed))

    return run.complete(search)


def _suits_rings(instance: Instance, cuts: bool) -> bool:
    if not (has_point_form(instance) and isinstance(instance.costs, PointCosts)):
        return False
    # Rings are a little weaker where two points coincide, and the turn between them is free.
    # They also take a route to be closed, and its turns to be of any angle.
    distinct = instance.angles is None or len(np.unique(instance.points, axis=0)) == instance.n
    exact = distinct and instance.costs.is_plain and not cuts
    return instance.n > (_RING_POINTS if exact else _RING_POINTS_WITH_CUTS)


def _on_rings(run: Run, cuts: bool, tolerance: float | None) -> bool:
    from qbound.relaxations.candidates.ring import RingLp  # loads numba
    from qbound.relaxations.candidates.rounds import OPTIMAL_GAP, EdgeRounds

    ring = EdgeRounds(RingLp(run.instance), run, cuts, tolerance)
    plain = isinstance(run.instance.costs, PointCosts) and run.instance.costs.is_plain
    for _ in ring:
        run.details |= {"algorithm": "rings"} | ({"estimated_gap": ring.gap} if plain else {})
    return ring.gap <= OPTIMAL_GAP and plain and not cuts
