"""Choosing what to branch on, by pseudocosts that strong branching starts off."""

from collections.abc import Callable

import numpy as np

from qbound.model.arrays import Floats, Ints

_MOST_PROBES = 4  # links tried at a node: more give a smaller tree of slower nodes
_RELIABLE = 1  # observations after which a link is no longer tried

Branch = tuple[int, int, float]  # the variable, the side (0 or 1), and how far that moves it


class Pseudocosts:
    """The mean gain in bound for each unit that a variable was moved down or up."""

    def __init__(self, count: int, scale: float) -> None:
        self._gains, self._counts = np.zeros((2, count)), np.zeros((2, count))
        self._total_gain, self._total_count = np.full(2, 1e-9 * scale), np.full(2, 1e-9)
        self._floor = 1e-4 * scale

    def observe(self, branch: Branch, gain: float) -> None:
        variable, side, distance = branch
        rate = max(gain, 0) / max(distance, 1e-2)
        self._gains[side, variable] += rate
        self._counts[side, variable] += 1
        self._total_gain[side] += rate
        self._total_count[side] += 1

    def choose(self, variables: Ints, values: Floats, probe: Callable[[int, int], float]) -> int:
        """The position of the best of these. `probe` estimates one side's gain by trying it."""
        distances, counts = np.stack([values, 1 - values]), self._counts[:, variables]
        mean = (self._total_gain / self._total_count)[:, None]
        gains = distances * np.where(
            counts > 0, self._gains[:, variables] / np.maximum(counts, 1), mean
        )
        order = np.argsort(-np.maximum(gains, self._floor).prod(axis=0), kind="stable")[
            : 2 * _MOST_PROBES
        ]
        unknown = order[counts[:, order].min(axis=0) < _RELIABLE][: _MOST_PROBES * (len(order) > 1)]
        for k in unknown.tolist():
            for side in (0, 1):
                gains[side, k] = probe(int(variables[k]), side)
                self.observe((int(variables[k]), side, distances[side, k]), gains[side, k])
        return int(order[np.maximum(gains[:, order], self._floor).prod(axis=0).argmax()])
