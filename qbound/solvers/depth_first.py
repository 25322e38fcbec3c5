"""Exact search for general costs: a compiled branch and bound on a reformulated matrix.

Gilmore–Lawler steps first write the objective as a bound plus linear and pairwise costs that are
all ≥ 0. Fixing an arc moves its pairwise costs into the linear ones, whose row and column minima
raise the bound; arcs that would pass the cutoff drop out. The search branches on the tail with the
fewest arcs left.
"""

import math
import threading
from collections.abc import Callable

import numpy as np

from qbound.bounds.lifted import Lifted
from qbound.bounds.reformulation import Reformulation
from qbound.jit import compiled
from qbound.model.arrays import Floats, Ints
from qbound.model.limits import Clock
from qbound.solvers.state import Incumbent, SolveRun

# A quick reformulation and a short search settle most instances. The rest get a thorough one.
_QUICK_STEPS, _QUICK_NODES = 8, 400_000
_THOROUGH_STEPS = 150
_TASKS = 200


class DepthFirst:
    """One thread calls `solve_root` and `start_tree`. Then any number call `work`."""

    def __init__(self, incumbent: Incumbent, run: SolveRun) -> None:
        self._incumbent, self._run = incumbent, run
        self._lock = threading.Lock()
        self._waiting: list[tuple[float, list[int]]] = []
        self._running: dict[int, float] = {}
        self.nodes = 0

    def solve_root(self) -> bool:
        """Returns whether there is a tree to search."""
        self._state = Reformulation(Lifted(self._incumbent.instance), "assignment")
        self._reformulate(_QUICK_STEPS)
        return not (self._run.over or self._incumbent.closed)

    def start_tree(self) -> None:
        run = self._run
        if self._search([], _QUICK_NODES, np.zeros(1, dtype=np.int64)):
            self._incumbent.prove(math.inf, self.nodes)
            return
        self._reformulate(_THOROUGH_STEPS)
        graph, (base, linear, matrix) = self._incumbent.instance.graph, self._costs
        tasks: list[tuple[float, list[int]]] = [(base, [])]
        for tail in np.argsort(graph.out_degree == 1, kind="stable"):
            if len(tasks) >= _TASKS or run.over:
                break
            tasks = [
                (cost, [*fixed, arc])
                for bound, fixed in tasks
                for arc in graph.arcs_out_of(tail).tolist()
                if (cost := bound + linear[arc] + matrix[arc, fixed].sum())
                <= self._incumbent.cutoff
            ]
        self._waiting = sorted(tasks, reverse=True)
        self._report()

    def _reformulate(self, steps: int) -> None:
        state, run, lifted = self._state, self._run, self._state.lifted
        for step in range(steps):
            if run.over or self._incumbent.closed or state.advance(0.5, run.clock) is None:
                break
            if step % 8 == 7:
                run.offer(lifted.certificate(state.rows, state.outer), "reformulating")
        run.offer(lifted.certificate(state.rows, state.outer))
        matrix = np.where(lifted.conflicts, np.inf, state.residual + state.residual.T)
        linear = np.where(np.diagonal(lifted.conflicts), np.inf, state.charges)
        # What rounding has left below 0, and could yet lose, comes off the bound.
        n, size = lifted.instance.n, np.abs(state.rows).max() + np.abs(lifted.original).max()
        deficit = n * n * (1e-14 * size - min(matrix.min(), 0) / 2) - n * min(linear.min(), 0)
        base = float(lifted.total(state.outer)) - deficit
        self._costs, self._deficit = (base, np.maximum(linear, 0), np.maximum(matrix, 0)), deficit

    def _search(self, fixed: list[int], most: int, stop: Ints) -> bool:
        """Search the solutions with these arcs. Returns whether that was finished."""
        instance, (base, linear, matrix) = self._incumbent.instance, self._costs
        graph = instance.graph
        best = np.full(graph.n, -1)
        ends = (graph.tail, graph.head, instance.problem == "tour")
        budget, step = self._incumbent.cutoff - base, self._incumbent.step - 2 * self._deficit
        nodes = _search(
            ends, matrix, linear, np.array(fixed, np.int64), budget, step, most, best, stop
        )
        with self._lock:
            self.nodes += abs(nodes)
        if best[0] >= 0:
            self._incumbent.offer(graph.head[best])
        return nodes >= 0

    def work(self, clock: Clock, stop: Ints, between: Callable[[], None]) -> None:
        me = threading.get_ident()
        while not stop[0]:
            with self._lock:
                if not self._waiting:
                    return
                self._running[me], fixed = self._waiting.pop()
            if self._search(fixed, 2**62, stop):
                with self._lock:
                    del self._running[me]
                    self._report()
                stop[0] |= self._incumbent.closed
                between()

    def _report(self) -> None:
        bounds = [*self._running.values(), *(task[0] for task in self._waiting[-1:])]
        self._incumbent.prove(min(bounds, default=math.inf), self.nodes)


