"""The LPs over the products X(e, f) of two arcs, written out for HiGHS.

    min ⟨Q, X⟩ + c·x   with   Bx = b,   x, X ≥ 0,   and some of the equations
    B·X(e, ·) = b·x(e)  (rows)   and   B·X(·, f) = b·x(f)  (columns).

Each condition for a linearizable matrix is the dual of one choice of equations:

    lbb1   X on turns only; the row equation at e's head, and the column equation at f's tail
    lbb2   those, every row equation of a head, and every column equation of a tail
    lbb3   every row and column equation
    gl     every row equation, and X(e, e) = x(e)
    rlt1   gl, with X symmetric
"""

from dataclasses import dataclass

import numpy as np

from qbound.bounds.lifted import Lifted
from qbound.bounds.linear import constraint_entries
from qbound.bounds.run import Run
from qbound.engines.highs import solve_lp
from qbound.engines.linear_program import Entries, LinearProgram, Matrix
from qbound.model.arrays import Bools, Floats
from qbound.model.instance import Instance
from qbound.model.limits import Clock
from qbound.model.memory import require_memory

_BYTES_PER_PAIR = 1500
_SIMPLEX_COLUMNS = 1000


@dataclass(frozen=True)
class Step:
    """The linearizable matrix rows·B + (columns·B)ᵀ below ηQ + (1 − η)Qᵀ, and the outer dual."""

    eta: float
    rows: Floats
    columns: Floats
    outer: Floats


def require_explicit_memory(instance: Instance, method: str, advice: str = "lbb1 fits") -> None:
    require_memory(_BYTES_PER_PAIR * instance.m**2, f"{method} on {instance.m:,} arcs", advice)


