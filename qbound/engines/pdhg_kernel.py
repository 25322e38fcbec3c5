"""`Pdhg._step`, compiled, for problems large enough to repay loading numba."""

import numpy as np

from qbound.jit import vectorised
from qbound.model.arrays import Numbers


@vectorised
def iterate(
    matrix: tuple[Numbers, Numbers, Numbers],
    primal: tuple[Numbers, Numbers, Numbers, Numbers],
    dual: tuple[Numbers, Numbers, Numbers],
    age: int,
    count: int,
) -> None:
    """Advance x and y in place by `count` steps."""
    start, row, value = matrix
    x, lower, tau, cost = primal
    y, sigma, rhs = dual
    activity = np.zeros_like(y)
    two, one = np.float32(2), np.uint32(1)  # so that nothing widens, and no index is signed
    for step in range(age, age + count):
        share = np.float32((step + 1) / (step + 2))
        for column in range(len(x)):
            k, end = start[column], start[column + 1]
            if end - k == 3:  # a turn's column, unrolled
                a, b, c = row[k], row[k + one], row[end - one]
                p, q, r = value[k], value[k + one], value[end - one]
                reduced = cost[column] - p * y[a] - q * y[b] - r * y[c]
                reflected = two * max(x[column] - tau[column] * reduced, lower[column]) - x[column]
                activity[a] += p * reflected
                activity[b] += q * reflected
                activity[c] += r * reflected
            else:
                reduced = cost[column]
                for entry in range(k, end):
                    reduced -= value[entry] * y[row[entry]]
                reflected = two * max(x[column] - tau[column] * reduced, lower[column]) - x[column]
                for entry in range(k, end):
                    activity[row[entry]] += value[entry] * reflected
            x[column] = share * reflected
        for i in range(len(y)):
            y[i] = share * (y[i] + two * sigma[i] * (rhs[i] - activity[i]))
            activity[i] = 0
