"""A depth-first search in integers, on turns whose reduced costs start at 0 or more.

Each node of it moves potentials along the links by a fixed rule: a port hands half of what its
cheapest turn costs to the port opposite. Any potentials are valid, and the bound is the sum of the
nodes' cheapest turns. Then it takes a port, and afterwards bars it. Any port is a valid choice, so a
proof lists only those. Such a node is a hundred times cheaper than an LP, and only a little weaker.
"""

from typing import NamedTuple

import numpy as np

from qbound.certificates.tree.space import Space
from qbound.jit import compiled, inlined
from qbound.model.arrays import Ints, Numbers, starts_of
from qbound.model.errors import CheckError
from qbound.model.memory import require_memory

ROOM_BITS = 24
_ABSENT = 1 << 56  # the cost of a port that no turn takes; potentials stay far below it
_PAUSED, _FOUND, _FINISHED, _INVALID = range(4)
# The rule, which proofs depend on. Sweeps between two looks at the bound; the share of the room that
# a look must gain for another to follow; and the most looks at a node.
PARAMETERS = np.array([3, 10, 40, 12, 16, 16])


class _Layout(NamedTuple):
    """Ports are renumbered by side: a node's ports in, then its ports out, or all if undirected."""

    opposite: Numbers
    node: Numbers
    symmetric: bool
    tour: bool
    rule: Ints


class _Stack(NamedTuple):
    """Each depth has a run of turns for each node, and a run of ports for each side."""

    first: Numbers
    second: Numbers
    cost: Numbers
    turn_runs: Numbers  # by depth, node, and start or end
    ports: Numbers
    port_runs: Numbers
    potential: Ints  # by depth and port
    through: Ints  # each port's cheapest turn, above its node's
    least: Ints  # each node's cheapest turn
    spare: Ints  # by depth: the room left at the last look


class TurnWalk:
    """A search that can pause wherever it must choose a port, and at each solution."""

    def __init__(self, space: Space, turns: Numbers, cost: Ints, base: int, shift: int) -> None:
        """A solution has at least base + 2**shift times its turns' costs, in the part's steps."""
        self._space, self._base, self._shift, n = space, base, shift, space.n
        links, ends = np.unique(space.compact_ports[turns] >> 1, return_inverse=True)
        ends = 2 * ends.reshape(-1, 2) + (space.compact_ports[turns] & 1)
        own = (2 * links[:, None] + (0, 1)).ravel()
        side = 2 * space.port_node[own] + (0 if space.symmetric else 1 - (own & 1))
        order = np.argsort(side, kind="stable")
        self._own, place = own[order], np.argsort(order).astype(np.uint32)
        node = (side[order] >> 1).astype(np.uint32)
        self._layout = _Layout(place[order ^ 1], node, space.symmetric, space.instance.problem == "tour", PARAMETERS)
        depths, by_node = n + 2, np.argsort(side[ends[:, 0]] >> 1, kind="stable")
        self.memory = depths * 12 * (len(turns) + len(own))
        if self.memory > 1e8:
            require_memory(self.memory, "a depth-first search")
        first, second = np.empty((2, depths * len(turns)), np.uint32)
        stack = self._stack = _Stack(
            first,
            second,
            np.empty(len(first), np.int32),
            np.empty((depths, n, 2), np.uint32),
            np.empty(depths * len(own), np.uint32),
            np.empty((depths, 2 * n, 2), np.uint32),
            np.empty((depths, len(own)), np.int64),
            np.empty(len(own), np.int64),
            np.empty(n, np.int64),
            np.full(depths, 1 << ROOM_BITS),
        )
        first[: len(turns)], second[: len(turns)] = place[ends[by_node]].T
        stack.cost[: len(turns)], stack.ports[: len(own)] = cost[by_node], np.arange(len(own))
        for runs, groups in ((stack.turn_runs, side[ends[:, 0]] >> 1), (stack.port_runs, side)):
            starts = starts_of(np.bincount(groups, minlength=runs.shape[1]))
            runs[0, :, 0], runs[0, :, 1] = starts[:-1], starts[1:]
        stack.potential[0] = 0
        self._depth, self._bounded, self.finished = 0, False, False

    def advance(self, room: int, ports: Ints, choosing: bool) -> tuple[int, int, Ints | None]:
        """Go on along these ports, or choose them. Returns ports used, nodes and any solution."""
        room = max(min((room - self._base) >> self._shift, 1 << 40), -1)
        outcome, self._depth, used, nodes = _advance(self._layout, self._stack, self._depth, self._bounded, room, ports, choosing)
        if outcome == _INVALID or not (choosing or used == len(ports)):
            raise CheckError("its branchings do not fit the search")
        successor = None
        if outcome == _FOUND:
            turns = self._stack.turn_runs[self._depth, :, 0]
            taken = np.r_[self._stack.first[turns], self._stack.second[turns]]
            successor, self._depth = self._space.successors(np.unique(self._own[taken] >> 1)), self._depth - 1
        self._bounded, self.finished = outcome == _PAUSED, self._depth < 0
        return used, nodes, successor