@compiled
def _search(
    graph: tuple[Ints, Ints, bool],
    matrix: Floats,
    linear: Floats,
    fixed: Ints,
    budget: float,
    step: float,
    most: int,
    best: Ints,
    stop: Ints,
) -> int:
    """Look for solutions within the budget; each one found lowers it to `step` below its cost.

    Returns the number of nodes, negated if the search was cut short.
    """
    tail, head, tour = graph
    n, m = len(best), len(tail)
    # At each depth: the arcs still possible, sorted by tail, with their reduced costs.
    arcs, costs = np.empty((n + 1, m), np.uint32), np.empty((n + 1, m))
    size, cursor, end, taken = np.zeros((4, n + 1), np.int64)
    spent = np.zeros(n + 1)
    other_end = np.empty((n + 1, 2, n), np.int64)  # of the fixed path that starts or ends at a node
    least_in, least_out = np.empty(n), np.empty(n)
    for node in range(n):
        other_end[0, 0, node] = other_end[0, 1, node] = node
    for arc in range(m):
        arcs[0, arc], costs[0, arc] = arc, linear[arc]
    size[0], nodes, depth = m, 0, 0
    first_tail = tail[fixed[0]] if len(fixed) else 0
    while tail[cursor[0]] != first_tail:
        cursor[0] += 1
    while end[0] < m and tail[end[0]] <= first_tail:
        end[0] += 1

    while depth >= 0:
        k = cursor[depth]
        if k == end[depth]:
            depth -= 1
            continue
        cursor[depth] += 1
        arc, total = arcs[depth, k], spent[depth] + costs[depth, k]
        if total > budget or (depth < len(fixed) and arc != fixed[depth]):
            continue
        start, finish = other_end[depth, 0, tail[arc]], other_end[depth, 1, head[arc]]
        if tour and start == head[arc] and depth < n - 1:
            continue
        nodes += 1
        if stop[0] or nodes > most:
            return -nodes
        taken[depth] = arc
        if depth == n - 1:
            for level in range(n):
                best[tail[taken[level]]] = taken[level]
            budget = total - step
            continue

        parent_arcs, parent_costs, child_arcs, child_costs = (
            arcs[depth],
            costs[depth],
            arcs[depth + 1],
            costs[depth + 1],
        )
        row, room, count, tails, last = matrix[arc], budget - total, 0, 0, -1
        closing = finish * n + start if tour and depth < n - 2 else -1
        least = 0.0
        for j in range(size[depth]):
            other = parent_arcs[j]
            cost = parent_costs[j] + row[other]
            i = tail[other]
            if cost <= room and other != arc and i * n + head[other] != closing:
                if i != last:
                    total += least
                    last, least, tails = i, cost, tails + 1
                least = min(least, cost)
                least_out[i], least_in[head[other]] = least, np.inf
                child_arcs[count], child_costs[count] = other, cost
                count += 1
        total += least
        if tails < n - 1 - depth or total > budget:
            continue
        heads = 0
        for j in range(count):
            other = child_arcs[j]
            child_costs[j] -= least_out[tail[other]]
            known = least_in[head[other]]
            if child_costs[j] < known:
                heads += known == np.inf
                total += child_costs[j] - (known if known < np.inf else 0.0)
                least_in[head[other]] = child_costs[j]
        if heads < tails or total > budget:
            continue

        depth += 1
        room, kept, last, begin, fewest, weight = budget - total, 0, -1, 0, np.inf, 0.0
        wanted = tail[fixed[depth]] if depth < len(fixed) else -1
        cursor[depth] = end[depth] = 0
        for j in range(count + 1):
            other = child_arcs[j] if j < count else arc
            if tail[other] != last:
                if last >= 0 and (last == wanted or (wanted < 0 and weight < fewest)):
                    fewest, cursor[depth], end[depth] = weight, begin, kept
                last, begin, weight = tail[other], kept, 0.0
            cost = child_costs[j] - least_in[head[other]] if j < count else np.inf
            if cost <= room:
                child_arcs[kept], child_costs[kept] = other, cost
                kept += 1
                weight += (room - cost) ** 2 + 1e-300  # a guess at the size of its subtree
        size[depth], spent[depth] = kept, total
        if tour:
            for node in range(n):
                other_end[depth, 0, node] = other_end[depth - 1, 0, node]
                other_end[depth, 1, node] = other_end[depth - 1, 1, node]
            other_end[depth, 0, finish], other_end[depth, 1, start] = start, finish
    return nodes
