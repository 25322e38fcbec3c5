"""A peer: one of the papers' LPs, given whole to HiGHS.

Usage: lp.py INSTANCE.npz MODEL SOLVER SECONDS. Prints the solver's time and value as JSON.
"""

import json
import sys
import time
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sparse

Model = tuple[Any, Any, Any, Any, float, int]  # cost, matrix, row bounds, column lower bound, sign


def incidence(index: Any, count: int) -> Any:
    """One row for each entry of `index`, with a 1 in that column."""
    rows = np.arange(len(index))
    return sparse.csr_array((np.ones(len(index)), (rows, index)), shape=(len(index), count))


def lbb1_paper(data: Any) -> Model:
    """Table 1: max Σy with b(e) + c(f) ≤ Q(e, f), p = b + c and [Uᵀ Vᵀ]y ≤ p."""
    n, m, turns = int(data["n"]), len(data["tail"]), len(data["cost"])
    ends = sparse.hstack([incidence(data["tail"], n), incidence(data["head"], n)])
    eye = sparse.eye_array(m)
    matrix = sparse.block_array(
        [
            [None, None, incidence(data["first"], m), incidence(data["second"], m)],
            [None, eye, -eye, -eye],
            [ends, -eye, None, None],
        ]
    )
    lower = np.r_[np.full(turns, -np.inf), np.zeros(m), np.full(m, -np.inf)]
    upper = np.r_[data["cost"], np.zeros(2 * m)]
    return np.r_[-np.ones(2 * n), np.zeros(3 * m)], matrix, lower, upper, -np.inf, -1


def lbb1_dual(data: Any) -> Model:
    """One variable for each turn, one row for each node and one for each arc."""
    n, m = int(data["n"]), len(data["tail"])
    balance = incidence(data["first"], m) - incidence(data["second"], m)
    matrix = sparse.hstack([incidence(data["head"][data["first"]], n), balance]).T
    rhs = np.r_[np.ones(n), np.zeros(m)]
    return data["cost"], matrix, rhs, rhs, 0.0, 1


MODELS = {"lbb1-paper": lbb1_paper, "lbb1-dual": lbb1_dual}


def solve(model: Model, solver: str, seconds: float) -> dict[str, Any]:
    cost, matrix, row_lower, row_upper, lower, sign = model
    matrix = sparse.csc_array(matrix)
    rows, columns = matrix.shape
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("time_limit", seconds)
    if solver != "default":
        highs.setOptionValue("run_crossover", "off")
        if highs.setOptionValue("solver", solver) != highspy.HighsStatus.kOk:
            sys.exit(f"this HiGHS has no solver {solver}")
    start = time.perf_counter()
    highs.passModel(
        *(columns, rows, matrix.nnz, 1, 1, 0.0, cost),
        *(np.full(columns, lower), np.full(columns, np.inf), row_lower, row_upper),
        *(matrix.indptr, matrix.indices, matrix.data, np.zeros(columns, np.int32)),
    )
    highs.run()
    solved = highs.getModelStatus() != highspy.HighsModelStatus.kTimeLimit
    return {
        "seconds": time.perf_counter() - start if solved else seconds,
        "value": sign * highs.getInfo().objective_function_value if solved else None,
    }


if __name__ == "__main__":
    path, name, solver_name, limit = sys.argv[1:]
    print(json.dumps(solve(MODELS[name](np.load(path)), solver_name, float(limit))))
