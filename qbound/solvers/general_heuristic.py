"""Annealing for general costs, by exchanging the arcs of random alternating cycles.

The gradient c + (Q + Qᵀ)x is kept up to date, so a move of k arcs is priced in k² steps.
"""

import numpy as np

from qbound.jit import compiled
from qbound.model.arrays import Floats, Ints, Numbers
from qbound.model.instance import Instance
from qbound.solvers.random_bits import next_bits

_LONGEST_MOVE = 12
_PERIOD = 256
_SCHEDULES = ((0.1, 0.004), (0.03, 0.002))  # the shares of moves that go uphill, first and last


class GeneralHeuristic:
    """A solution is each node's successor."""

    def __init__(self, instance: Instance) -> None:
        graph, matrix = instance.graph, instance.dense()
        self._graph, self._tour = graph, instance.problem == "tour"
        size = np.abs(instance.finite_costs()).max(initial=0) or 1.0
        matrix = np.minimum(matrix / size, 4.0 * graph.n)  # the price of a forbidden pair
        self._linear = np.minimum(instance.arc_cost / size, 4.0 * graph.n) + np.diagonal(matrix)
        self._matrix = matrix + matrix.T
        np.fill_diagonal(self._matrix, 0)
        self._arc_between = np.full((graph.n, graph.n), -1)
        self._arc_between[graph.tail, graph.head] = np.arange(graph.m)

    def holds(self, successor: Ints) -> bool:
        return bool(np.all(self._arc_between[np.arange(len(successor)), successor] >= 0))

    def improve(self, start: Ints, seed: int, moves: int, style: int, stop: Ints) -> Ints:
        """The best solution of one run. It may be infeasible if `start` is."""
        graph, (hot, cold) = self._graph, _SCHEDULES[style % len(_SCHEDULES)]
        chosen = self._arc_between[np.arange(graph.n), start]
        gradient = self._linear + self._matrix[chosen].sum(axis=0)
        network = (graph.out_start, graph.head, self._arc_between, self._tour)
        random = np.array([seed], dtype=np.uint64)
        return graph.head[
            _anneal(network, self._matrix, gradient, chosen, random, 10 * moves, hot, cold, stop)
        ]


@compiled
def _count_cycles(chosen: Ints, head: Ints, seen: Ints, mark: int) -> int:
    count = 0
    for node in range(len(chosen)):
        count += seen[node] != mark
        while seen[node] != mark:
            seen[node] = mark
            node = head[chosen[node]]
    return count


@compiled
def _anneal(
    network: tuple[Ints, Ints, Ints, bool],
    matrix: Floats,
    gradient: Floats,
    chosen: Ints,
    random: Numbers,
    moves: int,
    hot: float,
    cold: float,
    stop: Ints,
) -> Ints:
    out_start, head, arc_between, tour = network
    n = len(chosen)
    owner, seen, best = np.empty(n, np.int64), np.zeros(n, np.int64), chosen.copy()
    for node in range(n):
        owner[head[chosen[node]]] = node
    cycles = _count_cycles(chosen, head, seen, -1) if tour else 1
    energy, least = 0.0, 0.0 if cycles == 1 else np.inf
    tails, new, old = np.empty((3, _LONGEST_MOVE), np.int64)
    temperature, price, uphill, whole = 0.1, 0.1, 0, 0
    for move in range(1, moves + 1):
        if move % _PERIOD == 0:
            if stop[0]:
                break
            expected = _PERIOD * hot * (cold / hot) ** (move / moves)
            temperature *= np.exp(0.05 * max(-3.0, (expected - uphill) / max(expected, 1.0)))
            temperature = min(max(temperature, 1e-12), 1e3)
            price *= 1.05 if whole < _PERIOD // 2 else 0.95
            price, uphill, whole = min(max(price, 0.1 * temperature), 1e6), 0, 0
        whole += cycles == 1

        # Each tail takes a random arc and displaces another tail, until one can close the cycle.
        bits = next_bits(random)
        tails[0], size, shortest = (bits >> 8) % n, 0, 2 + (bits & 3 == 0)
        while size < _LONGEST_MOVE - 1:
            tail = tails[size]
            old[size], closing = chosen[tail], arc_between[tail, head[chosen[tails[0]]]]
            degree = out_start[tail + 1] - out_start[tail]
            arc = (
                closing
                if closing >= 0 and size + 1 >= shortest
                else out_start[tail] + next_bits(random) % degree
            )
            new[size] = arc
            size += 1
            tails[size] = owner[head[arc]]
            repeated = False
            for k in range(size):
                repeated |= tails[k] == tails[size]
            if repeated:
                break
        if size < 2 or tails[size] != tails[0]:
            continue

        change = 0.0
        for a in range(size):
            change += gradient[new[a]] - gradient[old[a]]
            for b in range(size):
                change += (matrix[new[a], new[b]] + matrix[old[a], old[b]]) / 2 - matrix[
                    new[a], old[b]
                ]
        allowed = -temperature * np.log((next_bits(random) + 1) / 2.0**53)
        if change >= allowed + price * (cycles - 1):
            continue
        for a in range(size):
            chosen[tails[a]] = new[a]
        count = _count_cycles(chosen, head, seen, move) if tour else 1
        if change + price * (count - cycles) >= allowed:
            for a in range(size):
                chosen[tails[a]] = old[a]
            continue
        for a in range(size):
            owner[head[new[a]]] = tails[a]
            gained, lost = matrix[new[a]], matrix[old[a]]
            for arc in range(len(gradient)):
                gradient[arc] += gained[arc] - lost[arc]
        energy, cycles, uphill = energy + change, count, uphill + (change > 1e-12)
        if cycles == 1 and energy < least - 1e-12:
            least = energy
            for node in range(n):
                best[node] = chosen[node]
    return best if least < np.inf else chosen
