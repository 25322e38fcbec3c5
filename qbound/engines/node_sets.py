"""Sets of nodes that a fractional tour crosses too little. Each comes with its excess."""

import numpy as np

from qbound.jit import compiled
from qbound.model.arrays import Bools, Floats, Ints


@compiled
def light_cuts(weight: Floats, tolerance: float) -> tuple[Bools, Floats]:
    """The cuts lighter than 2 among those that Stoer and Wagner's minimum cut method passes."""
    n = len(weight)
    weight = weight.copy()
    group, alive = np.arange(n), np.arange(n)
    members, excess = np.zeros((n, n), np.bool_), np.zeros(n)
    found = 0
    key = np.zeros(n)
    for size in range(n, 1, -1):
        key[:] = 0
        for position in range(size):
            best = position
            for k in range(position + 1, size):
                if key[alive[k]] > key[alive[best]]:
                    best = k
            alive[position], alive[best] = alive[best], alive[position]
            for k in range(position + 1, size):
                key[alive[k]] += weight[alive[position], alive[k]]
        last, before = alive[size - 1], alive[size - 2]
        light = 1 - key[last] / 2 > tolerance
        for node in range(n):
            weight[before, node] += weight[last, node]
            weight[node, before] = weight[before, node]
            if group[node] == last:
                group[node] = before
                members[found, node] = light
        if light:
            excess[found] = 1 - key[last] / 2
            found += 1
    return members[:found], excess[:found]


@compiled
def grown_sets(weight: Floats, turns: Ints, flow: Floats, tolerance: float) -> tuple[Bools, Floats]:
    """For each seed node, the most violated detour row met by adding the best node each time."""
    n = len(weight)
    members, excess = np.zeros((2 * n, n), np.bool_), np.zeros(2 * n)
    found = 0
    order = np.empty(n, np.int64)
    for seed in range(n):
        inside = np.zeros(n, np.bool_)
        attached = np.zeros(n)
        node, value, best, best_size, first_size, first = seed, 0.0, tolerance, 0, 0, 0.0
        for size in range(1, (n - 1) // 2 + 1):
            inside[node], order[size - 1] = True, node
            if value > best:
                best, best_size = value, size
                if first_size == 0:
                    first, first_size = value, size
            attached += weight[node]
            gain = attached - 1
            for t in range(len(flow)):
                i, via, j = turns[t]
                if inside[via]:
                    continue
                if inside[i] and inside[j]:
                    gain[via] -= flow[t]
                elif inside[i] or inside[j]:
                    gain[j if inside[i] else i] += flow[t]
            node = -1
            for other in range(n):
                if not inside[other] and (node < 0 or gain[other] > gain[node]):
                    node = other
            value += gain[node]
        # The first violated set is small, and so makes a sparse row.
        for size, value in ((first_size, first), (best_size, best)):
            if size > 0:
                for k in range(size):
                    members[found, order[k]] = True
                excess[found] = value
                found += 1
    return members[:found], excess[:found]
