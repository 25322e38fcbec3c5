"""`turn_kernel` in numpy, to the same integers, for a first run that is still compiling it."""

import numpy as np

from qbound.model.arrays import Ints, Numbers, group_min

NO_BOUND = -(1 << 62)
ABSENT = 1 << 61  # the cost of a port that no turn takes
# A pass costs as much as the first, and after this many they drop next to nothing.
MOST_PASSES = 6

Network = tuple[Ints, Numbers, int]  # each port's node, each turn's two ports, and n
Cuts = tuple[Ints, Ints, Ints, Ints, Ints]  # the rows' starts, variables, values, sides and weights


def reduce(
    network: Network, cost: Ints, turns: Numbers, potentials: Ints, cuts: Cuts
) -> tuple[Ints, int]:
    (start, variable, value, rhs, weights), links = cuts, len(potentials)
    charges = np.zeros(links + len(cost), np.int64)
    np.add.at(charges, variable, np.repeat(weights, np.diff(start)) * value)
    first = (charges[:links] >> 1) + potentials
    prices = np.c_[first, charges[:links] - first].ravel()
    reduced = (cost + charges[links:])[turns] + prices[network[1][turns]].sum(axis=1)
    return reduced, -int(weights @ rhs)


def sift(
    network: Network, turns: Numbers, reduced: Ints, constant: int, room: int
) -> tuple[Numbers, int]:
    (port_node, ports, n), passes, informed = network, 0, True
    across = np.arange(len(port_node)) ^ 1
    while True:
        a, b = ports[turns].T.astype(np.int64)
        through = group_min(np.r_[reduced, reduced], np.r_[a, b], len(port_node), ABSENT)
        uses = np.bincount(np.r_[a, b], minlength=len(port_node))
        least, choices = group_min(through, port_node, n, ABSENT), np.bincount(port_node, uses, n)
        if not choices.all():
            return turns[:0], NO_BOUND
        if np.cumsum(np.abs(least), dtype=np.float64)[-1] > ABSENT:
            reduced, constant, room, informed = np.zeros_like(reduced), 0, ABSENT >> 2, False
            continue
        if (bound := constant + int(least.sum())) > room:
            return turns[:0], bound
        through = np.where(uses > 0, np.minimum(through - least[port_node], ABSENT), ABSENT)
        wanted = (2 * uses == choices[port_node])[across].astype(np.int64)
        node, before, after = port_node[a], through[a ^ 1], through[b ^ 1]
        apart = port_node[a ^ 1] != port_node[b ^ 1]
        around = np.where(apart, before + after, np.maximum(before, after))
        kept = reduced - least[node] + around * (a ^ 1 != b) <= min(room - bound, ABSENT - 1)
        kept &= wanted[a] + wanted[b] == np.bincount(port_node, wanted, n)[node]
        turns, reduced, passes = turns[kept], reduced[kept], passes + 1
        if kept.all() or (passes >= MOST_PASSES and len(turns) > n):
            return turns, bound if informed else NO_BOUND
