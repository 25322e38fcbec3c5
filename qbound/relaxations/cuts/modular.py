"""Finding violated modular cuts (`certificates.modular`), by tabu search on labels and targets.

A cut's *defect* is what a fractional solution makes of Σ g(d), as a share of g(R). The cut is
violated if that is below 1. Each search starts with a label on one edge in use, and goes on to
relabel one such edge at a time. `modular_kernel` has the moves.

The best labels that a search meets are then *lifted*: an unused edge gets a label if the cheap turns
through it would otherwise add to the defect. Without that, the LP would evade the cut by a slightly
different edge.
"""

from collections.abc import Sequence

import numpy as np

from qbound.certificates.cuts import Cut
from qbound.certificates.modular import miss_cost
from qbound.certificates.space import Space
from qbound.jit.lanes import LANES
from qbound.model.arrays import Numbers
from qbound.relaxations.cuts.modular_kernel import listed, search

Group = tuple[int, int]  # the modulus K, and the targets' sum R

GROUPS = ((2, 1), (3, 1), (4, 1), (5, 1))
_SUPPORT, _SEED = 2e-3, 0.05  # the least flow of a turn that counts, and of an edge to start from
_MOVES, _TENURE = 60, 10
_LARGEST_DEFECT = 0.96  # beyond it, a violation is within the error of a rough point
# In lifting, an unused turn counts as this much flow, times exp(−reduced cost / the softness).
_GHOST, _SOFTNESS = 0.02, 0.03
_LEAST_GAIN = 0.004  # of an edge that gets a label: with less, the rows get long for little
_SEEDS_PER_NODE = 1.0
_CUTS_PER_NODE = 0.25


def modular_cuts(
    space: Space,
    turns: Numbers,
    flow: Numbers,
    reduced: Numbers,
    groups: Sequence[Group],
    random: np.random.Generator,
) -> list[Cut]:
    """The most violated ones, from some turns' flows and their reduced costs in ordinary costs."""
    ports, family = space.compact_ports[turns], "edge-modular" if space.symmetric else "modular"
    weight = (flow + _GHOST * np.exp(-reduced / _SOFTNESS)).astype(np.float32)
    node = space.port_node.astype(np.uint32)
    weight[node[ports[:, 0]] == node[ports[:, 0] ^ 1]] = 0  # a loop gets no label
    used, cheap = np.minimum(flow, weight) > _SUPPORT, weight > _LEAST_GAIN / 20
    edges = np.flatnonzero(np.bincount(ports[used].ravel() >> 1, np.repeat(flow[used], 2)) > 2 * _SEED)
    support = listed(node, space.n, ports[used], flow[used])
    ghosts = listed(node, space.n, ports[cheap], weight[cheap])
    found = []
    # A cut's numbers must all be below n.
    for modulus, total in (group for group in groups if group[0] < space.n):
        costs = miss_cost(np.arange(LANES) - np.arange(modulus)[:, None], modulus, total)
        costs = (costs / costs.max()).astype(np.float32)
        seeds = random.permutation(edges)[: int(_SEEDS_PER_NODE * space.n)]
        draws = random.integers(0, 1 << 30, len(seeds))
        bounds, numbers, defects = search(support, ghosts, costs, total, seeds, draws, _MOVES, _TENURE, _LARGEST_DEFECT, _LEAST_GAIN)
        found += [(d, numbers[a:b]) for d, a, b in zip(defects, bounds, bounds[1:], strict=False)]
    found.sort(key=lambda pair: pair[0])
    best = found[: int(_CUTS_PER_NODE * space.n) + 1]
    return [Cut(family, tuple(numbers.tolist())) for _, numbers in best]
