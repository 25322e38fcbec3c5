"""Choosing what to branch on, by reliability branching (Achterberg, Koch and Martin, 2005).

A choice's pseudocosts are the mean gains in bound that its two children have had so far. The best
choice has the largest product of the two expected gains. Where there is no record yet, or the gap
is wide, the best few are first *probed*: a short LP solve estimates each child (strong branching).
"""

from collections.abc import Callable, Sequence

import numpy as np

from qbound.jit import compiled
from qbound.model.arrays import Floats, Ints

_RELIABLE = 1  # observations after which a choice is no longer tried
# A node whose gap is worth this many branchings has a subtree that repays trying even those.
_CAREFUL_BRANCHINGS = 1.0
# From a gap of the first number of branchings on, each further step of the second adds more probes.
_WIDE_GAP, _WIDER_GAP = 5.0, 3.0

Branch = tuple[int, int, float]  # the key, the side (0 or 1), and how far that moves the point


class Pseudocosts:
    """The mean gain in bound for each unit that a choice moved the point, down or up."""

    def __init__(self, count: int, scale: float, probes: Sequence[int]) -> None:
        """`probes` has the number of choices to try at a node, for ever wider gaps."""
        self._probes = probes
        # The last column is for all choices together.
        self._gains, self._counts = np.zeros((2, count + 1)), np.zeros((2, count + 1))
        self._gains[:, -1], self._counts[:, -1] = 1e-9 * scale, 1e-9
        self._floor = 1e-4 * scale
        self.mean_gain = 0.0  # of recent branchings

    def observe(self, branch: Branch, gain: float) -> None:
        key, side, distance = branch
        rate = max(gain, 0) / max(distance, 1e-2)
        for column in (key, -1):
            self._gains[side, column] += rate
            self._counts[side, column] += 1
        self.mean_gain += (max(gain, 0) - self.mean_gain) / min(self._counts[:, -1].sum(), 200)

    def choose(
        self,
        keys: Ints,
        flows: Floats,
        weights: Floats,
        gap: float,
        probe: Callable[[list[int]], Floats],
    ) -> int:
        """The position of the best of these. `probe` estimates both sides' gains for some keys."""
        wider = (gap / self.mean_gain - _WIDE_GAP) / _WIDER_GAP + 1 if self.mean_gain else 0
        most = self._probes[int(min(max(wider, 0), len(self._probes) - 1))]
        order, gains, known = _ranked(
            self._gains, self._counts, keys, flows, weights, self._floor, most + self._probes[0]
        )
        careful = gap > _CAREFUL_BRANCHINGS * self.mean_gain
        tried = [k for k in order.tolist() if careful or known[k] < _RELIABLE][:most]
        if len(order) == 1 or not tried:
            return int(order[0])
        gains[:, tried] = probe(keys[tried].tolist())
        for k in tried:
            for side in (0, 1):
                self.observe(
                    (int(keys[k]), side, weights[k] * abs(side - flows[k])), gains[side, k]
                )
        order = np.array(tried) if careful else order
        return int(order[np.maximum(gains[:, order], self._floor).prod(axis=0).argmax()])


@compiled
def _ranked(
    sums: Floats,
    counts: Floats,
    keys: Ints,
    flows: Floats,
    weights: Floats,
    floor: float,
    most: int,
) -> tuple[Ints, Floats, Floats]:
    """The best few by the product of their two expected gains, those gains, and their counts."""
    gains, scores, known = np.empty((2, len(keys))), np.ones(len(keys)), np.empty(len(keys))
    for k, key in enumerate(keys):
        known[k] = min(counts[0, key], counts[1, key])
        for side in range(2):
            column = key if counts[side, key] > 0 else -1
            gains[side, k] = (
                weights[k] * abs(side - flows[k]) * sums[side, column] / counts[side, column]
            )
            scores[k] *= max(gains[side, k], floor)
    order = np.zeros(min(len(keys), most), np.int64)
    for rank in range(len(order)):
        for k in range(len(keys)):
            order[rank] = k if scores[k] > scores[order[rank]] else order[rank]
        scores[order[rank]] = -1.0
    return order, gains, known
