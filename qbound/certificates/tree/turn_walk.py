"""A depth-first search in integers, on turns whose reduced costs start at 0 or more.

Each node of it moves potentials along the links by a fixed rule: a port hands part of what its
cheapest turn costs to the port opposite. Any potentials are valid, and the bound is the sum of the
nodes' cheapest turns. Then it takes a link, and afterwards bars it. Any link is a valid choice, so
a proof lists only those. Such a node is far cheaper than an LP, and its tree is some times larger.
"""

from typing import NamedTuple

import numpy as np

from qbound.certificates.tree.space import Space
from qbound.jit import compiled, inlined
from qbound.model.arrays import Floats, Ints, Numbers
from qbound.model.errors import CheckError
from qbound.model.memory import require_memory

ROOM_BITS = 24
_ABSENT = 1 << 56  # the cost of a port that no turn takes; potentials stay far below it
_PAUSED, _FOUND, _FINISHED, _INVALID = range(4)
# These are part of the proof format: with others, a stored proof's links no longer fit.
_SWEEPS, _MOST_LOOKS = 4, 40  # moves of the potentials between two looks at what can be dropped
_LEAST_GAIN = 8  # a node ends once a look gains less than its spare room over this
_REWARD, _MOMENTUM = 12, 11  # in sixteenths; without momentum, the trees are some times larger


class _Layout(NamedTuple):
    """A side is a node's ports in, or its ports out. Undirected, all its ports are one side."""

    side: Numbers  # of each port: twice its node, or one more
    symmetric: bool
    tour: bool


class _Stack(NamedTuple):
    """Each depth has its own turns, links and potentials."""

    ports: Numbers  # by depth and turn, its two
    cost: Numbers
    links: Numbers
    potential: Ints  # by depth and port
    sizes: Ints  # by depth: the turns, the links, and the room left at the last look


class _Scratch(NamedTuple):
    through: Ints  # each port's cheapest turn
    lowest: Ints  # each side's three cheapest ports
    velocity: Ints  # of each link's potential
    uses: Ints  # of each port, in turns
    weight: Floats  # of each side, as a choice


class TurnWalk:
    """A search that can pause wherever it must choose a link, and at each solution."""

    def __init__(self, space: Space, turns: Numbers, cost: Ints, base: int, shift: int) -> None:
        """A solution has at least base + 2**shift times its turns' costs, in the part's steps."""
        self._space, self._base, self._shift, n = space, base, shift, space.n
        self._links, ends = np.unique(space.compact_ports[turns] >> 1, return_inverse=True)
        own = (2 * self._links[:, None].astype(np.int64) + np.arange(2)).ravel()
        links = len(self._links)
        depths = n + 2
        side = 2 * space.port_node[own] + (0 if space.symmetric else own & 1)
        self._layout = _Layout(
            side.astype(np.uint32), space.symmetric, space.instance.problem == "tour"
        )
        self.memory = depths * (12 * len(turns) + 20 * links)
        if self.memory > 1e8:
            require_memory(self.memory, "a depth-first search")
        stack = self._stack = _Stack(
            np.empty((depths, len(turns), 2), np.uint32),
            np.empty((depths, len(turns)), np.int32),
            np.empty((depths, links), np.uint32),
            np.empty((depths, 2 * links), np.int64),
            np.zeros((depths, 3), np.int64),
        )
        stack.ports[0] = 2 * ends.reshape(-1, 2) + (space.compact_ports[turns] & 1)
        stack.cost[0], stack.links[0], stack.potential[0] = cost, np.arange(links), 0
        stack.sizes[0] = len(turns), links, 1 << ROOM_BITS
        through, uses = np.zeros((2, 2 * links), np.int64)
        self._scratch = _Scratch(
            through,
            np.zeros((2 * n, 3), np.int64),
            np.zeros(links, np.int64),
            uses,
            np.zeros(2 * n),
        )
        self._depth, self._bounded, self.finished = 0, False, False

    def advance(self, room: int, links: Ints, choosing: bool) -> tuple[int, int, Ints | None]:
        """Go on along these links, or choose them. Returns links used, nodes and any solution."""
        room, stack = max(min((room - self._base) >> self._shift, 1 << ROOM_BITS), -1), self._stack
        outcome, self._depth, used, nodes = _advance(
            self._layout, stack, self._scratch, self._depth, self._bounded, room, links, choosing
        )
        if outcome == _INVALID or not (choosing or used == len(links)):
            raise CheckError("its branchings do not fit the search")
        successor = None
        if outcome == _FOUND:
            taken = self._links[np.unique(stack.ports[self._depth, : self._space.n] >> 1)]
            successor, self._depth = self._space.successors(taken), self._depth - 1
        self._bounded, self.finished = outcome == _PAUSED, self._depth < 0
        return used, nodes, successor


