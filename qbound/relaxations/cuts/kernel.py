"""First-order steps on a `CompactLp`, in single precision. Nothing here proves anything.

The method is the primal-dual hybrid gradient method, with reflection and Halpern's iteration (Lu
and Yang, 2024) and diagonal step sizes (Pock and Chambolle, 2011). A step lowers the flow on each
turn by its reduced cost, and then moves each dual along the violation of its row.

The steps come in rounds, each on a *working set* of the turns that are in use or nearly cheapest.
A small set makes a step cheap, and also long. Its LP may have no solution, so within a round each
dual stays in a box round its start.

A point whose arrays have a second axis holds 16 points, one in each lane (`jit.singles`). Each lane
solves the LP on the turns that have its bit set in `allowed`, and all together take about twice as
long as one. That is how the children of several branchings are tried.
"""

from typing import Any, NamedTuple

import numpy as np

from qbound.jit import called, called_vectorised, compiled, inlined
from qbound.jit.singles import add, any_above, get, larger, put, smaller, where_set
from qbound.model.arrays import Numbers
from qbound.relaxations.cuts.compact import CompactLp, narrowed

# These were tuned together, for costs in units of an ordinary one.
_NODE_SCALE = 0.5  # of the nodes' rows, beside the edges'
_CUT_SCALE = 3.0  # of a cut's row, times the root of its count of turns
_WIDENING = 2.0  # of the reach, for each unit by which the mean node has a turn that is too cheap
_BOX = 5.0  # times the reach

_ZERO, _HALF, _ONE, _TWO = (np.float32(each) for each in (0, 0.5, 1, 2))
_BARRED = np.float32(1e15)  # the reduced cost of a turn that a lane lacks
_NOISE = np.float32(1e-6)  # smaller flows fade to 0


class Pace(NamedTuple):
    rounds: int
    steps: int  # in each round
    reach: float  # how much dearer than the cheapest a turn of the working set may be
    weight: float  # of the dual step against the primal one


class Prices(NamedTuple):
    """What a point gives. Each table has lanes if the point has."""

    reduced: Numbers  # by turn: its cost with the potentials and the cuts
    least: Numbers  # by node, of those; and last, the cuts' constant. The sum is the dual's bound
    worth: Numbers  # the same for the Lagrangian, whose sum estimates the LP's value


class _Side(NamedTuple):
    """The primal or the dual during a round."""

    now: Numbers
    anchor: Numbers
    step: Numbers  # the size for each entry, which all lanes share


class _Work(NamedTuple):
    prices: Numbers  # by port
    flows: Numbers  # by port
    variables: Numbers  # what the cuts charge for each, and then its flow
    slopes: Numbers  # by entry of the dual: the violation of its row


@compiled
def descend(lp: CompactLp, allowed: Numbers, primal: Numbers, dual: Numbers, pace: Pace) -> Prices:
    """Advance the point, and price it."""
    prices = Prices(_table(primal, len(primal)), _table(dual, lp.n + 1), _table(dual, lp.n + 1))
    _evaluate(lp, allowed, primal, dual, prices)
    for _ in range(pace.rounds):
        _advance(
            lp, _working_set(lp, primal, dual, prices, pace.reach), allowed, primal, dual, pace
        )
        _evaluate(lp, allowed, primal, dual, prices)
    return prices


@called
def _working_set(
    lp: CompactLp, primal: Numbers, dual: Numbers, prices: Prices, reach: float
) -> Numbers:
    """The turns that some lane needs. The further its dual is from feasible, the more those are."""
    excess = larger(get(dual, 0) - get(prices.least, 0), _ZERO)
    for node in range(1, lp.n):
        excess = excess + larger(get(dual, node) - get(prices.least, node), _ZERO)
    wider = np.float32(reach) + np.float32(_WIDENING / lp.n) * excess
    working, count = np.empty(len(primal), np.uint32), 0
    for turn in range(len(primal)):
        own = lp.node[lp.ports[turn, 0]]
        limit = larger(get(prices.least, own), get(dual, own)) + wider
        working[count] = turn
        count += any_above(get(primal, turn), _ZERO) | any_above(limit, get(prices.reduced, turn))
    return working[:count]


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
        put(prices, 2 * edge + 1, _ZERO - get(y, n + edge))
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
        put(primal, turn, where_set(allowed[turn], get(primal, turn), _ZERO))
        add(worth, node, (cost - get(y, node)) * get(primal, turn))
        cost = where_set(allowed[turn], cost, _BARRED)
        put(reduced, turn, cost)
        put(least, node, smaller(get(least, node), cost))
    put(least, n, _ZERO)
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
        put(primal, turn, larger(smaller(get(x, k), _TWO * get(x, k) - _NOISE), _ZERO))
    for k, row in enumerate(rows):
        put(dual, row, get(y, k))


