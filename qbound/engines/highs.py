"""The HiGHS engine. No other module imports highspy."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from qbound.engines.linear_program import LinearProgram, LpSolution, Matrix
from qbound.engines.model_builder import Model, OnSolution, Outcome, names
from qbound.model.arrays import Floats, Ints, Numbers
from qbound.model.limits import Clock

# Smaller LPs end at once, and calling back at every pivot would only slow them.
_POLLED_ENTRIES = 20_000
# Presolving these takes longer than solving them.
_UNPRESOLVED_ENTRIES = 2000
_LARGEST_COST = 1e13

_ALGORITHMS: dict[str, dict[str, Any]] = {
    "default": {},
    "simplex": {"solver": "simplex"},
    "interior": {"solver": "ipx", "run_crossover": "off"},
    "vertex": {"solver": "ipx", "run_crossover": "on"},
}
_Status = highspy.HighsModelStatus
_STATUSES = {
    _Status.kOptimal: "optimal",
    _Status.kInfeasible: "infeasible",
    _Status.kUnboundedOrInfeasible: "infeasible",
    _Status.kUnbounded: "unbounded",
    _Status.kTimeLimit: "stopped",
    _Status.kInterrupt: "stopped",
    _Status.kObjectiveBound: "cutoff",
}


def solve_lp(
    program: LinearProgram, clock: Clock, algorithm: str = "simplex", scale: float = 1.0
) -> LpSolution:
    """Solve an LP within the clock's limits. `scale` is the size of an ordinary cost."""
    rows, columns = program.matrix.shape
    if clock.expired or columns == 0:
        return LpSolution("stopped" if columns else "failed", np.zeros(columns), np.zeros(rows))
    highs = _load(program, scale)
    for option, value in _ALGORITHMS[algorithm].items():
        highs.setOptionValue(option, value)
    if algorithm == "simplex" and len(program.matrix.value) <= _UNPRESOLVED_ENTRIES:
        highs.setOptionValue("presolve", "off")
    return _solve(highs, clock, scale)


class Simplex:
    """An LP that grows and changes, and is solved again from its last basis."""

    def __init__(self, row_lower: Floats, row_upper: Floats, scale: float) -> None:
        none = np.zeros(0, dtype=np.int64)
        empty = Matrix((len(row_lower), 0), np.zeros(1, dtype=np.int64), none, np.zeros(0))
        self._highs = _load(LinearProgram(np.zeros(0), empty, row_lower, row_upper), scale)
        self._scale = scale
        self._highs.setOptionValue("solver", "simplex")
        self._highs.setOptionValue("presolve", "off")
        # Steepest edge weights would be computed afresh after each change to the rows.
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)

    def add_columns(self, cost: Floats, matrix: Matrix, upper: Floats | float = np.inf) -> None:
        count = len(cost)
        bounds = np.zeros(count), np.full(count, upper, dtype=np.float64)
        self._highs.addCols(count, _scaled(cost, self._scale), *bounds, *_packed(matrix))

    def add_rows(self, transposed: Matrix, upper: Floats) -> None:
        """Add rows ≤ upper, given as the columns of a matrix."""
        self._highs.addRows(len(upper), np.full(len(upper), -np.inf), upper, *_packed(transposed))

    def delete_rows(self, rows: Ints) -> None:
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self._highs.changeColsCost(
            len(columns), columns.astype(np.int32), _scaled(cost, self._scale)
        )

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def basis(self) -> Any:
        return self._highs.getBasis()

    def restore(self, basis: Any) -> None:
        self._highs.setBasis(basis)

    def estimate(self, clock: Clock, pivots: int) -> float:
        """The dual method's value after a few pivots. It guides a search, and is no bound."""
        highs = self._highs
        highs.setOptionValue("simplex_strategy", 1)
        highs.setOptionValue("simplex_iteration_limit", pivots)
        _run(highs, clock)
        highs.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
        infeasible = highs.getModelStatus() == _Status.kInfeasible
        return (
            np.inf
            if infeasible
            else float(highs.getInfoValue("objective_function_value")[1]) * self._scale
        )

    def solve(self, clock: Clock, primal: bool = False, cutoff: float = np.inf) -> LpSolution:
        """Solve by the dual method, or the primal one, which suits added columns.

        The dual method may stop with the status `cutoff` once its value passes `cutoff`.
        """
        highs = self._highs
        highs.setOptionValue("simplex_strategy", 4 if primal else 1)
        highs.setOptionValue("objective_bound", cutoff / self._scale)
        solution = _solve(highs, clock, self._scale)
        if solution.status == "failed":
            highs.clearSolver()
            highs.setOptionValue("simplex_strategy", 1)
            solution = _solve(highs, clock, self._scale)
        return solution