@compiled
def _advance(
    layout: _Layout,
    stack: _Stack,
    scratch: _Scratch,
    depth: int,
    bounded: bool,
    room: int,
    links: Ints,
    choosing: bool,
) -> tuple[int, int, int, int]:
    """Returns why it stopped, at what depth, and after how many links and nodes."""
    used, nodes, n = 0, 0, len(scratch.lowest) // 2
    while depth >= 0:
        if not bounded:
            nodes += 1
            if not _bound(layout, stack, scratch, depth, room):
                depth -= 1
                continue
            if stack.sizes[depth, 0] == n:
                return _FOUND, depth, used, nodes
        if used == len(links):
            return _PAUSED, depth, used, nodes
        if choosing:
            links[used] = _choose(layout, stack, scratch, depth)
        if not 0 <= links[used] < len(scratch.velocity) or depth + 1 == len(stack.sizes):
            return _INVALID, depth, used, nodes
        _branch(layout, stack, depth, links[used])
        depth, used, bounded = depth + 1, used + 1, False
    return _FINISHED, depth, used, nodes


@inlined
def _bound(layout: _Layout, stack: _Stack, scratch: _Scratch, depth: int, room: int) -> bool:
    """Raise the bound and drop turns. Returns whether a solution may be left."""
    for k in range(stack.sizes[depth, 1]):
        link = stack.links[depth, k]
        scratch.velocity[link], scratch.through[2 * link], scratch.through[2 * link + 1] = (
            0,
            _ABSENT,
            _ABSENT,
        )
    spare = room - _survey(layout, stack, scratch, depth)
    for look in range(_MOST_LOOKS):
        before = min(stack.sizes[depth, 2], room) if look == 0 else spare
        for _ in range(_SWEEPS):
            if spare < 0:
                return False
            _hand_on(layout, stack, scratch, depth, 2 * before + 1)
            spare = room - _survey(layout, stack, scratch, depth)
        if spare < 0:
            return False
        stack.sizes[depth, 2] = spare
        _sift(layout, stack, scratch, depth, spare)
        if look >= 1 and (before - spare) * _LEAST_GAIN <= spare:
            break
    return _count_uses(layout, stack, scratch, depth) and not (
        layout.tour and _has_subtour(layout, stack, scratch, depth)
    )


