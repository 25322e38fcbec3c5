"""LBB1, the linearization-based bound for incident weak sums (de Meijer and Sotirov, section 4).

The paper finds the best linear cost p(e) = b(e) + c(e) with b(e) + c(f) ≤ q(e, f) on every turn,
and solves the linear cover problem for it. We solve the dual of that LP, which is far easier:

    min Σ q(t)·y(t)  over y ≥ 0,  where each node's turns sum to 1,
                                  and each arc's turns in equal its turns out.

`turn_lp` states it in full, and `certificates.potentials` gives the bound from its multipliers.
"""

import numpy as np

from qbound.bounds.cut_lp import solve_with_cuts
from qbound.bounds.run import Run, require_choice, require_tolerance
from qbound.bounds.separation import all_families
from qbound.bounds.turn_descent import Descent
from qbound.bounds.turn_lp import TurnLp
from qbound.bounds.turn_pricing import solve_by_pricing, solve_whole
from qbound.model.instance import Instance
from qbound.model.limits import NO_LIMITS, Limits
from qbound.model.result import Result

ALGORITHMS = ("auto", "simplex", "interior", "pricing", "first-order")

_SIMPLEX_TURNS = 1500
_INTERIOR_TURNS = 4000
_SCREENING_STEPS = 400
_SCREENING_GAP = 2e-3
_PRICED_SUPPORT = 30_000
_MOST_STEPS = 100_000
_OPTIMAL_GAP = 5e-7
# With this many turns in use, the last digits would take most of the time.
_HUGE_SUPPORT = 60_000
_HUGE_GAP = 5e-4


def lbb1(
    instance: Instance,
    limits: Limits = NO_LIMITS,
    *,
    skew: bool = False,
    cuts: bool = False,
    algorithm: str = "auto",
    tolerance: float | None = None,
) -> Result:
    """The LBB1 bound, the best of the fast ones.

    `skew` adds the best skew-symmetric matrix on 2-cycles. `cuts` adds the valid inequalities of
    `solve`, and gives its root bound. `algorithm` overrides the choice that is made
    from the instance's shape. `tolerance` is the relative gap at which the first-order
    method stops: by default 5e-7, and 5e-4 for the very largest LPs.

    General costs count only where they are negative, as a charge on their first arc.

    >>> import qbound
    >>> qbound.lbb1(qbound.manhattan([4, 4], seed=1)).status
    'optimal'
    """
    require_choice(algorithm, "algorithm", ALGORITHMS)
    require_tolerance(tolerance)
    options = {"skew": skew, "cuts": cuts, "algorithm": algorithm, "tolerance": tolerance}
    run = Run("lbb1", instance, limits, **options)

    def search(relaxed: Instance) -> bool:
        lp = TurnLp(relaxed, skew)
        optimal = solve_turn_lp(lp, run, algorithm, tolerance)
        return solve_with_cuts(lp, run, all_families(relaxed)) if cuts else optimal

    return run.complete(search)


def solve_turn_lp(
    lp: TurnLp, run: Run, algorithm: str = "auto", tolerance: float | None = None
) -> bool:
    """Offer LBB1's certificates, and leave the best dual in `lp.best`."""
    start = np.zeros(lp.rows)
    lp.offer(start, run)
    # In a sparse graph the optimum uses much of the LP, so choosing turns saves little.
    if algorithm == "auto" and lp.size <= _INTERIOR_TURNS * (3 if lp.size <= 4 * lp.m else 1):
        algorithm = "simplex" if lp.size <= _SIMPLEX_TURNS else "interior"
    if algorithm in ("simplex", "interior"):
        run.details["algorithm"] = algorithm
        # Pricing's boxed LPs also cope with infeasible and badly scaled instances.
        unused = np.zeros(lp.size, dtype=bool)
        return solve_whole(lp, run, algorithm) or solve_by_pricing(lp, run, start, unused)

    descent = Descent(lp)
    _descend(descent, run, _SCREENING_GAP, _SCREENING_STEPS)
    if algorithm == "auto":
        # Pricing pays where the optimum uses few turns, as in dense graphs.
        few = descent.support <= min(lp.size // 8, _PRICED_SUPPORT)
        algorithm = "pricing" if few else "first-order"
    run.details["algorithm"] = algorithm
    if algorithm == "pricing":
        _descend(descent, run, _SCREENING_GAP / 20, descent.support // 3)
    else:
        target = tolerance or (_HUGE_GAP if descent.support > _HUGE_SUPPORT else _OPTIMAL_GAP)
        _descend(descent, run, target, _MOST_STEPS)
        if descent.gap <= target:
            run.details["estimated_gap"] = descent.gap
            return descent.gap <= _OPTIMAL_GAP
    return not run.over and solve_by_pricing(lp, run, descent.best, descent.primal > 0)


def _descend(descent: Descent, run: Run, gap: float, steps: int) -> None:
    while descent.gap > gap and descent.steps < steps and not run.over:
        before = descent.best
        descent.stage(run.clock)
        if descent.best is not before:
            descent.lp.offer(descent.best, run, f"first order, gap {descent.gap:.0e}")