@compiled
def _advance(
    layout: _Layout, stack: _Stack, depth: int, bounded: bool, room: int, ports: Ints, choosing: bool
) -> tuple[int, int, int, int]:
    """Returns why it stopped, at what depth, and after how many ports and nodes."""
    used, nodes, n = 0, 0, len(stack.least)
    while depth >= 0:
        if not bounded:
            nodes += 1
            turns = _bound(layout, stack, depth, room)
            if turns == 0 or (layout.tour and turns > n and _has_subtour(layout, stack, depth)):
                depth -= 1
                continue
            if turns == n:
                return _FOUND, depth, used, nodes
        if used == len(ports):
            return _PAUSED, depth, used, nodes
        if choosing:
            ports[used] = _choose(layout, stack, depth)
        if not 0 <= ports[used] < len(layout.node) or depth + 1 == len(stack.spare):
            return _INVALID, depth, used, nodes
        _copy_down(stack, depth)
        for port in (ports[used], np.int64(layout.opposite[ports[used]])):
            _keep(stack, depth + 1, layout.node[port], port, True)
            _keep(stack, depth, layout.node[port], port, False)
        depth, used, bounded = depth + 1, used + 1, False
    return _FINISHED, depth, used, nodes


@inlined
def _bound(layout: _Layout, stack: _Stack, depth: int, room: int) -> int:
    """Raise the bound and drop turns. Returns how many are left, or 0 if no solution is."""
    turns = 0
    for look in range(layout.rule[2]):
        before = min(stack.spare[depth], room)
        for _ in range(layout.rule[0]):
            if _sweep(layout, stack, depth, 2 * before + 1) >= _ABSENT:
                return 0
        spare = room - _sweep(layout, stack, depth, 0)
        turns = _sift(layout, stack, depth, spare) if spare >= 0 else 0
        stack.spare[depth] = spare
        if turns <= len(stack.least) or (look >= 1 and (before - spare) * layout.rule[1] <= spare):
            break
    return turns


@inlined
def _sweep(layout: _Layout, stack: _Stack, depth: int, most: int) -> int:
    """Find each node's and each port's cheapest turn, and hand on up to `most` of the latter.

    If nothing is handed on, this returns the bound. It is absent if a node has no turn.
    """
    first, second, cost, turn_runs, ports, port_runs, potentials, through, least, _ = stack
    potential, total = potentials[depth], 0
    for node in range(len(least)):
        for side in range(2 * node, 2 * node + 2):
            for k in range(port_runs[depth, side, 0], port_runs[depth, side, 1]):
                through[ports[k]] = _ABSENT
        cheapest = _ABSENT
        for k in range(turn_runs[depth, node, 0], turn_runs[depth, node, 1]):
            a, b = first[k], second[k]
            own = cost[k] + potential[a] + potential[b]
            through[a], through[b], cheapest = min(through[a], own), min(through[b], own), min(cheapest, own)
        if cheapest == _ABSENT:
            return _ABSENT
        least[node], total = cheapest, total + cheapest
        for side in range(2 * node, 2 * node + 2):
            lowest, next_lowest, third = _ABSENT, _ABSENT, _ABSENT
            for k in range(port_runs[depth, side, 0], port_runs[depth, side, 1]):
                through[ports[k]] = own = through[ports[k]] - cheapest
                third = min(third, max(own, next_lowest))
                lowest, next_lowest = min(lowest, own), min(next_lowest, max(own, lowest))
            # The ports in use get a reward, of part of what doing without one would cost.
            reward = min(third if layout.symmetric else next_lowest, most) * layout.rule[3] >> 4
            for k in range(port_runs[depth, side, 0], port_runs[depth, side, 1] if most else np.uint32(0)):
                port = ports[k]
                moved = (min(through[port], most) - reward) * layout.rule[4] >> 5
                potential[port] -= moved
                potential[layout.opposite[port]] += moved
    return total


