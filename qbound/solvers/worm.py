"""Annealing for turn costs, by moves that wander along an alternating cycle of any length.

A move cuts one arc, which leaves two loose ends. One end then repeatedly takes a new arc and
displaces the arc that was there, until it meets the other end. This includes 2-opt, node moves and
Lin–Kernighan chains, and unlike those it also works in very sparse graphs. The costs are LBB1's
reduced costs, which make the cost of an unfinished move a fair guess at that of its completion.

Each node has two ports. In a digraph port 0 takes the arc in and port 1 the arc out. Where costs
are symmetric any port may join any other, so that a move can reverse a segment for free.

A tour may fall into several cycles, at a price for each extra one.
"""

from typing import NamedTuple

import numpy as np

from qbound.jit import compiled
from qbound.model.arrays import Floats, Ints, Numbers
from qbound.solvers.random_bits import next_bits

_LONGEST_MOVE = 40
_PERIOD = 128  # moves between changes of the temperature and the price
_REACH = 6.0  # how far uphill an unfinished move may go, in temperatures
_NOISE = 0.3  # the randomness in choosing its next arc, in temperatures
_WHOLE_SHARE = 0.3  # how often a tour should be in one piece
NOISE_SIZE = 1 << 14


class Network(NamedTuple):
    """The turn from the arc at a node's port 0 into its out arc f costs `cost[row[arc] + f]`."""

    out_start: Numbers
    head: Numbers
    at_head: Numbers  # for each arc, what the port at its head holds: its reverse, or itself
    row: Numbers
    cost: Numbers
    order: Numbers  # laid out like `cost`: the out arcs from the cheapest up
    least: Numbers  # for each arc at a port, the least cost with any arc at the other port
    least_before: Numbers  # the same for an arc at port 1
    symmetric: bool
    tour: bool


class Chain(NamedTuple):
    """One run's state: each port's arc and the port at its other end, now and at their best."""

    arc: Numbers
    mate: Numbers
    best_arc: Numbers
    best_mate: Numbers
    values: Floats  # the best cost, the price of an extra cycle, and the temperature
    random: Numbers


@compiled
def _count_cycles(mate: Numbers, seen: Ints, mark: int) -> int:
    count, reached = 0, 0
    for node in range(len(seen)):
        if seen[node] != mark:
            count += 1
            port = 2 * node
            while seen[port >> 1] != mark:
                seen[port >> 1] = mark
                reached += 1
                port = mate[port ^ 1]
            if reached == len(seen):
                break
    return count


