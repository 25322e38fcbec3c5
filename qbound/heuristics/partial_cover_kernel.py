"""A walk through covers that have a few arcs missing, which now and then passes a whole one.

A loose port takes an arc at random, by what that would cost, and displaces the arc that was there.
It may take the far node away from both its neighbours, which opens one more gap. On dense graphs
with unrelated costs that is what keeps the walk moving, since one arc seldom suits two turns.

Port 2v is node v's way in and 2v + 1 its way out. Each arc has an end at two ports, and each port
has one more end that stands for none. A loose port pays a toll, which grows while it stays loose.
"""

from typing import Any, NamedTuple

import numpy as np

from qbound.heuristics.random_bits import next_bits
from qbound.jit import compiled, inlined
from qbound.model.arrays import Ints, Numbers

Index = Any  # unsigned, which spares each look-up a test for a negative index

# Costs count in the unit of `partial_covers`. These were tuned together, on random graphs.
_TEMPERATURE = np.float32(0.76)
_GAPS = 4.2  # on average: with more the walk moves more freely, and is whole more rarely
_IMPATIENCE, _FORGETTING = np.float32(0.01), np.float32(0.3)  # of a toll: a step's, a period's
_REACH = np.float32(9.0)  # how much dearer than its node's estimate a turn may be, to be tried
_RESTLESSNESS, _GREED = np.float32(0.9), np.float32(1.2)  # favour moving, and taking a node away
_PERIOD, _GAIN = 256, 0.005  # steps between corrections of the common toll, and their size


class Ends(NamedTuple):
    """An end's row has an entry for each end at its node's other port, the empty one last."""

    empty: Numbers  # by port: its empty end
    port: Numbers  # by end
    place: Numbers  # among its port's ends
    opposite: Numbers  # the arc's other end
    row: Numbers
    cost: Numbers  # by row and place; with an empty end, an estimate
    alone: Numbers  # by end: the last of its row
    # Each row's ends from the cheapest up, and then infinity. These tables lie side by side, and
    # repeat what `_step` would otherwise have to look up.
    ranked: Numbers  # the cost, and that with the `alone` of the opposite end
    ranked_far: Numbers  # that opposite end's port and row, and the end itself
    tour: bool


class State(NamedTuple):
    held: Numbers  # by port: its end
    toll: Numbers  # beyond the common one
    across: Numbers  # what freeing it would add at the other end of its arc
    lapse: Numbers  # the toll that it is paying
    share: Numbers  # by node: its cost, with tolls
    arrival: Numbers  # by port: what `_arrivals` adds for its node, in either case
    beside: Numbers  # by port: the place of the end at its node's other port
    loose: Numbers  # the loose ports, then their count
    position: Numbers  # by port: in that list
    best: Numbers  # `held` in the cheapest cover
    random: Numbers