@inlined
def _survey(layout: _Layout, stack: _Stack, scratch: _Scratch, depth: int) -> int:
    """Find the cheapest turn of each port, whose entries must be absent, and return the bound."""
    ports, cost, potential = stack.ports[depth], stack.cost[depth], stack.potential[depth]
    through, lowest, total = scratch.through, scratch.lowest, 0
    for k in range(stack.sizes[depth, 0]):
        a, b = ports[k, 0], ports[k, 1]
        own = cost[k] + potential[a] + potential[b]
        through[a], through[b] = min(through[a], own), min(through[b], own)
    for k in range(len(lowest)):
        lowest[k, 0] = lowest[k, 1] = lowest[k, 2] = _ABSENT
    for k in range(stack.sizes[depth, 1]):
        for end in range(2):
            port = np.uint64(2 * stack.links[depth, k] + end)
            own, side = through[port], layout.side[port]
            if layout.symmetric:
                lowest[side, 2] = min(lowest[side, 2], max(own, lowest[side, 1]))
            lowest[side, 0], lowest[side, 1] = (
                min(lowest[side, 0], own),
                min(lowest[side, 1], max(own, lowest[side, 0])),
            )
    for node in range(len(lowest) // 2):
        total = min(total + lowest[2 * node, 0], _ABSENT)
    return total


@inlined
def _hand_on(layout: _Layout, stack: _Stack, scratch: _Scratch, depth: int, most: int) -> None:
    """Move each link's potential towards the port with the cheaper turn."""
    potential, through, lowest = stack.potential[depth], scratch.through, scratch.lowest
    for side in range(len(lowest)):
        # The ports in use get a reward, of part of what doing without one would cost.
        lowest[side, 1] = (
            min(lowest[side, 1 + layout.symmetric] - lowest[side, 0], most) * _REWARD >> 4
        )
    for k in range(stack.sizes[depth, 1]):
        link = stack.links[depth, k]
        a, b = np.uint64(2 * link), np.uint64(2 * link + 1)
        here = min(through[a] - lowest[layout.side[a], 0], most) - lowest[layout.side[a], 1]
        there = min(through[b] - lowest[layout.side[b], 0], most) - lowest[layout.side[b], 1]
        moved = (8 * (there - here) + _MOMENTUM * scratch.velocity[link]) >> 4
        scratch.velocity[link], potential[a], potential[b] = (
            moved,
            potential[a] + moved,
            potential[b] - moved,
        )
        through[a] = through[b] = _ABSENT


@inlined
def _sift(layout: _Layout, stack: _Stack, scratch: _Scratch, depth: int, spare: int) -> None:
    """Drop the turns and links that would pass the room."""
    ports, cost, potential = stack.ports[depth], stack.cost[depth], stack.potential[depth]
    through, lowest, side, kept, one = scratch.through, scratch.lowest, layout.side, 0, np.uint32(1)
    for k in range(stack.sizes[depth, 0]):
        a, b, own = ports[k, 0], ports[k, 1], cost[k]
        before = through[a ^ one] - lowest[side[a ^ one], 0]
        after = through[b ^ one] - lowest[side[b ^ one], 0]
        # The turns at its two neighbours rise too, if those are two other nodes.
        rise = (
            before + after
            if (side[a ^ one] ^ side[b ^ one]) > 1
            else 0
            if a ^ one == b
            else max(before, after)
        )
        ports[kept, 0], ports[kept, 1], cost[kept] = a, b, own
        kept += own + potential[a] + potential[b] - lowest[side[a], 0] + rise <= spare
    stack.sizes[depth, 0], kept = kept, 0
    for k in range(stack.sizes[depth, 1]):
        stack.links[depth, kept] = link = stack.links[depth, k]
        kept += _rise(layout, scratch, link) <= spare
    stack.sizes[depth, 1] = kept


@inlined
def _rise(layout: _Layout, scratch: _Scratch, link: int) -> int:
    """What taking a link adds to the bound."""
    a, b = np.uint64(2 * link), np.uint64(2 * link + 1)
    here = scratch.through[a] - scratch.lowest[layout.side[a], 0]
    there = scratch.through[b] - scratch.lowest[layout.side[b], 0]
    return int(here + there if (layout.side[a] ^ layout.side[b]) > 1 else here)


@inlined
def _count_uses(layout: _Layout, stack: _Stack, scratch: _Scratch, depth: int) -> bool:
    """Count the turns at each port, and in `lowest[:, 2]` at each node. Returns if all have one."""
    uses, lowest, covered = scratch.uses, scratch.lowest, True
    for k in range(stack.sizes[depth, 1]):
        uses[2 * stack.links[depth, k]] = uses[2 * stack.links[depth, k] + 1] = 0
    for side in range(len(lowest)):
        lowest[side, 2] = 0
    for k in range(stack.sizes[depth, 0]):
        uses[stack.ports[depth, k, 0]] += 1
        uses[stack.ports[depth, k, 1]] += 1
        lowest[layout.side[stack.ports[depth, k, 0]] & ~1, 2] += 1
    for node in range(len(lowest) // 2):
        covered &= lowest[2 * node, 2] > 0
    return covered


@inlined
def _choose(layout: _Layout, stack: _Stack, scratch: _Scratch, depth: int) -> int:
    """The cheapest open link of the side whose subtrees look smallest."""
    weight, scale = scratch.weight, 0.25 / (stack.sizes[depth, 2] + 1.0)
    for side in range(len(weight)):
        weight[side] = 0.0
    for k in range(stack.sizes[depth, 1]):
        link = stack.links[depth, k]
        share = (1 - _rise(layout, scratch, link) * scale) ** 3
        weight[layout.side[2 * link]] += share
        weight[layout.side[2 * link + 1]] += share
    best, least = np.int64(-1), np.inf
    for k in range(stack.sizes[depth, 1]):
        link = stack.links[depth, k]
        a, b = layout.side[2 * link], layout.side[2 * link + 1]
        score = min(weight[a], weight[b]) + 8 * _rise(layout, scratch, link) * scale
        if score < least and (
            _is_open(layout, scratch, 2 * link) or _is_open(layout, scratch, 2 * link + 1)
        ):
            best, least = np.int64(link), score
    return int(best)


@inlined
def _is_open(layout: _Layout, scratch: _Scratch, port: int) -> bool:
    return bool(0 < scratch.uses[port] < scratch.lowest[layout.side[port] & ~1, 2])


@inlined
def _branch(layout: _Layout, stack: _Stack, depth: int, link: int) -> None:
    """The next depth gets the turns with a link, and this one keeps those without it."""
    ports, cost, below = stack.ports, stack.cost, depth + 1
    tail, head, taking, barring = layout.side[2 * link] >> 1, layout.side[2 * link + 1] >> 1, 0, 0
    for k in range(stack.sizes[depth, 0]):
        a, b, own = ports[depth, k, 0], ports[depth, k, 1], cost[depth, k]
        node, takes = layout.side[a] >> 1, (a >> 1 == link) | (b >> 1 == link)
        ports[below, taking, 0], ports[below, taking, 1], cost[below, taking] = a, b, own
        ports[depth, barring, 0], ports[depth, barring, 1], cost[depth, barring] = a, b, own
        taking = taking + (takes | ((node != tail) & (node != head)))
        barring = barring + (not takes)
    for k in range(stack.sizes[depth, 1]):
        stack.links[below, k] = other = stack.links[depth, k]
        for port in (2 * other, 2 * other + 1):
            stack.potential[below, port] = stack.potential[depth, port]
    stack.sizes[below, 1], stack.sizes[below, 2] = stack.sizes[depth, 1], stack.sizes[depth, 2]
    stack.sizes[below, 0], stack.sizes[depth, 0] = taking, barring


@inlined
def _has_subtour(layout: _Layout, stack: _Stack, scratch: _Scratch, depth: int) -> bool:
    """Whether the links that both their ends must take close a cycle that misses some node."""
    group, n, joined = scratch.lowest[1::2, 2], len(scratch.lowest) // 2, 0
    for node in range(n):
        group[node] = node
    for k in range(stack.sizes[depth, 1]):
        port = 2 * stack.links[depth, k]
        i, j = np.int64(layout.side[port] >> 1), np.int64(layout.side[port + 1] >> 1)
        if (
            scratch.uses[port] == scratch.lowest[2 * i, 2]
            and scratch.uses[port + 1] == scratch.lowest[2 * j, 2]
        ):
            if group[i] == j:  # the two ends of one path
                return joined < n - 1
            a, b = group[i], group[j]
            group[a], group[b], joined = b, a, joined + 1
    return False
