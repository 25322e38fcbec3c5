"""Bounding one node of a cover's tree: propagation, PDHG steps and fixing by reduced cost."""

from typing import NamedTuple

import numpy as np

from qbound.jit import compiled, vectorised
from qbound.model.arrays import Floats, Ints, Numbers

_FIRST_ROUND = 30
_WEIGHT = 1.5  # of the dual step against the primal one, for costs in units of their scale


class Columns(NamedTuple):
    """A turn has 1 in its node's and its first arc's row, and −1 in its second arc's."""

    node: Numbers
    first: Numbers
    second: Numbers
    cut_column: Numbers
    cut_row: Numbers
    cut_value: Numbers
    cost: Floats
    rhs: Floats
    nodes: int
    base_rows: int  # those of the nodes and the arcs
    equations: int  # the rows after these are inequalities


@compiled
def _propagate(columns: Columns, live: Numbers, primal: Numbers, count: int) -> int:
    """Drop the turns that no cover can hold. Returns how many are left, or 0 for no cover."""
    node, first, second, n = columns.node, columns.first, columns.second, columns.nodes
    while True:
        # For each arc, the node at which it can be left or entered.
        head, tail = np.full(columns.base_rows, -1), np.full(columns.base_rows, -1)
        sole_in, sole_out = np.zeros(n, np.int64), np.zeros(n, np.int64)  # 0: none, -1: several
        for k in range(count):
            t = live[k]
            j, e, f = node[t], first[t], second[t]
            head[e], tail[f] = j, j
            sole_in[j] = e if sole_in[j] == 0 or sole_in[j] == e else -1
            sole_out[j] = f if sole_out[j] == 0 or sole_out[j] == f else -1
        needed_in, needed_out = np.zeros(n, np.int64), np.zeros(n, np.int64)
        for j in range(n):
            e, f = sole_in[j], sole_out[j]
            if e == 0:
                return 0
            if e > 0 and tail[e] >= 0:
                needed_out[tail[e]] = e
            if f > 0 and head[f] >= 0:
                needed_in[head[f]] = f
        kept = 0
        for k in range(count):
            t = live[k]
            j, e, f = node[t], first[t], second[t]
            linked = tail[e] >= 0 and head[f] >= 0
            if (
                linked
                and (needed_in[j] == 0 or needed_in[j] == e)
                and (needed_out[j] == 0 or needed_out[j] == f)
            ):
                live[kept], primal[kept] = t, primal[k]
                kept += 1
        if kept == count:
            return count
        count = kept


@vectorised
def _steps(
    turns: tuple[Numbers, Numbers, Numbers, Numbers],
    cuts: tuple[Numbers, Numbers, Numbers],
    rhs: Numbers,
    equations: int,
    primal: Numbers,
    dual: Numbers,
    count: int,
) -> None:
    """Reflected Halpern steps as in `engines.pdhg`, anchored at the present point."""
    node, first, second, cost = turns
    cut_column, cut_row, cut_value = cuts
    zero, two = np.float32(0), np.float32(2)
    tau, sigma = np.full(len(cost), 3, np.float32), np.zeros(len(dual), np.float32)
    for k in range(len(cost)):
        sigma[node[k]] += 1
        sigma[first[k]] += 1
        sigma[second[k]] += 1
    for k in range(len(cut_row)):
        tau[cut_column[k]] += abs(cut_value[k])
        sigma[cut_row[k]] += abs(cut_value[k])
    ceiling = np.zeros(len(dual), np.float32)
    for i in range(len(dual)):
        sigma[i], ceiling[i] = _WEIGHT / max(sigma[i], 1), 1e30 if i < equations else 0
    for k in range(len(cost)):
        tau[k] = 1 / (_WEIGHT * tau[k])
    x, y, work, activity = primal.copy(), dual.copy(), np.empty_like(primal), np.zeros_like(dual)
    for step in range(count):
        # The last step ends at the point before reflection, which is within the bounds.
        share = np.float32((step + 1) / (step + 2) if step < count - 1 else 0.5)
        for k in range(len(x)):
            work[k] = cost[k] - y[node[k]] - y[first[k]] + y[second[k]]
        for k in range(len(cut_row)):
            work[cut_column[k]] -= cut_value[k] * y[cut_row[k]]
        if step == count - 1:
            for k in range(len(x)):
                primal[k] = x[k]
            for i in range(len(y)):
                dual[i] = y[i]
        for k in range(len(x)):
            work[k] = two * max(x[k] - tau[k] * work[k], zero) - x[k]
            x[k] = primal[k] + share * (work[k] - primal[k])
        for k in range(len(x)):
            if work[k] != 0:
                activity[node[k]] += work[k]
                activity[first[k]] += work[k]
                activity[second[k]] -= work[k]
        for k in range(len(cut_row)):
            activity[cut_row[k]] += cut_value[k] * work[cut_column[k]]
        for i in range(len(y)):
            reflected = two * min(y[i] + sigma[i] * (rhs[i] - activity[i]), ceiling[i]) - y[i]
            y[i], activity[i] = dual[i] + share * (reflected - dual[i]), 0
    for k in range(len(x)):
        primal[k] = x[k] if x[k] > 1e-6 else 0
    for i in range(len(y)):
        dual[i] = min(y[i], ceiling[i])