class LiftedLp:
    """One condition's LP. `forbidden` marks the products that must be 0."""

    def __init__(
        self, lifted: Lifted, condition: str, forbidden: Bools, skew: bool = False
    ) -> None:
        self._lifted, self._condition, self._forbidden = lifted, condition, forbidden
        instance, constraints = lifted.instance, lifted.constraints
        graph, m, count = instance.graph, instance.m, constraints.count
        arcs = np.arange(m)
        self.own_diagonal = condition in ("gl", "rlt1")

        self._equations = np.zeros((2, m, count), dtype=bool)
        if condition in ("lbb1", "lbb2"):
            self._equations[0, arcs, graph.head] = self._equations[
                1, arcs, graph.n + graph.tail
            ] = True
            if condition == "lbb2":
                self._equations[0, :, graph.n :] = self._equations[1, :, : graph.n] = True
        else:
            self._equations[: 2 if condition == "lbb3" else 1] = True
        number = np.where(
            self._equations, count - 1 + np.cumsum(self._equations).reshape(2, m, count), -1
        )
        rows = count + int(self._equations.sum())

        # Forbidden products have columns too, fixed at 0, for proofs of infeasibility.
        present = (
            graph.head[:, None] == graph.tail if condition == "lbb1" else np.ones((m, m), bool)
        )
        if self.own_diagonal:
            present = (~lifted.conflicts | forbidden) & (arcs[:, None] != arcs)
        self._first, self._second = np.nonzero(np.triu(present) if condition == "rlt1" else present)
        column = m + np.arange(len(self._first))
        side, owner, equation = np.nonzero(self._equations)
        blocks: list[Entries] = [
            constraint_entries(constraints, arcs),
            (number[side, owner, equation], owner, -constraints.rhs[equation]),
        ]
        parts = [
            (0, self._first, self._second, column),
            (condition != "rlt1", self._second, self._first, column),
        ]
        for block, own, other, columns in parts + [(0, arcs, arcs, arcs)] * self.own_diagonal:
            row = number[int(block)][own, constraints.row[:, other]]
            held = row >= 0
            blocks.append(
                (
                    row[held],
                    np.broadcast_to(columns, row.shape)[held],
                    constraints.value[:, other][held],
                )
            )
        if skew:
            twins = np.flatnonzero(
                (graph.reverse_arc[self._first] == self._second) & (self._first != self._second)
            )
            cycle = np.unique(np.minimum(self._first, self._second)[twins], return_inverse=True)[1]
            blocks.append((rows + cycle, m + twins, np.sign(self._first - self._second)[twins]))
            rows += len(twins) // 2
        self._blocks, self._row_count = blocks, rows

    def _costs(self, matrix: Floats, charges: Floats) -> Floats:
        products = matrix + matrix.T if self._condition == "rlt1" else matrix
        linear = charges + self.own_diagonal * np.diagonal(matrix)
        return np.concatenate((linear, products[self._first, self._second]))

    def solve(
        self, matrix: Floats, charges: Floats, eta: float | None, clock: Clock
    ) -> Step | None:
        """The best step, also over η if that is None. None if HiGHS did not find it.

        If the forbidden products leave no solution, the step's bound is above any solution's cost.
        """
        barred = self._costs(self._forbidden.astype(float), 0 * charges) > 0
        forward, backward = self._costs(matrix, charges), self._costs(matrix.T, charges)
        scale, upper = self._lifted.scale, np.where(barred, 0, np.inf)
        if eta is None:
            status, dual = self._run(backward, upper, (forward - backward) / scale, scale, clock)
        else:
            status, dual = self._run(
                eta * forward + (1 - eta) * backward, upper, None, scale, clock
            )
        if status == "infeasible":
            status, dual = self._run(
                barred.astype(float), np.full(len(upper), np.inf), None, 1.0, clock
            )
            value = float(self._lifted.total(dual[: self._lifted.constraints.count]))
            dual, eta = dual * (16 * self._lifted.penalty / max(value, 1e-9)), 0.5
        if status != "optimal":
            return None
        multipliers, count = np.zeros(self._equations.shape), self._lifted.constraints.count
        multipliers[self._equations] = dual[count : count + self._equations.sum()]
        eta = float(np.clip(dual[-1] / scale, 0, 1)) if eta is None else eta
        return Step(eta, multipliers[0], multipliers[1], dual[:count])

    def _run(
        self, cost: Floats, upper: Floats, difference: Floats | None, scale: float, clock: Clock
    ) -> tuple[str, Floats]:
        """With a `difference`, one more row s ≥ difference·X adds s to the cost. Its dual is η."""
        rhs = np.zeros(self._row_count)
        rhs[: self._lifted.constraints.count] = self._lifted.constraints.rhs
        blocks, row_upper = self._blocks, rhs
        if difference is not None:
            cost, upper, rhs, row_upper = (
                np.r_[cost, scale],
                np.r_[upper, np.inf],
                np.r_[rhs, 0],
                np.r_[rhs, np.inf],
            )
            blocks = [
                *blocks,
                (np.full(len(cost), self._row_count), np.arange(len(cost)), np.r_[-difference, 1]),
            ]
        program = LinearProgram(
            cost, Matrix.from_entries((len(rhs), len(cost)), *blocks), rhs, row_upper, upper=upper
        )
        small = len(cost) <= _SIMPLEX_COLUMNS
        for algorithm in ("simplex", "vertex") if small else ("interior", "vertex"):
            solution = solve_lp(program, clock, algorithm, scale)
            if solution.status != "failed":
                break
        return solution.status, solution.dual


def offer_explicit(lifted: Lifted, condition: str, run: Run, skew: bool = False) -> bool:
    """Solve a condition's LP on the instance's own costs. Returns whether HiGHS finished."""
    if run.over:
        return False
    symmetric = condition in ("gl", "rlt1")
    matrix = lifted.matrix if symmetric else lifted.original
    forbidden = lifted.forbidden | lifted.forbidden.T if symmetric else lifted.forbidden
    lp = LiftedLp(lifted, condition, forbidden, skew)
    step = lp.solve(matrix, lifted.instance.arc_cost, 1.0, run.clock)
    if step is not None:
        run.offer(lifted.certificate(step.rows + step.columns, step.outer))
    return step is not None
