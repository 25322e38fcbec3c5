"""A compiled depth-first search below a `TurnNode`, for subtrees too small to repay an LP.

It works on 32 tree nodes at once, one in each lane of a vector, and proceeds in rounds:

1. Each idle lane takes the newest tree node from a stack.
2. `turn_lanes` improves the potentials in all lanes a few times, and fixes edges.
3. A lane whose bound exceeds the room is pruned, and falls idle.
4. A lane whose bound has stopped rising branches on an edge. It goes on with the child that takes
   the edge, and puts the other on the stack. With no edge left to decide, it has a solution.

Every choice follows a fixed rule, so a proof needs no multipliers, and lists only how many nodes
branch in each round. A node here is hundreds of times cheaper than an LP, and the tree is several
times larger.
"""

from typing import NamedTuple

import numpy as np

from qbound.certificates.space import Space
from qbound.certificates.tree import turn_lanes
from qbound.certificates.tree.turn_lanes import (
    BARRED,
    BEFORE,
    CHOICE,
    GOING,
    KEPT,
    LEAST_SPARE,
    RECIPROCAL,
    ROOM,
    SPARE,
    TAKEN,
    TOP,
    Network,
    State,
)
from qbound.jit import compiled, inlined
from qbound.jit.lanes import SHORT_LANES, lesser, load, shorts, store, where_above
from qbound.model.arrays import Ints, Numbers
from qbound.support import CheckError, require_memory

MOST_EDGES = TOP  # a lane holds the number of its chosen edge
# These are part of the proof format, like those of `turn_lanes`.
_SWEEPS = 5  # moves of the potentials in a round
_LEAST_GAIN = 6  # a node branches once a round gains less than its spare room divided by this
_SETBACK = 16  # a round that loses more than the spare room divided by this has overshot
_PATIENT_ROUNDS, _MOST_ROUNDS = 3, 40  # after which it branches despite a setback, and in any case

_ROUNDS_AT_ONCE = 256  # so that a proof whose rounds do not fit is refused early


class _Search(NamedTuple):
    tour: bool
    rounds: Ints  # how many each lane's node has had, or −1 for an idle lane
    counts: Ints  # how many nodes are on the stack, and how many were begun
    ends: Ints  # for each end of a path of taken edges, its other end
    solution: Ints  # its edges


