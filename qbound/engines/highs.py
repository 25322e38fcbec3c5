"""The HiGHS engine. No other module imports highspy."""

import threading
import time
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from qbound.engines.linear_program import LinearProgram, LpSolution
from qbound.model.arrays import Floats
from qbound.model.limits import Clock

# Above this many entries, presolve or a factorisation can outlast a limit without calling back.
_WATCHED_ENTRIES = 50_000
_GRACE_SECONDS = 0.3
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
    _Status.kTimeLimit: "stopped",
    _Status.kInterrupt: "stopped",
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
    if not _run(highs, clock):
        return LpSolution("stopped", np.zeros(columns), np.zeros(rows))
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
        np.clip(program.cost / scale, -_LARGEST_COST, _LARGEST_COST),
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


def _run(highs: Any, clock: Clock) -> bool:
    """Run HiGHS until it ends or the clock expires. False if it was left running."""
    # HiGHS counts all runs of one object towards its time limit.
    highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining)
    highs.setOptionValue("threads", clock.limits.threads or 1)
    abandoned = threading.Event()

    def poll(_kind: int, _message: str, _output: Any, control: Any, _data: Any) -> None:
        control.user_interrupt = clock.interrupted or abandoned.is_set()

    def work() -> None:
        if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == _Status.kNotset:
            # An earlier run may have sized the thread pool differently.
            highspy.Highs.resetGlobalScheduler(True)
            highs.run()

    highs.setCallback(poll, None)
    kinds = highspy.cb.HighsCallbackType
    for kind in (kinds.kCallbackSimplexInterrupt, kinds.kCallbackIpmInterrupt):
        highs.startCallback(kind)
    if highs.getNumNz() < _WATCHED_ENTRIES:
        work()
        return True
    try:
        return _watch(work, clock)
    finally:
        abandoned.set()


def _watch(work: Callable[[], None], clock: Clock) -> bool:
    """Do the work on another thread, and stop waiting for it soon after the clock expires."""
    failures: list[BaseException] = []

    def guarded() -> None:
        try:
            work()
        except BaseException as error:
            failures.append(error)

    worker = threading.Thread(target=guarded, name="highs")
    worker.start()
    while worker.is_alive() and not clock.expired:
        worker.join(0.05)
    deadline = time.perf_counter() + _GRACE_SECONDS
    while worker.is_alive() and time.perf_counter() < deadline:
        worker.join(0.05)
    if failures:
        raise failures[0]
    return not worker.is_alive()


def _vector(values: list[float], size: int) -> Floats:
    vector = np.array(values, dtype=np.float64)
    return vector if len(vector) == size and np.all(np.abs(vector) < 1e30) else np.zeros(size)
