"""Bounds that take linearizable matrices off Q again and again, reshuffling Q in between.

One loop serves de Meijer and Sotirov's Algorithm 1 (RGL and RBB) and Hu and Sotirov's (GGL):

    Q ← ηQ + (1 − η)Qᵀ − (the best linearizable matrix below it)

Each step adds its linear problem's value to the bound. What is left of its linear costs, the
reduced costs, is carried into the next step, so the costs taken off are constant on all covers.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qbound.bounds.gl_step import AssignmentStep
from qbound.bounds.lifted import Lifted, require_dense_memory
from qbound.bounds.lifted_lp import LiftedLp, Step, require_explicit_memory
from qbound.bounds.run import Run, require_choice
from qbound.model.arrays import Floats
from qbound.model.errors import InputError
from qbound.model.instance import Instance
from qbound.model.limits import NO_LIMITS, Clock, Limits
from qbound.model.result import Result

# From the residual matrix, the linear costs and η (None: the best one) to a step.
StepRule = Callable[[Floats, Floats, float | None, Clock], Step | None]

_BYTES_PER_PAIR = 130
# The loop ends when so many steps have gained, on average, less than this share of the bound.
_WINDOW = 10
_STALL = 1e-5


def rgl(
    instance: Instance,
    limits: Limits = NO_LIMITS,
    *,
    eta: float | str = "opt",
    step: str = "assignment",
    iterations: int | None = None,
) -> Result:
    """The reformulated Gilmore–Lawler bound. `eta=0.5` is the paper's RGL-sym.

    A step is found by assignment problems and a search on η, or with `step="lp"` as the paper's
    LP (24). `details["steps"]` lists each step's η and bound.

    >>> import qbound
    >>> grid = qbound.manhattan([4, 4], seed=1)
    >>> qbound.rgl(grid, iterations=3).bound >= qbound.gl(grid).bound
    True
    """
    require_choice(step, "step", ("assignment", "lp"))
    weight = eta_weight(eta)
    run = Run("rgl", instance, limits, eta=str(eta), step=step, iterations=iterations)
    if step == "lp":
        require_explicit_memory(instance, "rgl --step lp", "--step assignment needs a tenth of it")
    return _complete(run, "rgl", "gl" if step == "lp" else "assignment", weight, iterations)


def rbb(
    instance: Instance,
    limits: Limits = NO_LIMITS,
    *,
    condition: str = "lbb1",
    eta: float | str = "opt",
    iterations: int | None = None,
) -> Result:
    """The reformulation-based bound on the condition of LBB1, LBB2 or LBB3.

    >>> import qbound
    >>> len(qbound.rbb(qbound.manhattan([4, 4], seed=1), iterations=1).details["steps"])
    1
    """
    require_choice(condition, "condition", ("lbb1", "lbb2", "lbb3"))
    weight = eta_weight(eta)
    run = Run("rbb", instance, limits, condition=condition, eta=str(eta), iterations=iterations)
    if condition != "lbb1":
        require_explicit_memory(instance, f"rbb --condition {condition}")
    return _complete(run, "rbb", condition, weight, iterations)


def ggl(
    instance: Instance,
    limits: Limits = NO_LIMITS,
    *,
    reshuffle: str = "symmetric",
    iterations: int | None = None,
) -> Result:
    """The generalized Gilmore–Lawler bound, whose first step is `gl`.

    Between steps the residual matrix is made `symmetric` or upper `triangular`.

    >>> import qbound
    >>> grid = qbound.manhattan([4, 4], seed=1)
    >>> qbound.ggl(grid, iterations=1).bound == qbound.gl(grid).bound
    True
    """
    require_choice(reshuffle, "reshuffling", ("symmetric", "triangular"))
    run = Run("ggl", instance, limits, reshuffle=reshuffle, iterations=iterations)
    return _complete(run, "ggl", reshuffle, 0.5, iterations)


def eta_weight(eta: float | str) -> float | None:
    try:
        if eta == "opt" or 0 <= float(eta) <= 1:
            return None if eta == "opt" else float(eta)
    except ValueError:
        pass
    raise InputError(f'eta must be "opt" or a number from 0 to 1, not "{eta}"')


def _complete(
    run: Run, method: str, rule: str, eta: float | None, iterations: int | None
) -> Result:
    if iterations is not None and iterations < 1:
        raise InputError(f"the number of iterations must be 1 or more, not {iterations}")
    require_dense_memory(run.normal, method, _BYTES_PER_PAIR)
    return run.complete(
        lambda relaxed: _iterate(Reformulation(Lifted(relaxed), rule), run, eta, iterations)
    )


class Reformulation:
    """The objective as xᵀ·residual·x + (charges + Bᵀ·outer)·x, and the multipliers that show it."""

    def __init__(self, lifted: Lifted, rule: str) -> None:
        self.lifted = lifted
        self.residual, self.charges = lifted.original.copy(), lifted.instance.arc_cost.copy()
        self.rows = np.zeros((lifted.instance.m, lifted.constraints.count))
        self.outer = np.zeros(lifted.constraints.count)
        self._rule, self._steps = rule, 0
        self._own_diagonal = not rule.startswith("lbb")
        self._solve: StepRule
        if rule in ("assignment", "symmetric", "triangular"):
            self._solve = AssignmentStep(lifted, central=rule == "assignment").solve
        else:
            self._solve = LiftedLp(lifted, rule, lifted.forbidden | lifted.forbidden.T).solve
        if rule == "lbb1":
            self._make_nonnegative()

    def _make_nonnegative(self) -> None:
        """LBB1's condition needs Q ≥ 0 off the turns, and so on them too once Q is transposed."""
        graph = self.lifted.instance.graph
        incident = graph.head[:, None] == graph.tail
        for side, groups, cells in ((graph.n, graph.head, ~incident), (0, graph.tail, incident)):
            rows = np.zeros_like(self.rows)
            first, second = np.nonzero(cells & (self.residual < 0))
            np.minimum.at(rows, (first, side + groups[second]), self.residual[first, second])
            self._apply(Step(1.0, rows, 0 * rows, 0 * self.outer))

    def advance(self, eta: float | None, clock: Clock) -> Step | None:
        """Take one step, unless the clock expires first."""
        if self._rule == "triangular" and self._steps:
            self.residual, eta = np.triu(self.residual + self.residual.T, 1), 1.0
        step = self._solve(self.residual, self.charges, eta, clock)
        if step is None or clock.expired:
            return None
        self._steps += 1
        self._apply(step)
        return replace(step, eta=np.nan) if self._rule == "triangular" and eta == 1 else step

    def _apply(self, step: Step) -> None:
        lifted, priced = self.lifted, self.lifted.constraints.priced
        self.residual = (
            step.eta * self.residual + (1 - step.eta) * self.residual.T - priced(step.rows)
        )
        if step.columns.any():
            self.residual -= priced(step.columns).T
        self.charges += lifted.total(step.rows + step.columns) - priced(step.outer)
        if self._own_diagonal:
            self.charges += np.diagonal(self.residual)
            np.fill_diagonal(self.residual, 0)
        self.rows += step.rows + step.columns
        self.outer += step.outer


def _iterate(state: Reformulation, run: Run, eta: float | None, iterations: int | None) -> bool:
    lifted = state.lifted
    run.offer(lifted.certificate(state.rows, state.outer))
    bounds: list[float] = []
    history = run.details["steps"] = []
    while not run.over and len(bounds) != iterations and (step := state.advance(eta, run.clock)):
        note = f"step {len(bounds) + 1:,}" + ("" if np.isnan(step.eta) else f", η = {step.eta:.3f}")
        run.offer(lifted.certificate(state.rows, state.outer), note)
        if run.bound == np.inf:
            break
        bounds.append(run.bound)
        history.append({"eta": None if np.isnan(step.eta) else step.eta, "bound": run.bound})
        size = max(abs(run.bound), lifted.scale)
        for window, share in ((2, 1e-9), (_WINDOW, _STALL if iterations is None else 0)):
            if len(bounds) > window and bounds[-1] - bounds[-1 - window] <= window * share * size:
                return False
    return False
