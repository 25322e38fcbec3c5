"""The semidefinite problem with triangle inequalities, X(e, f) + X(e, g) ≤ x(e) + X(f, g).

They belong to the box. Its nearest point is then found by ascent on their multipliers, of which
each ADMM step takes a few more, since the point moves little from step to step.
"""

from typing import Any

import numpy as np

from qbound.engines.splitting import SemidefiniteSplitting
from qbound.model.arrays import Floats, Ints, Numbers

_SIGNS = np.array([1.0, 1.0, -1.0, -1.0])[:, None]
_LEAST_VIOLATION = 2e-3  # smaller ones are within the error of an iterate
_ASCENTS = 5  # in each step: more are slower, and with fewer the steps oscillate
_PER_ARC = 5  # in one round: more save rounds, and overlap so that each multiplier moves slower
_SUPPORT = 60  # partners of an arc among which its triangles are sought, the most used first


class TriangleSplitting(SemidefiniteSplitting):
    """`triangles` has a row (e, f, g) of Y's indices for each, and `prices` their multipliers."""

    def __init__(self, *arguments: Any) -> None:
        self.triangles: Ints = np.zeros((0, 3), dtype=np.int64)
        self.prices: Floats = np.zeros(0)
        super().__init__(*arguments)

    def _anchor(self, primal: Floats, dual: Floats) -> None:
        super()._anchor(primal, dual)
        self._index()

    def _index(self) -> None:
        size, (e, f, g) = len(self._cost), self.triangles.T
        first, second = np.stack([e, e, e, f]), np.stack([f, g, e, g])
        self._cells = np.minimum(first, second) * size + np.maximum(first, second)
        self._touched, place = np.unique(self._cells, return_inverse=True)
        self._place = place.reshape(self._cells.shape)
        self._mirrored = self._touched % size * size + self._touched // size
        self._entries = _SIGNS / self._weights.ravel()[self._cells]
        overlap = np.bincount(self._place.ravel(), np.abs(self._entries).ravel())
        self._step_sizes = 1 / (np.abs(self._entries) * overlap[self._place]).sum(axis=0)

    def _reflect_in_box(self) -> Numbers:
        if len(self.prices) == 0:
            return super()._reflect_in_box()
        own, z = self._offset, self._offset.copy()
        self._offset, base = z, self._primal.ravel()[self._cells]
        for _ in range(_ASCENTS):
            push = np.bincount(self._place.ravel(), (self._entries * self.prices).ravel())
            z[:] = own
            for cells in (self._touched, self._mirrored):
                z.ravel()[cells] -= push / (2 * self._sigma)
            reflected = super()._reflect_in_box()
            nearest = (reflected.ravel()[self._cells] + z.ravel()[self._cells]) / 2
            excess = (self._entries * (nearest + base)).sum(axis=0)
            self.prices = np.maximum(self.prices + self._sigma * self._step_sizes * excess, 0)
        reflected += z - own
        self._offset = own
        return reflected

    def separate(self) -> int:
        """Drop the triangles without a price, and add violated ones. Returns how many."""
        y, found = self.primal, []
        for e in np.flatnonzero(np.diagonal(y)[1:] > _LEAST_VIOLATION) + 1:
            partners = 1 + np.argsort(-y[e, 1:])[: _SUPPORT + 1]
            partners = np.sort(partners[partners != e])
            excess = np.triu(
                y[e, partners, None] + y[e, partners] - y[e, e] - y[np.ix_(partners, partners)], 1
            )
            best = np.argsort(-excess.ravel())[:_PER_ARC]
            f, g = np.divmod(best[excess.ravel()[best] > _LEAST_VIOLATION], len(partners))
            found.append(np.c_[np.full(len(f), e), partners[f], partners[g]])
        kept = self.prices > 0
        self.triangles, first = np.unique(
            np.concatenate([self.triangles[kept], *found]), axis=0, return_index=True
        )
        self.prices = np.append(self.prices[kept], 0.0)[np.minimum(first, kept.sum())]
        self._index()
        return len(first) - int(kept.sum())
