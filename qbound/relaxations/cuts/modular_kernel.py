"""The tabu search and the lifting of `modular`.

Each port has a label: its edge's at the tail, and the opposite at the head. So a turn changes the
label by the sum of its two ports'. A *profile* is a row of 16 numbers, whose entry t says what some
turns add to the defect if their node's target is t (mod K). `costs[c]` is the profile of a whole
turn that changes the label by c.

A move relabels an edge. It either leaves the targets, or passes as much target from one end to the
other. Then the turns through the edge miss as before, and all other turns at its ends change.
"""

from typing import Any, NamedTuple

import numpy as np

from qbound.jit import called, compiled, inlined
from qbound.jit.lanes import LANES
from qbound.jit.singles import add, get, put
from qbound.model.arrays import Floats, Ints, Numbers

_MOVES, _TENURE = 60, 10  # in one search, and for which a relabelled edge then rests at least
_STEPS = 2 * _MOVES  # since a transfer of target may follow each move
_LARGEST_DEFECT = 0.96  # beyond it, a violation is within the error of a rough point
_PATIENCE = 40  # searches for each cut found
_LABEL_COST = 0.004  # in lifting: with less, the rows get long for little
_MEAN_NUMBERS = 200  # of room for each seed's cut, of which most seeds have none
_NEVER = np.float32(1e9)


class Turns(NamedTuple):
    """Weighted turns, listed at each of their two ports."""

    node: Numbers  # by port
    start: Numbers  # by port
    other: Numbers  # each turn's other port
    weight: Numbers
    through: Numbers  # by port: the sum of those
    first: Numbers  # by node: where its ports that have turns begin in `ports`
    ports: Numbers


class _Labels(NamedTuple):
    """A cut in the making. The tables hold only for the nodes that it has touched."""

    costs: Numbers
    label: Numbers  # by port
    target: Numbers  # by node
    at_port: Numbers  # profiles
    at_node: Numbers
    touched: Numbers  # those nodes, then their count
    place: Numbers  # by node: in that list, plus 1


class _Moves(NamedTuple):
    """The best move of each edge at a touched node."""

    edge: Numbers  # then their count
    place: Numbers  # by edge: in that list, plus 1
    change: Numbers  # of the defect
    until: Numbers  # the move from which it is no longer tabu


@compiled
def listed(port_node: Numbers, n: int, ports: Numbers, weights: Numbers) -> Turns:
    start, first = np.zeros(len(port_node) + 2, np.uint32), np.zeros(n + 2, np.uint32)
    through = np.zeros(len(port_node), np.float32)
    for turn in range(len(ports)):
        for side in range(2):
            start[ports[turn, side] + 2] += 1
            through[ports[turn, side]] += weights[turn]
    for port, node in enumerate(port_node):
        first[node + 2] += through[port] + through[port ^ 1] > 0
        start[port + 2] += start[port + 1]
    for node in range(n):
        first[node + 2] += first[node + 1]
    other, weight = np.empty(2 * len(ports), np.uint32), np.empty(2 * len(ports), np.float32)
    for turn in range(len(ports)):
        for side in range(2):
            k = start[ports[turn, side] + 1]
            other[k], weight[k] = ports[turn, 1 - side], weights[turn]
            start[ports[turn, side] + 1] += 1
    by_node = np.empty(first[n + 1], np.uint32)
    for port, node in enumerate(port_node):
        # An edge that has turns at only one end is listed at both.
        if through[port] + through[port ^ 1] > 0:
            by_node[first[node + 1]] = port
            first[node + 1] += 1
    return Turns(port_node, start, other, weight, through, first[: n + 1], by_node)


