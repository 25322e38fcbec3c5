"""First-order steps on a `CompactLp`, in single precision. Nothing here proves anything.

The method is the primal-dual hybrid gradient method, with reflection and Halpern's iteration (Lu
and Yang, 2024) and diagonal step sizes (Pock and Chambolle, 2011). A step lowers the flow on each
turn by its reduced cost, and then moves each dual along the violation of its row.

A point whose arrays have a second axis holds 16 points, one in each lane (`jit.singles`). Each lane
solves the LP on the turns that have its bit set in `allowed`, and all together take little longer
than one. That is how the children of several branchings are tried.
"""

from typing import Any, NamedTuple

import numpy as np

from qbound.jit import called, called_vectorised, compiled, inlined
from qbound.jit.singles import add, any_above, get, larger, put, smaller, where_set
from qbound.model.arrays import Numbers
from qbound.relaxations.cuts.compact import CompactLp, narrowed

_HALF, _TWO, _NONE = np.float32(0.5), np.float32(2), np.float32(0)
_BARRED = np.float32(1e15)  # the reduced cost of a turn that a lane lacks
_NOISE = np.float32(1e-6)  # smaller flows are set to 0


class Pace(NamedTuple):
    rounds: int  # each prices all turns, and restarts the steps on a new working set
    steps: int  # in each round
    reach: float  # the working set has the turns in use, and those within this of the cheapest
    weight: float  # of the dual step against the primal one, for costs in units of their scale
    nodes: float
    cuts: float
    widen: float
    radius: float


class Prices(NamedTuple):
    """What a point gives. Each table has lanes if the point has."""

    reduced: Numbers  # by turn: its cost with the potentials and the cuts
    least: Numbers  # by node, of those; and last, the cuts' constant. The sum is the dual's bound
    worth: Numbers  # the same for the Lagrangian, whose sum estimates the LP's value


@compiled
def descend(lp: CompactLp, allowed: Numbers, primal: Numbers, dual: Numbers, pace: Pace) -> Prices:
    """Advance the point. With no rounds, this only prices it."""
    prices = Prices(_table(primal, len(primal)), _table(dual, lp.n + 1), _table(dual, lp.n + 1))
    _evaluate(lp, allowed, primal, dual, prices)
    working = np.empty(len(primal), np.uint32)
    for _ in range(pace.rounds):
        count, reach = 0, get(dual, 0) * _NONE + np.float32(pace.reach)
        for node in range(lp.n):
            excess = larger(get(dual, node) - get(prices.least, node), _NONE)
            reach = reach + np.float32(pace.widen / lp.n) * excess
        for turn in range(len(primal)):
            node = lp.node[lp.ports[turn, 0]]
            limit = larger(get(prices.least, node), get(dual, node)) + reach
            used = any_above(get(primal, turn), _NONE)
            working[count] = turn
            count += used | any_above(limit, get(prices.reduced, turn))
        _advance(lp, working[:count], allowed, primal, dual, pace)
        _evaluate(lp, allowed, primal, dual, prices)
    return prices


@called
def _table(like: Numbers, count: int) -> Numbers:
    """Room for so many entries, each aligned with a line of the CPU's cache."""
    shape, lanes = (count,) + like.shape[1:], like.strides[0] // 4  # noqa: RUF005
    block = np.empty(count * lanes + 16, np.float32)
    first = (64 - np.int64(block.ctypes.data) % 64) // 4
    return block[first : first + count * lanes].reshape(shape)