@compiled
def search(ends: Ends, state: State, noise: Numbers, steps: int, stop: Ints) -> None:
    """Walk on from a cover, and keep the best solution that it passes."""
    n, least, toll, gaps = len(state.share), np.inf, np.float32(2.5), 0
    period = max(_PERIOD, 2 * n)
    for step in range(steps):
        if step % period == 0:
            if stop[0]:
                break
            toll += np.float32(_GAIN * min(gaps / (2 * period * _GAPS) - 1, 10))
            gaps = 0
            for each in range(2 * n):
                state.toll[each] *= 1 - _FORGETTING
            for node in range(n):
                _reprice(ends, state, 2 * node, toll)
        bits, count = next_bits(state.random), state.loose[2 * n]
        gaps += count
        if count == 0:
            least = _keep_if_best(ends, state, least)
            port = np.uint32(bits % (2 * n))
            far = _cut(ends, state, port)
            _reprice(ends, state, port, toll)
            _reprice(ends, state, far, toll)
        else:
            port = state.loose[(bits >> 21) * count >> 32]
            _step(ends, state, noise[bits & (len(noise) // 2 - 1) :], port, toll)


@inlined
def _step(ends: Ends, state: State, noise: Numbers, port: Index, toll: np.float32) -> None:
    one, behind = np.uint32(1), state.held[port ^ np.uint32(1)]
    present = state.share[port >> one] - state.lapse[port ^ one]
    limit, start = present - state.lapse[port] + _REACH, np.uint64(ends.row[behind])
    end = np.uint64(len(ends.ranked))
    score = present + _RESTLESSNESS + _TEMPERATURE * noise[0]
    chosen, k = end, start
    while ends.ranked[k, 0] < limit:
        joining, taking = _arrivals(ends, state, k)
        cost = min(joining, taking) + state.across[ends.ranked_far[k, 0]]
        cost += _TEMPERATURE * noise[k - start + np.uint64(1)]
        chosen, score, k = k if cost < score else chosen, min(cost, score), k + np.uint64(1)
    state.toll[port] += _IMPATIENCE
    if chosen != end:
        there, far = ends.ranked_far[chosen, 0], ends.ranked_far[chosen, 2]
        joining, taking = _arrivals(ends, state, chosen)
        displaced = _cut(ends, state, there)
        if taking < joining:
            _reprice(ends, state, _cut(ends, state, there ^ one), toll)
        _attach(state, port, ends.opposite[far])
        _attach(state, there, far)
        _reprice(ends, state, port, toll)
        _reprice(ends, state, there, toll)
        _reprice(ends, state, displaced, toll)


@inlined
def _arrivals(ends: Ends, state: State, rank: Index) -> tuple[Any, Any]:
    """The cost of a ranked end, if the far node keeps its other arc, and if it gives that up."""
    there, row = ends.ranked_far[rank, 0], ends.ranked_far[rank, 1]
    joining = ends.ranked[rank, 0] + ends.cost[row + state.beside[there]]
    taking = ends.ranked[rank, 1] + state.across[there ^ np.uint32(1)]
    return joining + state.arrival[there, 0], taking + state.arrival[there, 1]


@inlined
def _reprice(ends: Ends, state: State, port: Index, toll: np.float32) -> None:
    """Bring a port's node up to date."""
    a, b = np.uint32(port), np.uint32(port ^ 1)
    first, second = state.held[a], state.held[b]
    own, other = toll + state.toll[a], toll + state.toll[b]
    state.lapse[a] = here = own if first == ends.empty[a] else np.float32(0)
    state.lapse[b] = there = other if second == ends.empty[b] else np.float32(0)
    state.share[a >> np.uint32(1)] = share = (
        ends.cost[ends.row[first] + ends.place[second]] + here + there
    )
    never = np.float32(1e9)
    state.arrival[a, 0], state.arrival[b, 0] = there - share, here - share
    state.arrival[a, 1] = other - _GREED - share if there == 0 else never
    state.arrival[b, 1] = own - _GREED - share if here == 0 else never
    state.beside[a], state.beside[b] = ends.place[second], ends.place[first]
    # The opposite of an empty end lies at a spare port.
    state.across[ends.port[ends.opposite[first]]] = ends.alone[second] + own + there - share
    state.across[ends.port[ends.opposite[second]]] = ends.alone[first] + other + here - share


@inlined
def _cut(ends: Ends, state: State, port: Index) -> Index:
    """Remove a port's arc. Returns the port at its other end, or its own if it was loose."""
    if state.held[port] == ends.empty[port]:
        return np.uint32(port)
    far = ends.port[ends.opposite[state.held[port]]]
    for each in (np.uint32(port), far):
        count = state.loose[len(state.held)]
        state.held[each], state.across[each] = ends.empty[each], 0
        state.loose[count], state.position[each], state.loose[len(state.held)] = (
            each,
            count,
            count + 1,
        )
    return far


@inlined
def _attach(state: State, port: Index, end: Index) -> None:
    state.loose[len(state.held)] -= 1
    last = state.loose[state.loose[len(state.held)]]
    state.loose[state.position[port]], state.position[last] = last, state.position[port]
    state.held[port] = end


@inlined
def _keep_if_best(ends: Ends, state: State, least: float) -> float:
    total = 0.0
    for node in range(len(state.share)):
        total += state.share[node]
    if total >= least or (ends.tour and _first_cycle(ends, state) < len(state.share)):
        return least
    for port in range(len(state.held)):
        state.best[port] = state.held[port]
    return total


@inlined
def _first_cycle(ends: Ends, state: State) -> int:
    length, port = 1, ends.port[ends.opposite[state.held[1]]]
    while port != 0:
        length, port = length + 1, ends.port[ends.opposite[state.held[port + 1]]]
    return length
