"""The quadratic reduced form of a tour's costs (Punnen, Walter and Woods, Theorem 2.3).

In a tour, x(i,n) = 1 − Σ x(i,j) and x(n,j) = 1 − Σ x(i,j), over the other nodes. Substituting these
removes the last node's arcs from Q, and leaves a linear rest.
"""

import numpy as np

from qbound.model.arrays import Numbers


def reduced_form(table: Numbers) -> tuple[Numbers, Numbers]:
    """For costs q[i,j,k,l], the table on the first n − 1 nodes and the n×n linear rest.

    The table has zeros on its diagonal and on loops. It is not made symmetric.
    """
    n = len(table)
    inner = np.arange(n - 1)
    rows = table[:-1, :-1] - table[:-1, -1:] - table[-1:, :-1]
    reduced = rows[..., :-1, :-1] - rows[..., :-1, -1:] - rows[..., -1:, :-1]
    reduced[inner, inner] = reduced[:, :, inner, inner] = 0

    # What each arc pays with all of the last node's arcs, from the 1s of the substitution.
    flat = table.reshape(n * n, n * n)
    last = np.r_[inner * n + n - 1, (n - 1) * n + inner]
    with_last = (flat[:, last].sum(axis=1) + flat[last].sum(axis=0)).reshape(n, n)
    linear = np.zeros((n, n), dtype=table.dtype)
    linear[:-1, :-1] = with_last[:-1, :-1] - with_last[:-1, -1:] - with_last[-1:, :-1]
    linear[-1] = flat[np.ix_(last, last)].sum()  # a constant: one arc leaves the last node

    i, j = np.indices((n - 1, n - 1))
    linear[:-1, :-1] += reduced[i, j, i, j]
    reduced[i, j, i, j] = 0
    return reduced, linear