@compiled
def search(
    support: Turns, ghosts: Turns, costs: Numbers, seeds: Ints, draws: Ints, most: int
) -> tuple[Ints, Ints, Floats]:
    """One search from each seed, until so many cuts are found or they have become rare.

    Returns the cuts' boundaries, their numbers and their defects.
    """
    own, lifted = _unlabelled(support, costs), _unlabelled(ghosts, costs)
    edges, count = len(own.label) // 2, 0
    lists, singles = np.zeros((2, edges + 1), np.uint32), np.empty((2, edges), np.float32)
    moves, path = (
        _Moves(lists[0], lists[1], singles[0], singles[1]),
        np.empty((_STEPS, 5), np.int64),
    )
    # The greatest violation so far for each hash of the targets' nodes: like cuts gain nothing.
    known = np.zeros(16 * len(seeds) + 1)
    bounds, defects = np.zeros(len(seeds) + 1, np.int64), np.empty(len(seeds))
    longest = 2 + 2 * len(own.target) + 3 * edges
    numbers = np.empty(_MEAN_NUMBERS * len(seeds) + longest, np.int64)
    for number, seed in enumerate(seeds):
        if count >= most or number > _PATIENCE * (count + 1):
            break
        home = support.node[2 * seed + (draws[number] & 1)]
        _retarget(own, home, 1)
        steps, defect = _walk(support, own, moves, seed, draws[number] >> 1, path)
        _clear(support, own)
        if not defect <= _LARGEST_DEFECT or bounds[count] + longest > len(numbers):
            continue
        _retarget(lifted, home, 1)
        for step in path[:steps]:
            _apply(ghosts, lifted, step)
        key = _hashed(lifted) % len(known)
        if 1 - defect > known[key] + 0.01:
            _lift(ghosts, lifted)
            known[key], end = 1 - defect, _write(ghosts, lifted, numbers, bounds[count])
            bounds[count + 1], defects[count], count = end, defect, count + (end > bounds[count])
        _clear(ghosts, lifted)
    return bounds[: count + 1], numbers[: bounds[count]], defects[:count]


@called
def _unlabelled(turns: Turns, costs: Numbers) -> _Labels:
    n, ports = len(turns.first) - 1, len(turns.node)
    at_port, at_node = np.empty((ports, LANES), np.float32), np.empty((n, LANES), np.float32)
    label, lists = np.zeros(ports, np.uint32), np.zeros((3, n + 1), np.uint32)
    for port in turns.ports:
        put(at_port, port, turns.through[port] * get(costs, 0))
    for node in range(n):
        put(at_node, node, get(costs, 0))
    return _Labels(costs, label, lists[0, :n], at_port, at_node, lists[1], lists[2])


@inlined
def _clear(turns: Turns, own: _Labels) -> None:
    for k in range(own.touched[-1]):
        node = own.touched[k]
        for j in range(turns.first[node], turns.first[node + 1]):
            own.label[turns.ports[j]] = 0
            put(own.at_port, turns.ports[j], turns.through[turns.ports[j]] * get(own.costs, 0))
        put(own.at_node, node, get(own.costs, 0))
        own.target[node], own.place[node] = 0, 0
    own.touched[-1] = 0


@inlined
def _wrapped(number: int, modulus: int) -> int:
    """A number below twice the modulus, brought below it."""
    return number - modulus if number >= modulus else number


@inlined
def _retarget(own: _Labels, node: int, more: int) -> None:
    own.target[node] = _wrapped(own.target[node] + more, len(own.costs))
    if own.place[node] == 0:
        count = own.touched[-1]
        own.place[node], own.touched[count], own.touched[-1] = count + 1, node, count + 1


@inlined
def _relabel(turns: Turns, own: _Labels, edge: int, more: int) -> None:
    modulus = len(own.costs)
    for port in range(2 * edge, 2 * edge + 2):
        before = own.label[port]
        own.label[port] = after = _wrapped(before + (modulus - more if port & 1 else more), modulus)
        _retarget(own, turns.node[port], 0)
        for k in range(turns.start[port], turns.start[port + 1]):
            other = own.label[turns.other[k]]
            new, old = _wrapped(after + other, modulus), _wrapped(before + other, modulus)
            change = turns.weight[k] * (get(own.costs, new) - get(own.costs, old))
            add(own.at_port, turns.other[k], change)
            add(own.at_port, port, change)
            add(own.at_node, turns.node[port], change)