@called
def _step_sizes(lp: CompactLp, weight: float) -> tuple[Numbers, Numbers]:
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
        scale[cut] = min(_CUT_SCALE / np.sqrt(max(at_cuts[cut] / largest, 1)), 1) / largest
    for k, variable in enumerate(lp.variable):
        size[variable] += scale[lp.cut[k]] * abs(lp.value[k])
    tau = size[edges:]
    for turn in range(len(tau)):
        in_cuts = (size[lp.ports[turn, 0] >> 1] + size[lp.ports[turn, 1] >> 1]) / 2 + tau[turn]
        tau[turn] = 1 / (weight * (2 + _NODE_SCALE + in_cuts))
    for row in range(len(sigma)):
        own = _NODE_SCALE if row < n else 1 if row < n + edges else scale[row - n - edges]
        sigma[row] = weight * own / max(sigma[row], 1)
    return tau, sigma


@called_vectorised
def _steps(lp: CompactLp, allowed: Numbers, primal: Numbers, dual: Numbers, pace: Pace) -> None:
    """Reflected Halpern steps as in `engines.pdhg`, anchored at the present point."""
    ports, (tau, sigma) = len(lp.node), _step_sizes(lp, pace.weight)
    x, y = _Side(_table(dual, len(tau)), primal, tau), _Side(_table(dual, len(sigma)), dual, sigma)
    variables, box = _table(dual, ports // 2 + len(tau)), np.float32(_BOX * pace.reach)
    work = _Work(_table(dual, ports), _table(dual, ports), variables, _table(dual, len(sigma)))
    _copy(primal, x.now)
    _copy(dual, y.now)
    for step in range(pace.steps):
        # The last step ends at the point before reflection, which is within the bounds.
        share = np.float32((step + 1) / (step + 2) if step < pace.steps - 1 else 0.5)
        if step == pace.steps - 1:
            _copy(x.now, primal)
            _copy(y.now, dual)
        _price_ports(lp, y.now, work)
        _move_flows(lp, allowed, x, work, share)
        _move_duals(lp, y, work, share, box)
    _copy(x.now, primal)
    _copy(y.now, dual)


@inlined
def _price_ports(lp: CompactLp, y: Numbers, work: _Work) -> None:
    prices, flows, charges, _ = work
    potentials, weights = y[lp.n :], y[lp.n + len(prices) // 2 :]
    for k in range(len(charges)):
        put(charges, k, _ZERO)
    for k in range(len(lp.value)):
        add(charges, lp.variable[k], lp.value[k] * get(weights, lp.cut[k]))
    for edge in range(len(prices) // 2):
        charge, potential = get(charges, edge), get(potentials, edge)
        put(prices, 2 * edge, _HALF * (charge - get(y, lp.node[2 * edge])) + potential)
        put(prices, 2 * edge + 1, _HALF * (charge - get(y, lp.node[2 * edge + 1])) - potential)
        put(flows, 2 * edge, _ZERO)
        put(flows, 2 * edge + 1, _ZERO)


@inlined
def _move_flows(lp: CompactLp, allowed: Numbers, x: _Side, work: _Work, share: Any) -> None:
    """Also leaves the reflected flows in `work`."""
    prices, on_turns = work.prices, work.variables[len(work.prices) // 2 :]
    for turn in range(len(x.now)):
        a, b, flow = lp.ports[turn, 0], lp.ports[turn, 1], get(x.now, turn)
        cost = get(on_turns, turn) + lp.cost[turn] + get(prices, a) + get(prices, b)
        moved = smaller(larger(flow - x.step[turn] * cost, _ZERO), _ONE)
        flow = where_set(allowed[turn], _TWO * moved - flow, _ZERO)
        put(x.now, turn, get(x.anchor, turn) + share * (flow - get(x.anchor, turn)))
        put(on_turns, turn, flow)
        add(work.flows, a, flow)
        add(work.flows, b, flow)


@inlined
def _move_duals(lp: CompactLp, y: _Side, work: _Work, share: Any, box: Any) -> None:
    n, edges, (_, flows, variables, slopes) = lp.n, len(lp.node) // 2, work
    at_cuts = slopes[n + edges :]
    for node in range(n):
        put(slopes, node, _ONE)
    for cut in range(len(at_cuts)):
        put(at_cuts, cut, -lp.rhs[cut])
    for edge in range(edges):
        tail, head = get(flows, 2 * edge), get(flows, 2 * edge + 1)
        add(slopes, lp.node[2 * edge], -_HALF * tail)
        add(slopes, lp.node[2 * edge + 1], -_HALF * head)
        put(variables, edge, _HALF * (tail + head))
        _move(y, n + edge, tail - head, -_BARRED, share, box)
    for k in range(len(lp.value)):
        add(at_cuts, lp.cut[k], lp.value[k] * get(variables, lp.variable[k]))
    for node in range(n):
        _move(y, node, get(slopes, node), -_BARRED, share, box)
    for cut in range(len(at_cuts)):
        _move(y, n + edges + cut, get(at_cuts, cut), lp.floor[cut], share, box)


@inlined
def _move(y: _Side, row: int, slope: Any, floor: Any, share: Any, box: Any) -> None:
    now, anchor = get(y.now, row), get(y.anchor, row)
    moved = larger(now + y.step[np.uint64(row)] * slope, larger(anchor - box, floor))
    put(y.now, row, anchor + share * (_TWO * smaller(moved, anchor + box) - now - anchor))


@inlined
def _copy(source: Numbers, target: Numbers) -> None:
    for k in range(len(source)):
        put(target, k, get(source, k))
