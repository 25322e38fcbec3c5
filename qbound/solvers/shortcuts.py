"""Solving a linear problem in place of the quadratic one, where a fast test allows that."""

import math

import numpy as np

from qbound.linearization.decide import cheap_linearization, product_factor
from qbound.linearization.numbers import Arithmetic
from qbound.model.arrays import Floats
from qbound.model.instance import NO_PAIRS
from qbound.model.limits import Limits
from qbound.model.solution import arcs_of
from qbound.solvers.state import SolveRun

_PRODUCT_ARCS = 1000


def solve_linear(run: SolveRun) -> bool:
    """Try the shortcuts. Returns whether one of them has proved a solution optimal."""
    instance = run.instance
    if (vector := cheap_linearization(instance)) is not None:
        run.details["shortcut"] = "linearizable"
        bound = _linear_bound(run, vector)
    elif (
        instance.m <= _PRODUCT_ARCS
        and instance.has_general_costs
        and instance.whole
        and (factor := product_factor(instance, Arithmetic(instance))) is not None
    ):
        run.details["shortcut"] = "symmetric product"
        bound = (
            max(_linear_bound(run, factor), 0) ** 2
            - 1e-13 * (instance.n * np.abs(factor).max()) ** 2
        )
    else:
        return False
    if math.isfinite(bound):
        run.prove(math.ceil(bound) if instance.whole else bound)
    return run.objective is not None and run.bound >= run.objective


def _linear_bound(run: SolveRun, vector: Floats) -> float:
    """Solve for these arc costs, pass on the solution, and return the bound less rounding."""
    from qbound.solvers.solve import solve

    instance, limits = run.instance, run.clock.limits
    seconds = None if limits.time_limit is None else run.clock.remaining
    linear = instance.with_costs(vector, None, NO_PAIRS)
    result = solve(linear, Limits(time_limit=seconds, threads=limits.threads, stop=limits.stop))
    if result.solution is not None:
        run.found_arcs(arcs_of(instance, result.solution))
    size = np.abs(vector[np.isfinite(vector)]).max(initial=0.0)
    return -math.inf if result.bound is None else float(result.bound - 1e-15 * instance.n * size)