@inlined
def _apply(turns: Turns, own: _Labels, step: Ints) -> None:
    """A step lists an edge or −1 and its label's rise, then two nodes and the target that moves."""
    if step[0] >= 0:
        _relabel(turns, own, step[0], step[1])
    _retarget(own, step[2], step[4])
    _retarget(own, step[3], len(own.costs) - step[4])


@inlined
def _walk(
    turns: Turns, own: _Labels, moves: _Moves, edge: int, draw: int, path: Ints
) -> tuple[int, float]:
    """A tabu search from one edge. Returns how many steps lead to its best cut, and its defect."""
    label, target, count, best, least = 1 + draw % (len(own.costs) - 1), 0, 0, 0, np.inf
    for move in range(_MOVES):
        step, first = path[count], count
        step[0], step[1], step[4] = edge, label, target
        step[2], step[3] = turns.node[2 * edge], turns.node[2 * edge + 1]
        _apply(turns, own, step)
        defect = _best_transfer(own, path[count + 1])
        count += 1 + (path[count + 1, 4] > 0)
        for step in path[first + 1 : count]:
            _apply(turns, own, step)
        if defect < least - 1e-3:
            best, least = count, defect
        for step in path[first:count]:
            _update_moves(turns, own, moves, step[2], draw)
            _update_moves(turns, own, moves, step[3], draw)
        # The first edge keeps its label, or else the search would fall back to having none.
        rest = _TENURE + (draw + edge + move) % _TENURE if move else len(path)
        moves.until[moves.place[edge] - 1] = move + rest
        # Whole numbers let this loop run in vector registers: the change, and below it the place.
        now, lowest = np.float32(move), np.int32(1 << 30)
        for k in range(moves.edge[-1]):
            key = np.int32((np.int32(moves.change[k] * np.float32(1 << 13)) << 14) + k)
            lowest = min(lowest, key if moves.until[k] <= now else np.int32(1 << 30))
        if lowest == 1 << 30 or moves.edge[-1] >= 1 << 14:
            break
        edge = int(moves.edge[lowest & (1 << 14) - 1])
        label, target = _best_move(turns, own, edge)
    for k in range(moves.edge[-1]):
        moves.place[moves.edge[k]] = 0
    moves.edge[-1] = 0
    return best, least


