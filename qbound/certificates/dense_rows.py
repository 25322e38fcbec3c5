"""The rows of the symmetrised Q for general costs, and proved limits on what a row can sum to.

For any multipliers y, and 0/1 vectors x with Bx = b,

    row·x = y·b + (row − Bᵀy)·x ≥ y·b + Σ min(0, row − Bᵀy),

where the sum may leave out the arcs that x cannot hold.
"""

from typing import Any

import numpy as np

from qbound.certificates.exact import FORBIDDEN, Grid
from qbound.model.arrays import Ints
from qbound.model.constraints import conflicts_of, constraints_of
from qbound.model.instance import Instance, Pairs
from qbound.model.result import Certificate

_BLOCK_ENTRIES = 1 << 20


class DenseRows:
    """The matrix H = ⌊(Q + Qᵀ)/2⌋ on a grid."""

    def __init__(self, instance: Instance, grid: Grid) -> None:
        self.grid = grid
        self.constraints = constraints_of(instance)
        self.conflicts = conflicts_of(instance)
        half = grid.floor(instance.dense(), halved=True)
        forbidden = half == FORBIDDEN
        self.matrix = half + half.T
        self.matrix[forbidden | forbidden.T] = 0

    @staticmethod
    def terms(instance: Instance) -> int:
        return 4 * instance.m + constraints_of(instance).weight + 8

    def entries(self, rows: Ints) -> Pairs:
        """The nonzero entries of these rows, with forbidden ones left out."""
        block: Any = self.matrix[rows]
        row, column = np.nonzero(block)
        return Pairs(rows[row], column, block[row, column])

    def least(self, proof: Certificate) -> Ints:
        """For each arc e, a lower limit on row e over the solutions with e."""
        least = self._minimum(proof, 1)
        return np.where(np.diagonal(self.conflicts), FORBIDDEN, least)

    def greatest(self, proof: Certificate) -> Ints:
        """For each arc e, an upper limit on row e over the solutions without e."""
        return -self._minimum(proof, -1)

    def _minimum(self, proof: Certificate, sign: int) -> Ints:
        m = len(self.matrix)
        multipliers = self.grid.multipliers(proof, "multipliers", m, self.constraints.count)
        least: Ints = multipliers @ self.constraints.rhs
        for rows in np.array_split(np.arange(m), m * m // _BLOCK_ENTRIES + 1):
            reduced = sign * self.matrix[rows] - self.constraints.priced(multipliers[rows])
            own = (np.arange(len(rows)), rows)
            if sign > 0:
                least[rows] += reduced[own]
                reduced[self.conflicts[rows]] = 0
            reduced[own] = 0
            least[rows] += np.minimum(reduced, 0).sum(axis=1)
        return least