class TurnDfs:
    """A search that can pause after any round."""

    def __init__(self, space: Space, turns: Numbers, cost: Ints, base: int, step: int) -> None:
        """On the tree node's grid, a solution costs at least base + step·Σ cost of its turns."""
        self._space, self._base, self._step, n = space, base, step, space.n
        ports, used = space.compact_ports[turns].astype(np.int64), np.zeros(space.edges, bool)
        used[ports >> 1] = True
        self._edges = np.flatnonzero(used)
        if (edges := len(self._edges)) > MOST_EDGES:
            raise CheckError("it has too many edges for a depth-first search")
        own = (2 * self._edges[:, None] + np.arange(2)).ravel()
        side = 2 * space.port_node[own] + (0 if space.symmetric else own & 1)
        ports = 2 * (np.cumsum(used) - 1)[ports >> 1] + (ports & 1)
        self._whole = _network(side, ports, cost, n)
        self._live = Network(*map(np.zeros_like, self._whole))
        sizes = (*[edges] * 3, *[2 * edges] * 2, *[2 * n] * 3, KEPT + 1)
        self._state = State(side.astype(np.uint32), space.symmetric, *_tables(sizes))
        self._search = _Search(
            space.instance.problem == "tour",
            np.full(SHORT_LANES, -1),
            np.array([1, 0]),
            *np.zeros((2, n), np.int64),
        )
        # For each waiting node: its potentials, its offsets, and then its parent's spare room.
        self._stack = np.zeros((4 * SHORT_LANES, 2 * edges + 1), np.int16)
        self._stack[0, -1], self.finished = ROOM, False

    @property
    def memory(self) -> int:
        return self._stack.nbytes + 12 * len(self._whole.cost) + 500 * len(self._edges)

    def advance(self, room: int, rounds: Ints, choosing: bool) -> tuple[int, int, Ints | None]:
        """Go on for these rounds, or up to a solution. Returns rounds, nodes and the solution."""
        room, own = max(min((room - self._base) // self._step, ROOM), -1), self._search
        made, used, found, before = np.zeros(len(rounds), np.int64), 0, False, int(own.counts[1])
        while used < len(rounds) and not (found or self.finished):
            if own.counts[0] + SHORT_LANES > len(self._stack):
                require_memory(3 * self._stack.nbytes, "a depth-first search")
                self._stack = np.concatenate((self._stack, self._stack))
            piece = made[used : used + _ROUNDS_AT_ONCE]
            more, found = run_rounds(
                self._whole, self._live, self._state, own, self._stack, room, piece
            )
            if not choosing and np.any(piece[:more] != rounds[used : used + more]):
                break
            used, self.finished = used + more, own.counts[0] == 0 and own.rounds.max() < 0
        if choosing:
            rounds[:] = made
        elif used < len(rounds):
            raise CheckError("its branchings do not fit the search")
        return used, int(own.counts[1]) - before, self._solution() if found else None

    def _solution(self) -> Ints | None:
        space, edges = self._space, self._edges[self._search.solution]
        degrees = np.bincount(space.port_row.reshape(-1, 2)[edges].ravel())
        return space.successors(edges) if degrees.max() == 1 + space.symmetric else None


def _network(side: Ints, ports: Ints, cost: Ints, n: int) -> Network:
    order = np.argsort(side, kind="stable")
    owner = np.argsort(order)[ports.ravel()]
    entries = np.argsort(owner.astype(np.uint16), kind="stable")  # 16 bits sort far faster
    return Network(
        np.searchsorted(side[order], np.arange(2 * n + 1)).astype(np.uint32),
        order.astype(np.uint32),
        np.searchsorted(owner[entries], np.arange(len(side) + 1)).astype(np.uint32),
        ports.ravel()[entries ^ 1].astype(np.uint32),
        cost[entries >> 1].astype(np.int16),
        np.zeros(len(side) // 2, np.uint32),
    )


def _tables(sizes: tuple[int, ...]) -> list[Numbers]:
    """Tables with so many rows of lanes, each row aligned with a line of the CPU's cache."""
    block = np.zeros((sum(sizes) + 1) * SHORT_LANES, np.int16)
    first = -block.ctypes.data % 64 // 2
    rows = block[first : first + sum(sizes) * SHORT_LANES].reshape(-1, SHORT_LANES)
    return np.split(rows, np.cumsum(sizes[:-1]))


@compiled
def run_rounds(
    whole: Network,
    live: Network,
    state: State,
    search: _Search,
    stack: Numbers,
    room: int,
    branchings: Ints,
) -> tuple[int, bool]:
    """Returns the rounds that it made, and whether the last has found a solution."""
    for number in range(len(branchings)):
        if search.counts[0] + SHORT_LANES > len(stack) or not _fill_lanes(state, search, stack):
            return number, False
        edges = turn_lanes.gather(whole, live, state)
        _bound(live, edges, state, room)
        found = False
        for lane in range(SHORT_LANES):
            if not _is_due(state, search, lane):
                continue
            if search.tour and _has_subtour(live, edges, state, search, lane):
                search.rounds[lane] = -1
            elif state.each[CHOICE, lane] >= 0:
                _branch(live, edges, state, search, stack, lane)
                branchings[number] += 1
            elif not found:  # otherwise it waits for the next round
                found, search.rounds[lane] = _lists_solution(live, edges, state, search, lane), -1
        if found or (search.counts[0] == 0 and _all_idle(search)):
            return number + 1, found
    return len(branchings), False


@inlined
def _all_idle(search: _Search) -> bool:
    idle = True
    for lane in range(SHORT_LANES):
        idle &= search.rounds[lane] < 0
    return idle


@inlined
def _fill_lanes(state: State, search: _Search, stack: Numbers) -> bool:
    """Give each idle lane the newest node of the stack. Returns whether any lane is busy."""
    edges = len(state.offset)
    for lane in range(SHORT_LANES):
        if search.rounds[lane] < 0 and search.counts[0] > 0:
            search.counts[0] -= 1
            node = stack[search.counts[0]]
            for edge in range(edges):
                state.potential[edge, lane] = node[edge]
                state.offset[edge, lane] = node[np.uint64(edges + edge)]
            state.each[BEFORE, lane], search.rounds[lane] = node[2 * edges], 0
            search.counts[1] += 1
            state.each[GOING, lane] = 0
        state.each[KEPT, lane] = search.rounds[lane] + 1
    going = load(state.each, GOING)
    for edge in range(edges):
        velocity = where_above(going, shorts(0), load(state.velocity, edge), shorts(0))
        store(state.velocity, edge, velocity)
    return not _all_idle(search)


@inlined
def _bound(live: Network, edges: int, state: State, room: int) -> None:
    """One round's moves of the potentials. The last also fixes edges, and picks a branching."""
    least = shorts(TOP)
    for sweep in range(_SWEEPS):
        spare = turn_lanes.survey(live, state, room)
        least = lesser(least, spare)
        if sweep == _SWEEPS - 1:
            store(state.each, SPARE, spare)
            store(state.each, LEAST_SPARE, least)
            for lane in range(SHORT_LANES):
                state.each[RECIPROCAL, lane] = (1 << 23) // max(state.each[SPARE, lane], 257)
            turn_lanes.sift(live, edges, state)
            turn_lanes.choose(live, edges, state)
        turn_lanes.hand_on(live, edges, state)


@inlined
def _is_due(state: State, search: _Search, lane: int) -> bool:
    """Close a lane's node if its bound allows. Returns whether it is open, and gains little."""
    spare, before = state.each[SPARE, lane], state.each[BEFORE, lane]
    if search.rounds[lane] < 0 or state.each[LEAST_SPARE, lane] < 0:
        search.rounds[lane] = -1
        return False
    search.rounds[lane] += 1
    state.each[BEFORE, lane] = min(spare + 1, ROOM)
    settled = (before - spare) * _LEAST_GAIN <= spare
    state.each[GOING, lane] = going = (spare - before) * _SETBACK <= before
    settled &= going or search.rounds[lane] >= _PATIENT_ROUNDS
    return bool(settled or search.rounds[lane] >= _MOST_ROUNDS)


@inlined
def _branch(
    live: Network, edges: int, state: State, search: _Search, stack: Numbers, lane: int
) -> None:
    node, chosen, every = stack[search.counts[0]], state.each[CHOICE, lane], len(state.offset)
    for edge in range(every):
        node[np.uint64(every + edge)] = BARRED
    for k in range(edges):
        edge = live.edges[k]
        node[edge], node[np.uint64(every + edge)] = (
            state.potential[edge, lane],
            state.offset[edge, lane],
        )
    node[every + chosen], node[2 * every] = BARRED, state.each[BEFORE, lane]
    state.offset[chosen, lane], search.rounds[lane], state.each[GOING, lane] = TAKEN, 0, 0
    search.counts[0] += 1
    search.counts[1] += 1


@inlined
def _lists_solution(live: Network, edges: int, state: State, search: _Search, lane: int) -> bool:
    """List the edges that a lane has taken. Returns whether there is one for each node."""
    count, n = 0, len(search.solution)
    for k in range(edges):
        if state.offset[live.edges[k], lane] < 0:
            search.solution[min(count, n - 1)], count = live.edges[k], count + 1
    return count == n


@inlined
def _has_subtour(live: Network, edges: int, state: State, search: _Search, lane: int) -> bool:
    """Whether a lane's taken edges close a cycle that misses some node."""
    ends, joined = search.ends, 0
    for node in range(len(ends)):
        ends[node] = node
    for k in range(edges):
        edge = live.edges[k]
        if state.offset[edge, lane] < 0:
            i, j = np.int64(state.side[2 * edge] >> 1), np.int64(state.side[2 * edge + 1] >> 1)
            if ends[i] == j:
                return joined < len(ends) - 1
            a, b = ends[i], ends[j]
            ends[a], ends[b], joined = b, a, joined + 1
    return False