def _packed(matrix: Matrix) -> tuple[int, Numbers, Numbers, Floats]:
    start, row = matrix.start[:-1].astype(np.int32), matrix.row.astype(np.int32)
    return len(matrix.value), start, row, matrix.value


def _scaled(cost: Floats, scale: float) -> Floats:
    return np.clip(cost / scale, -_LARGEST_COST, _LARGEST_COST)


def _solve(highs: Any, clock: Clock, scale: float) -> LpSolution:
    rows, columns = highs.getNumRow(), highs.getNumCol()
    if clock.expired:
        return LpSolution("stopped", np.zeros(columns), np.zeros(rows))
    _run(highs, clock)
    solution = highs.getSolution()
    return LpSolution(
        _STATUSES.get(highs.getModelStatus(), "failed"),
        _vector(solution.col_value, columns),
        _vector(solution.row_dual, rows) * scale,
    )


def _load(program: LinearProgram, scale: float) -> Any:
    matrix = program.matrix
    rows, columns = matrix.shape
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.passModel(
        columns,
        rows,
        len(matrix.value),
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        _scaled(program.cost, scale),
        np.full(columns, program.lower, dtype=np.float64),
        np.full(columns, program.upper, dtype=np.float64),
        program.row_lower,
        program.row_upper,
        matrix.start.astype(np.int32),
        matrix.row.astype(np.int32),
        matrix.value,
        np.zeros(columns, dtype=np.int32),
    )
    return highs


def _run(highs: Any, clock: Clock) -> None:
    # HiGHS counts all runs of one object towards its time limit.
    highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining)
    highs.setOptionValue("threads", 1)  # its LP solvers are serial

    def poll(_kind: int, _message: str, _output: Any, control: Any, _data: Any) -> None:
        control.user_interrupt = clock.interrupted

    if highs.getNumNz() > _POLLED_ENTRIES:
        highs.setCallback(poll, None)
        kinds = highspy.cb.HighsCallbackType
        for kind in (kinds.kCallbackSimplexInterrupt, kinds.kCallbackIpmInterrupt):
            highs.startCallback(kind)
    _start(highs)


def _start(highs: Any) -> None:
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == _Status.kNotset:
        # Another user of HiGHS in this process may have sized the thread pool differently.
        highspy.Highs.resetGlobalScheduler(True)
        highs.run()


def _vector(values: list[float], size: int) -> Floats:
    vector = np.array(values, dtype=np.float64)
    return vector if len(vector) == size and np.all(np.abs(vector) < 1e30) else np.zeros(size)


def solve_mip(
    model: Model, clock: Clock, found: OnSolution, proved: Callable[[float], None]
) -> Outcome:
    """Solve a model with a linear objective, reporting each solution and bound on the way."""
    highs, kinds = _load_model(model), highspy.cb.HighsCallbackType
    options = {
        "mip_rel_gap": 0.0,
        "time_limit": clock.remaining,
        "threads": clock.limits.threads or 1,
    }
    for option, value in options.items():
        highs.setOptionValue(option, value)

    def listen(kind: int, _message: str, output: Any, control: Any, _data: Any) -> None:
        if kind == int(kinds.kCallbackMipImprovingSolution):
            found(np.array(output.mip_solution))
        else:
            proved(output.mip_dual_bound)
            control.user_interrupt = clock.interrupted

    highs.setCallback(listen, None)
    for kind in (kinds.kCallbackMipImprovingSolution, kinds.kCallbackMipInterrupt):
        highs.startCallback(kind)
    _start(highs)
    status = _STATUSES.get(highs.getModelStatus(), "stopped")
    if highs.getSolution().value_valid:
        found(np.array(highs.getSolution().col_value))
    return Outcome(status, highs.getInfo().mip_dual_bound)


def write_model(model: Model, labels: Sequence[int | str], path: Path) -> None:
    """Write an LP or MPS file, by the path's ending."""
    highs = _load_model(model)
    for column, name in enumerate(names(model.columns, labels)):
        highs.passColName(column, name)
    for row, name in enumerate(names(model.rows, labels)):
        highs.passRowName(row, name)
    if model.quadratic is not None:
        # HiGHS takes half of xᵀHx, and H's lower triangle.
        first, second, value = model.quadratic
        size, doubled = len(model.whole), value * np.where(first == second, 2, 1)
        triangle = Matrix.from_entries(
            (size, size), (np.maximum(first, second), np.minimum(first, second), doubled)
        )
        count, *entries = _packed(triangle)
        highs.passHessian(size, count, int(highspy.HessianFormat.kTriangular), *entries)
    if highs.writeModel(str(path)) == highspy.HighsStatus.kError:
        raise OSError("HiGHS could not write the model")


def _load_model(model: Model) -> Any:
    highs, whole = _load(model.program, 1.0), np.flatnonzero(model.whole).astype(np.int32)
    highs.changeObjectiveOffset(model.constant)
    highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), dtype=np.uint8))
    return highs