@inlined
def _best_transfer(own: _Labels, step: Ints) -> float:
    """Write the step that best passes target between two nodes. Returns the defect after it."""
    modulus, defect, best = len(own.costs), np.float32(0), np.float32(-1e-4)
    step[0], step[4] = -1, 0
    for k in range(own.touched[-1]):
        defect += own.at_node[own.touched[k], own.target[own.touched[k]]]
    for amount in range(1, modulus // 2 + 1):
        taker, giver, rise, fall = -1, -1, _NEVER, _NEVER
        for k in range(own.touched[-1]):
            node = own.touched[k]
            t = own.target[node]
            up = own.at_node[node, np.uint32(t + amount)] - own.at_node[node, t]
            down = own.at_node[node, np.uint32(t + modulus - amount)] - own.at_node[node, t]
            taker, rise = node if up < rise else taker, min(up, rise)
            giver, fall = node if down < fall else giver, min(down, fall)
        if taker != giver and rise + fall < best:
            best, step[2], step[3], step[4] = rise + fall, taker, giver, amount
    return float(defect + best)


@inlined
def _update_moves(turns: Turns, own: _Labels, moves: _Moves, node: int, draw: int) -> None:
    """Find what the best move of each edge at this node would change."""
    for j in range(turns.first[node], turns.first[node + 1]):
        edge, count = turns.ports[j] >> 1, moves.edge[-1]
        if moves.place[edge] == 0:
            moves.place[edge], moves.edge[count], moves.until[count] = count + 1, edge, 0
            moves.edge[-1] = count + 1
        least, (through, others) = _NEVER, _shifted(turns, own, edge, 0)
        for shift in range(1, len(own.costs)):
            x, y = _shifted(turns, own, edge, shift)
            least = min(least, x - through, y - others)
        jitter = np.float32(1e-6) * np.float32(((edge + draw) * 40503 >> 4) & 1023)
        moves.change[np.uint32(moves.place[edge] - 1)] = least + jitter


@inlined
def _best_move(turns: Turns, own: _Labels, edge: int) -> tuple[int, int]:
    """What it adds to the edge's label, and to its tail's target."""
    least, label, target, (through, others) = _NEVER, 0, 0, _shifted(turns, own, edge, 0)
    for shift in range(1, len(own.costs)):
        x, y = _shifted(turns, own, edge, shift)
        if x - through < least:
            least, label, target = x - through, len(own.costs) - shift, 0
        if y - others < least:
            least, label, target = y - others, shift, shift
    return label, target


@inlined
def _shifted(turns: Turns, own: _Labels, edge: int, shift: int) -> tuple[Any, Any]:
    """The defects of the turns through an edge and of the others at its ends, targets shifted."""
    a, b = np.uint32(2 * edge), np.uint32(2 * edge + 1)
    v, w = turns.node[a], turns.node[b]
    s, t = np.uint32(own.target[v] + shift), np.uint32(own.target[w] + len(own.costs) - shift)
    through = own.at_port[a, s] + own.at_port[b, t]
    return through, own.at_node[v, s] + own.at_node[w, t] - through


@inlined
def _hashed(own: _Labels) -> int:
    """A hash of the nodes that have a target."""
    key = 0
    for k in range(own.touched[-1]):
        node = own.touched[k]
        key += (own.target[node] > 0) * (((node + 1) * 0x9E3779B1) ^ ((node + 7) ** 5))
    return key


@inlined
def _lift(turns: Turns, own: _Labels) -> None:
    """Relabel edges while that lowers the defect. Each label has a small cost too."""
    modulus, moved = len(own.costs), True
    while moved:
        moved, k = False, 0
        while k < own.touched[-1]:
            node, k = own.touched[k], k + 1
            for j in range(turns.first[node], turns.first[node + 1]):
                a = turns.ports[j] & ~1
                s, t = own.target[turns.node[a]] + modulus, own.target[turns.node[a + 1]]
                best, lowest = 0, np.inf
                for more in range(modulus):
                    cost = own.at_port[a, s - more] + own.at_port[a + 1, t + more]
                    labelled = _wrapped(own.label[a] + more, modulus) > 0
                    cost += _LABEL_COST * (labelled + 0.1 * (more > 0))
                    best, lowest = more if cost < lowest else best, min(cost, lowest)
                if best:
                    _relabel(turns, own, a >> 1, best)
                    moved = True


@inlined
def _write(turns: Turns, own: _Labels, numbers: Ints, start: int) -> int:
    """The cut's numbers, from `start` on. Returns their end, or the start if they make no cut."""
    end = start + 2
    for k in range(own.touched[-1]):
        node = own.touched[k]
        numbers[end], numbers[end + 1] = node, own.target[node]
        end += 2 * (own.target[node] > 0)
    numbers[start], numbers[start + 1], first = len(own.costs), (end - start) // 2 - 1, end
    for k in range(own.touched[-1]):
        node = own.touched[k]
        for j in range(turns.first[node], turns.first[node + 1]):
            port = turns.ports[j]
            if own.label[port] and port & 1 == 0:
                numbers[end], numbers[end + 1] = node, turns.node[port + 1]
                numbers[end + 2], end = own.label[port], end + 3
    return end if end > first and numbers[start + 1] < len(own.target) else start