@compiled
def anneal(
    net: Network, chain: Chain, noise: Numbers, moves: int, hot: float, cold: float, stop: Ints
) -> None:
    """Try this many moves. `noise` holds the logs of exponential variates.

    The temperature is steered so that the share of moves that go uphill falls from `hot` to `cold`.
    That needs no tuning to the size of the costs.
    """
    out_start, head, at_head, row, cost, order, least, least_before, symmetric, tour = net
    arc, mate, best_arc, best_mate, values, random = chain
    n = len(arc) // 2
    share = np.empty(n)  # each node's turn cost, or its estimate while a port is loose
    for node in range(n):
        share[node] = cost[row[arc[2 * node]] + arc[2 * node + 1]]
    seen, mark = np.zeros(n, np.int64), 1
    cycles = _count_cycles(mate, seen, mark) if tour else 1
    undo, undo_share = (
        np.empty((3 * _LONGEST_MOVE + 6, 3), np.int64),
        np.empty(3 * _LONGEST_MOVE + 6),
    )
    energy, price, temperature = _total(share), values[1], values[2]
    whole, uphill = 0, 0

    for move in range(1, moves + 1):
        if move % _PERIOD == 0:
            if stop[0]:
                break
            expected = _PERIOD * hot * (cold / hot) ** (move / moves)
            temperature *= np.exp(0.03 * max(-3.0, (expected - uphill) / max(expected, 1.0)))
            temperature = min(max(temperature, 1e-9), 10.0)
            price *= 1.02 if whole < _PERIOD * _WHOLE_SHARE else 0.98
            price, whole, uphill = min(max(price, 0.1 * temperature), 1e4), 0, 0
        whole += cycles == 1
        if cycles == 1 and energy < values[0] - 1e-7:
            values[0] = energy = _total(share)
            for port in range(2 * n):
                best_arc[port], best_mate[port] = arc[port], mate[port]

        bits = next_bits(random)
        fixed = 2 * ((bits >> 15) % n) + (bits & 1 if symmetric else 0)
        allowed = temperature * np.exp(noise[(bits >> 1) & (NOISE_SIZE - 1)])
        reach = allowed + _REACH * temperature + price * (cycles > 1)
        loose, barred, change, logged = mate[fixed], arc[mate[fixed]], 0.0, 0
        for port in (fixed, loose):
            undo[logged, 0], undo[logged, 1], undo[logged, 2] = port, arc[port], mate[port]
            undo_share[logged] = share[port >> 1]
            logged += 1
            other, arc[port] = arc[port ^ 1], -1
            estimate = 0.0 if other < 0 else least_before[other] if port == fixed else least[other]
            change += estimate - share[port >> 1]
            share[port >> 1] = estimate

        accepted, cursor = False, next_bits(random)
        for _ in range(_LONGEST_MOVE):
            node, behind = loose >> 1, arc[loose ^ 1]
            base, start = change - share[node], row[behind] if behind >= 0 else 0
            score, step, target, delta = np.inf, -1, -1, 0.0
            for k in range(out_start[node], out_start[node + 1]):
                onward = order[start + k] if behind >= 0 else k
                here = base + (cost[start + onward] if behind >= 0 else least_before[onward])
                if here > reach and behind >= 0:
                    break
                if onward == barred:
                    continue
                there, arriving = head[onward], at_head[onward]
                for port in range(2 * there, 2 * there + 1 + symmetric):
                    ahead = onward if port ^ 1 == loose else arc[port ^ 1]
                    if there == node:  # a loop is its own predecessor
                        total = base + cost[row[arriving] + ahead]
                    else:
                        total = (
                            here
                            + (cost[row[arriving] + ahead] if ahead >= 0 else least[arriving])
                            - share[there]
                        )
                    if port == fixed:
                        if total < allowed + price * (cycles - 1):
                            score, step, target, delta = -np.inf, onward, port, total
                        continue
                    cut = mate[port]
                    kept = arc[cut ^ 1]
                    total += (least[kept] if kept >= 0 else 0.0) - share[cut >> 1]
                    cursor += 1
                    noisy = total + _NOISE * temperature * noise[cursor & (NOISE_SIZE - 1)]
                    if total < reach and noisy < score:
                        score, step, target, delta = noisy, onward, port, total
            if step < 0:
                break

            cut = loose if target == fixed else mate[target]
            for port in (loose, target, cut):
                undo[logged, 0], undo[logged, 1], undo[logged, 2] = port, arc[port], mate[port]
                undo_share[logged] = share[port >> 1]
                logged += 1
            barred, arc[cut] = arc[cut], -1
            arc[loose], arc[target], mate[loose], mate[target] = step, at_head[step], target, loose
            for port in (loose, target, cut):
                before, after = arc[port & ~1], arc[port | 1]
                if before >= 0 and after >= 0:
                    delta = cost[row[before] + after]
                else:
                    delta = (
                        least[before] if before >= 0 else least_before[after] if after >= 0 else 0.0
                    )
                change += delta - share[port >> 1]
                share[port >> 1] = delta
            if target == fixed:
                mark += 1
                count = _count_cycles(mate, seen, mark) if tour else 1
                if change + price * (count - cycles) < allowed:
                    accepted, cycles, energy = True, count, energy + change
                    uphill += change > 1e-6
                break
            loose = cut
        while not accepted and logged:
            logged -= 1
            port = undo[logged, 0]
            arc[port], mate[port], share[port >> 1] = (
                undo[logged, 1],
                undo[logged, 2],
                undo_share[logged],
            )
    values[1], values[2] = price, temperature


@compiled
def _total(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value
    return total