@compiled
def bound_node(
    columns: Columns,
    live: Numbers,
    primal: Numbers,
    dual: Numbers,
    budget: float,
    steps: int,
    doubt: float,
    stop: Ints,
) -> tuple[float, float, int]:
    """A bound, an estimate of the LP's value, and how many turns are left at the front of `live`.

    Steps end when the bound passes the budget, or when the estimate stays below it even with
    `doubt` times its distance from the bound added.
    """
    count, length, best, estimate = len(live), _FIRST_ROUND, -np.inf, -np.inf
    rhs, position = columns.rhs.astype(np.float32), np.empty(len(columns.cost), np.int64)
    while True:
        count = _propagate(columns, live, primal, count)
        if count == 0:
            return np.inf, np.inf, 0
        if steps <= 0 or stop[0]:
            return best, estimate, count
        node, first, second = np.empty((3, count), np.uint32)
        cost = np.empty(count, np.float32)
        position[:] = -1
        for k in range(count):
            t = live[k]
            node[k], first[k], second[k] = columns.node[t], columns.first[t], columns.second[t]
            cost[k], position[t] = columns.cost[t], k
        cut_column, cut_row = np.empty((2, len(columns.cut_row)), np.uint32)
        cut_value, size = np.empty(len(cut_row), np.float32), 0
        for k in range(len(cut_row)):
            if position[columns.cut_column[k]] >= 0:
                cut_column[size], cut_row[size] = (
                    position[columns.cut_column[k]],
                    columns.cut_row[k],
                )
                cut_value[size] = columns.cut_value[k]
                size += 1
        cuts = (cut_column[:size], cut_row[:size], cut_value[:size])
        _steps(
            (node, first, second, cost), cuts, rhs, columns.equations, primal[:count], dual, length
        )
        steps, length = steps - length, length + length // 3

        # The bound is LBB1's formula, in double precision.
        reduced, least = np.empty(count), np.full(columns.nodes, np.inf)
        for k in range(count):
            reduced[k] = (
                columns.cost[live[k]] - np.float64(dual[first[k]]) + np.float64(dual[second[k]])
            )
        for k in range(size):
            reduced[cut_column[k]] -= np.float64(cut_value[k]) * dual[cut_row[k]]
        bound = estimate = 0.0
        for i in range(columns.equations, len(dual)):
            bound += columns.rhs[i] * dual[i]
        estimate = bound
        for k in range(count):
            least[node[k]] = min(least[node[k]], reduced[k])
            estimate += (reduced[k] - dual[node[k]]) * primal[k]
        for j in range(columns.nodes):
            bound += least[j] - 1e-12 * abs(least[j])
            estimate += dual[j]
        best = max(best, bound)
        if bound > budget:
            return bound, estimate, 0
        kept = 0
        for k in range(count):
            if bound + reduced[k] - least[node[k]] <= budget:
                live[kept], primal[kept] = live[k], primal[k]
                kept += 1
        count = kept
        if doubt > 0 and estimate + doubt * abs(estimate - bound) < budget:
            steps = 0
