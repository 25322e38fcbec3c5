"""Which algorithm solves LBB1's LP, by its size and by how much of it the optimum uses."""

import numpy as np

from qbound.relaxations.turns.descent import Descent
from qbound.relaxations.turns.lp import TurnLp
from qbound.relaxations.turns.pricing import solve_by_pricing, solve_whole
from qbound.runs.run import Run

ALGORITHMS = ("auto", "simplex", "interior", "pricing", "first-order")

# Up to so many turns HiGHS gets the whole LP. Beyond, choosing turns first is faster.
_SIMPLEX_TURNS, _INTERIOR_TURNS = 1500, 4000
# First-order steps, and the gap, at which the turns in use are known well enough to choose.
_SCREENING_STEPS, _SCREENING_GAP = 400, 2e-3
_PRICED_SUPPORT = 30_000  # turns in use; with more, each of pricing's LPs is too slow
_MOST_STEPS = 100_000  # after these, pricing is more likely to finish
_OPTIMAL_GAP = 5e-7  # half of what the status `optimal` allows, since the gap is an estimate
# With this many turns in use, the last digits would take most of the time.
_HUGE_SUPPORT, _HUGE_GAP = 60_000, 5e-4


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


def solve_roughly(lp: TurnLp, run: Run) -> None:
    """As `solve_turn_lp`, for a search that goes on by first-order steps itself."""
    if lp.size <= _SIMPLEX_TURNS:
        solve_turn_lp(lp, run)
    else:
        lp.offer(np.zeros(lp.rows), run)
        _descend(Descent(lp, compiled=True), run, _SCREENING_GAP, _SCREENING_STEPS)


def _descend(descent: Descent, run: Run, gap: float, steps: int) -> None:
    while descent.gap > gap and descent.steps < steps and not run.over:
        before = descent.best
        descent.stage(run.clock)
        if descent.best is not before:
            descent.lp.offer(descent.best, run, f"first order, gap {descent.gap:.0e}")
