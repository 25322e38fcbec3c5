"""Finding violated modular cuts (`certificates.modular`), by tabu search on labels and targets.

A cut's *defect* is what a fractional solution makes of Σ g(d), as a share of g(R). The cut is
violated if that is below 1. Each search starts with a label on one edge in use, and goes on to
relabel one such edge at a time. `modular_kernel` has the moves.

The best labels that a search meets are then *lifted*: an unused edge gets a label if the cheap
turns through it would otherwise add to the defect. Without that, the LP would evade the cut by a
slightly different edge.
"""

import numpy as np

from qbound.certificates.cuts import Cut
from qbound.certificates.modular import miss_cost
from qbound.certificates.space import Space
from qbound.jit.lanes import LANES
from qbound.model.arrays import Numbers
from qbound.relaxations.cuts.modular_kernel import listed, search

_MODULI = (2, 3, 4, 5)  # larger ones find little more, and so do targets that sum to more than 1
_SUPPORT, _SEED = 2e-3, 0.05  # the least flow of a turn that counts, and of an edge to start from
# In lifting, an unused turn counts as this much flow, times exp(−reduced cost / the softness).
_GHOST, _SOFTNESS = 0.02, 0.03
_LIGHTEST = 2e-4  # of the turns that count in lifting
_CUTS_PER_NODE = 0.35  # in one round: more lengthen the LP, and gain no more


def modular_cuts(
    space: Space,
    turns: Numbers,
    flow: Numbers,
    reduced: Numbers,
    random: np.random.Generator,
) -> list[Cut]:
    """The most violated ones, from some turns' flows and their reduced costs in ordinary costs."""
    node, ports = space.port_node.astype(np.uint32), space.compact_ports[turns]
    weight = (flow + _GHOST * np.exp(-reduced / _SOFTNESS)).astype(np.float32)
    weight[node[ports[:, 0]] == node[ports[:, 0] ^ 1]] = 0  # a loop gets no label
    used, cheap = np.minimum(flow, weight) > _SUPPORT, weight > _LIGHTEST
    support = listed(node, space.n, ports[used], flow[used])
    ghosts = listed(node, space.n, ports[cheap], weight[cheap])
    edges = np.flatnonzero(np.minimum(support.through[::2], support.through[1::2]) > _SEED)
    most = int(_CUTS_PER_NODE * space.n) + 1
    found: list[tuple[float, Numbers]] = []
    for modulus in _MODULI:
        if modulus < space.n:  # as all the numbers of a cut must be
            costs = miss_cost(np.arange(LANES) - np.arange(modulus)[:, None], modulus, 1)
            costs = (costs / costs.max()).astype(np.float32)
            seeds = random.permutation(edges)[: space.n]
            draws = random.integers(0, 1 << 30, len(seeds))
            bounds, numbers, defects = search(support, ghosts, costs, seeds, draws, most)
            found += zip(defects.tolist(), np.split(numbers, bounds[1:]), strict=False)
    found.sort(key=lambda pair: pair[0])
    family = "edge-modular" if space.symmetric else "modular"
    return [Cut(family, tuple(numbers.tolist())) for _, numbers in found[:most]]