@called
def _evaluate(lp: CompactLp, allowed: Numbers, primal: Numbers, y: Numbers, out: Prices) -> None:
    n, edges = lp.n, len(lp.node) // 2
    prices, (reduced, least, worth) = _table(y, 2 * edges), out
    for edge in range(edges):
        put(prices, 2 * edge, get(y, n + edge))
        put(prices, 2 * edge + 1, _NONE - get(y, n + edge))
    for turn in range(len(primal)):
        put(reduced, turn, lp.cost[turn])
    for k in range(len(lp.value)):
        charge, own = lp.value[k] * get(y, n + edges + lp.cut[k]), np.int64(lp.variable[k])
        if own < edges:
            add(prices, 2 * own, _HALF * charge)
            add(prices, 2 * own + 1, _HALF * charge)
        else:
            add(reduced, own - edges, charge)
    for node in range(n):
        put(least, node, _BARRED)
        put(worth, node, get(y, node))
    for turn in range(len(primal)):
        a, b = lp.ports[turn, 0], lp.ports[turn, 1]
        node, cost = lp.node[a], get(reduced, turn) + get(prices, a) + get(prices, b)
        put(primal, turn, where_set(allowed[turn], get(primal, turn), _NONE))
        add(worth, node, (cost - get(y, node)) * get(primal, turn))
        cost = where_set(allowed[turn], cost, _BARRED)
        put(reduced, turn, cost)
        put(least, node, smaller(get(least, node), cost))
    put(least, n, _NONE)
    for cut in range(len(lp.rhs)):
        add(least, n, -lp.rhs[cut] * get(y, n + edges + cut))
    put(worth, n, get(least, n))


@called
def _advance(
    whole: CompactLp, turns: Numbers, allowed: Numbers, primal: Numbers, dual: Numbers, pace: Pace
) -> None:
    """One round's steps on these turns."""
    lp, rows = narrowed(whole, turns)
    x, y, own = _table(primal, len(turns)), _table(dual, len(rows)), np.empty(len(turns), np.uint16)
    for k, turn in enumerate(turns):
        put(x, k, get(primal, turn))
        own[k] = allowed[turn]
    for k, row in enumerate(rows):
        put(y, k, get(dual, row))
    _steps(lp, own, x, y, pace)
    for k, turn in enumerate(turns):
        put(primal, turn, larger(smaller(get(x, k), _TWO * get(x, k) - _NOISE), _NONE))
    for k, row in enumerate(rows):
        put(dual, row, get(y, k))


@called
def _step_sizes(lp: CompactLp, pace: Pace) -> tuple[Numbers, Numbers]:
    """The inverses of the sums of each column's and each row's entries, once the rows are scaled.

    A long cut is scaled down. It would otherwise slow all the turns that it touches.
    """
    n, edges, cuts = lp.n, len(lp.node) // 2, len(lp.rhs)
    size, sigma = np.zeros(edges + len(lp.cost), np.float32), np.zeros(n + edges + cuts, np.float32)
    for turn in range(len(lp.cost)):
        sigma[lp.node[lp.ports[turn, 0]]] += 1
        sigma[n + (lp.ports[turn, 0] >> 1)] += 1
        sigma[n + (lp.ports[turn, 1] >> 1)] += 1
    scale, at_cuts = np.zeros(cuts, np.float32), sigma[n + edges :]
    for k, variable in enumerate(lp.variable):
        value = abs(lp.value[k])
        at_cuts[lp.cut[k]] += value * (sigma[n + variable] / 2 if variable < edges else 1)
        scale[lp.cut[k]] = max(scale[lp.cut[k]], value)
    for cut in range(cuts):
        largest = max(scale[cut], 1)
        scale[cut] = min(pace.cuts / np.sqrt(max(at_cuts[cut] / largest, 1)), 1) / largest
    for k, variable in enumerate(lp.variable):
        size[variable] += scale[lp.cut[k]] * abs(lp.value[k])
    tau = size[edges:]
    for turn in range(len(tau)):
        in_cuts = (size[lp.ports[turn, 0] >> 1] + size[lp.ports[turn, 1] >> 1]) / 2 + tau[turn]
        tau[turn] = 1 / (pace.weight * (2 + pace.nodes + in_cuts))
    for row in range(len(sigma)):
        own = pace.nodes if row < n else 1 if row < n + edges else scale[row - n - edges]
        sigma[row] = pace.weight * own / max(sigma[row], 1)
    return tau, sigma


