"""Linear assignment problems with their multipliers, by shortest augmenting paths.

scipy's solvers return no multipliers, and the multipliers are the certificate.
"""

import numpy as np

from qbound.jit import compiled
from qbound.model.arrays import Floats, Ints

Adjacency = tuple[Ints, Ints, Ints]  # out_start, tail, head

WITH, WITHOUT, EITHER = range(3)


@compiled
def assign(
    graph: Adjacency, cost: Floats, forced: int, multipliers: Floats, chosen: Ints, penalty: float
) -> None:
    """The cheapest cover, through the arc `forced` unless that is -1.

    `multipliers` holds n values for the tails, then n for the heads; the heads' values on entry
    are the warm start. On return no arc costs less than its two multipliers, and their sum is the
    cover's cost less the forced arc's. `chosen` gets each tail's arc. An infinite cost forbids an
    arc. Where no cover exists, the sum is raised by `penalty` and `chosen` keeps a -1.
    """
    out_start, tail, head = graph
    n = len(out_start) - 1
    u, v = multipliers[:n], multipliers[n:]
    owner = np.full(n, -1)
    chosen[:] = -1
    skip_tail, skip_head = (tail[forced], head[forced]) if forced >= 0 else (-1, -1)
    for i in range(n):
        least, best = np.inf, -1
        for arc in range(out_start[i], out_start[i + 1]):
            j = head[arc]
            reduced = cost[arc] - v[j]
            if j != skip_head and (reduced < least or (reduced == least < np.inf and owner[j] < 0)):
                least, best = reduced, arc
        u[i] = least if best >= 0 else 0.0
        if best >= 0 and i != skip_tail and owner[head[best]] < 0:
            owner[head[best]], chosen[i] = i, best
    if forced >= 0:
        u[skip_tail] = v[skip_head] = 0.0
        chosen[skip_tail] = forced

    distance = np.full(n, np.inf)
    reached_by = np.empty(n, np.int64)
    touched = np.empty(n, np.int64)  # the settled heads, then the open ones
    settled = np.zeros(n, np.bool_)
    for root in range(n):
        if chosen[root] >= 0:
            continue
        i, level, done, count = root, 0.0, 0, 0
        while i >= 0:
            for arc in range(out_start[i], out_start[i + 1]):
                j = head[arc]
                length = level + cost[arc] - u[i] - v[j]
                if length < distance[j] and j != skip_head and not settled[j]:
                    if distance[j] == np.inf:
                        touched[count] = j
                        count += 1
                    distance[j], reached_by[j] = length, arc
            if done == count:
                level += penalty
                break
            nearest = done
            for k in range(done + 1, count):
                gap = distance[touched[k]] - distance[touched[nearest]]
                if gap < 0 or (gap == 0 and owner[touched[k]] < 0):
                    nearest = k
            touched[done], touched[nearest] = touched[nearest], touched[done]
            j = touched[done]
            level, i, settled[j] = distance[j], owner[j], True
            done += 1
        u[root] += level
        for j in touched[:done]:
            v[j] -= level - distance[j]
            if owner[j] >= 0:
                u[owner[j]] += level - distance[j]
        if i >= 0:
            return
        j = touched[done - 1]
        while j >= 0:
            i = tail[reached_by[j]]
            freed = head[chosen[i]] if chosen[i] >= 0 else -1
            owner[j], chosen[i] = i, reached_by[j]
            j = freed
        for j in touched[:count]:
            distance[j], settled[j] = np.inf, False


@compiled
def assign_rows(
    graph: Adjacency,
    matrix: Floats,
    rows: Ints,
    own: int,
    multipliers: Floats,
    chosen: Ints,
    penalty: float,
) -> None:
    """`assign` for each of these rows e of costs: WITH arc e, WITHOUT it, or EITHER way."""
    for arc in rows:
        cost = matrix[arc]
        if own == WITHOUT:
            cost = cost.copy()
            cost[arc] = np.inf
        assign(graph, cost, arc if own == WITH else -1, multipliers[arc], chosen[arc], penalty)


@compiled
def centre_rows(
    graph: Adjacency, matrix: Floats, multipliers: Floats, chosen: Ints, sweeps: int
) -> None:
    """Move each row's optimal multipliers away from a vertex, towards the middle of their set.

    A vertex has n − 1 reduced costs that are 0 for no reason. Each sweep evens out the least
    other reduced costs at a chosen arc's tail and head. The multipliers' sum is kept.
    """
    _, tail, head = graph
    n = chosen.shape[1]
    least = np.empty(2 * n)
    for row in range(len(matrix)):
        cost, y, arcs = matrix[row], multipliers[row], chosen[row]
        missing = 0
        for arc in arcs:
            missing += arc < 0
        for _ in range(0 if missing else sweeps):
            least[:] = np.inf
            for arc in range(len(cost)):
                i, j = tail[arc], n + head[arc]
                if arc != arcs[i]:
                    reduced = cost[arc] - y[i] - y[j]
                    least[i], least[j] = min(least[i], reduced), min(least[j], reduced)
            for i in range(n):
                j = n + head[arcs[i]]
                if least[i] < np.inf and least[j] < np.inf:
                    y[i] += (least[i] - least[j]) / 2
                    y[j] -= (least[i] - least[j]) / 2