@inlined
def _sift(layout: _Layout, stack: _Stack, depth: int, spare: int) -> int:
    """Drop the turns and ports that would pass the room. Returns the turns left, 0 if a node has none."""
    first, second, cost, turn_runs, ports, port_runs, potentials, through, least, _ = stack
    potential, opposite, total = potentials[depth], layout.opposite, 0
    for node in range(len(least)):
        kept = turn_runs[depth, node, 0]
        for k in range(kept, turn_runs[depth, node, 1]):
            a, b, own = first[k], second[k], cost[k]
            before, after = through[opposite[a]], through[opposite[b]]
            apart = layout.node[opposite[a]] != layout.node[opposite[b]]
            rise = 0 if opposite[a] == b else before + after if apart else max(before, after)
            first[kept], second[kept], cost[kept] = a, b, own
            kept = np.uint32(kept + (own + potential[a] + potential[b] - least[node] + rise <= spare))
        if kept == turn_runs[depth, node, 0]:
            return 0
        turn_runs[depth, node, 1], total = kept, total + np.int64(kept) - np.int64(turn_runs[depth, node, 0])
    for side in range(2 * len(least)):
        kept = port_runs[depth, side, 0]
        for k in range(kept, port_runs[depth, side, 1]):
            ports[kept] = port = ports[k]
            own, other = through[port], through[opposite[port]]
            rise = max(own, other) if layout.node[opposite[port]] == side >> 1 else own + other
            kept = np.uint32(kept + (rise <= spare))
        port_runs[depth, side, 1] = kept
    return total


@inlined
def _choose(layout: _Layout, stack: _Stack, depth: int) -> int:
    """The cheapest open port of the side whose subtrees look smallest."""
    best, fewest, scale = -1, np.inf, layout.rule[5] / 16 / (stack.spare[depth] + 1.0)
    for side in range(2 * len(stack.least)):
        node, start, end = side >> 1, stack.port_runs[depth, side, 0], stack.port_runs[depth, side, 1]
        if stack.turn_runs[depth, node, 1] - stack.turn_runs[depth, node, 0] < 2 or end <= start + 1:
            continue
        weight, cheapest, lowest = 0.0, -1, 4 * _ABSENT
        for k in range(start, end):
            own = stack.through[stack.ports[k]] + stack.through[layout.opposite[stack.ports[k]]]
            weight += max(1 - own * scale, 0.0) ** _POWER
        for k in range(start, end if weight < fewest else start):
            port = stack.ports[k]
            own = stack.through[port] + stack.through[layout.opposite[port]]
            if own < lowest and _is_open(stack, depth, node, port):
                cheapest, lowest = np.int64(port), own
        if cheapest >= 0:
            best, fewest = cheapest, weight
    return best


_POWER = 3


@inlined
def _is_open(stack: _Stack, depth: int, node: int, port: int) -> bool:
    seen = 0
    for k in range(stack.turn_runs[depth, node, 0], stack.turn_runs[depth, node, 1]):
        seen |= 1 + (stack.first[k] == port or stack.second[k] == port)
    return seen == 3


@inlined
def _copy_down(stack: _Stack, depth: int) -> None:
    first, second, cost, turn_runs, ports, port_runs, potential, _, least, spare = stack
    at = turn_runs[depth, len(least) - 1, 1]
    for node in range(len(least)):
        turn_runs[depth + 1, node, 0] = at
        for k in range(turn_runs[depth, node, 0], turn_runs[depth, node, 1]):
            first[at], second[at], cost[at], at = first[k], second[k], cost[k], np.uint32(at + 1)
        turn_runs[depth + 1, node, 1] = at
    at = port_runs[depth, 2 * len(least) - 1, 1]
    for side in range(2 * len(least)):
        port_runs[depth + 1, side, 0] = at
        for k in range(port_runs[depth, side, 0], port_runs[depth, side, 1]):
            ports[at], potential[depth + 1, ports[k]], at = ports[k], potential[depth, ports[k]], np.uint32(at + 1)
        port_runs[depth + 1, side, 1] = at
    spare[depth + 1] = spare[depth]


@inlined
def _keep(stack: _Stack, depth: int, node: int, port: int, taking: bool) -> None:
    """Keep a node's turns that take a port, or those that do not."""
    first, second, cost, kept = stack.first, stack.second, stack.cost, stack.turn_runs[depth, node, 0]
    for k in range(kept, stack.turn_runs[depth, node, 1]):
        a, b = first[k], second[k]
        first[kept], second[kept], cost[kept] = a, b, cost[k]
        kept = np.uint32(kept + ((a == port or b == port) == taking))
    stack.turn_runs[depth, node, 1] = kept


@inlined
def _has_subtour(layout: _Layout, stack: _Stack, depth: int) -> bool:
    """Whether nodes with one turn each close a cycle. Some other node must still have a choice."""
    runs, n, seen = stack.turn_runs, len(stack.least), stack.least
    for node in range(n):
        seen[node] = runs[depth, node, 1] != runs[depth, node, 0] + 1
    for start in range(n):
        node, entry = start, stack.first[runs[depth, start, 0]]
        while not seen[node]:
            a, b = stack.first[runs[depth, node, 0]], stack.second[runs[depth, node, 0]]
            if entry != a and entry != b:
                break
            seen[node], entry = 1, layout.opposite[b if entry == a else a]
            node = np.int64(layout.node[entry])
            if node == start and entry == stack.first[runs[depth, start, 0]]:
                return True
    return False