@called_vectorised
def _steps(lp: CompactLp, allowed: Numbers, primal: Numbers, dual: Numbers, pace: Pace) -> None:
    """Reflected Halpern steps as in `engines.pdhg`, anchored at the present point."""
    n, edges, (tau, sigma) = lp.n, len(lp.node) // 2, _step_sizes(lp, pace)
    x, y, slope = _table(primal, len(primal)), _table(dual, len(dual)), _table(dual, len(dual))
    prices, flows = _table(dual, 2 * edges), _table(dual, 2 * edges)
    weights, at_cuts = y[n + edges :], slope[n + edges :]
    work = _table(primal, edges + len(x))
    on_turns, potentials = work[edges:], y[n:]
    radius = np.float32(pace.radius)
    _copy(primal, x)
    _copy(dual, y)
    for step in range(pace.steps):
        # The last step ends at the point before reflection, which is within the bounds.
        share = np.float32((step + 1) / (step + 2) if step < pace.steps - 1 else 0.5)
        if step == pace.steps - 1:
            _copy(x, primal)
            _copy(y, dual)
        for node in range(n):
            put(slope, node, 1)
        for cut in range(len(lp.rhs)):
            put(at_cuts, cut, -lp.rhs[cut])

        for k in range(len(work)):
            put(work, k, _NONE)
        for k in range(len(lp.value)):
            add(work, lp.variable[k], lp.value[k] * get(weights, lp.cut[k]))
        for edge in range(edges):
            charge, potential = get(work, edge), get(potentials, edge)
            put(prices, 2 * edge, _HALF * (charge - get(y, lp.node[2 * edge])) + potential)
            put(prices, 2 * edge + 1, _HALF * (charge - get(y, lp.node[2 * edge + 1])) - potential)
            put(flows, 2 * edge, _NONE)
            put(flows, 2 * edge + 1, _NONE)
        for turn in range(len(x)):
            a, b, flow = lp.ports[turn, 0], lp.ports[turn, 1], get(x, turn)
            cost = get(on_turns, turn) + lp.cost[turn] + get(prices, a) + get(prices, b)
            flow = where_set(allowed[turn], _TWO * smaller(larger(flow - tau[turn] * cost, _NONE), 1) - flow, 0)
            put(x, turn, get(primal, turn) + share * (flow - get(primal, turn)))
            put(on_turns, turn, flow)
            add(flows, a, flow)
            add(flows, b, flow)
        for edge in range(edges):
            tail, head = get(flows, 2 * edge), get(flows, 2 * edge + 1)
            add(slope, lp.node[2 * edge], -_HALF * tail)
            add(slope, lp.node[2 * edge + 1], -_HALF * head)
            put(work, edge, _HALF * (tail + head))
            _move(y, dual, n + edge, sigma[n + edge] * (tail - head), share, radius)
        for k in range(len(lp.value)):
            add(at_cuts, lp.cut[k], lp.value[k] * get(work, lp.variable[k]))

        for node in range(n):
            _move(y, dual, node, sigma[node] * get(slope, node), share, radius)
        for cut in range(len(lp.rhs)):
            row = n + edges + cut
            change = larger(sigma[row] * get(slope, row), lp.floor[cut] - get(y, row))
            _move(y, dual, row, change, share, radius)
    _copy(x, primal)
    _copy(y, dual)


@inlined
def _move(y: Numbers, anchor: Numbers, row: int, change: Any, share: np.float32, radius) -> None:
    away = get(y, row) - get(anchor, row)
    new = smaller(larger(away + change, -radius), radius)
    put(y, row, get(anchor, row) + share * (_TWO * new - away))


@inlined
def _copy(source: Numbers, target: Numbers) -> None:
    for k in range(len(source)):
        put(target, k, get(source, k))
