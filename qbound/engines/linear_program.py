"""Linear programs as index arrays. scipy is slow to import, and small runs do without it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qbound.model.arrays import Floats, Ints, Numbers, starts_of

if TYPE_CHECKING:
    from scipy.sparse import csc_array

Entries = tuple[Ints, Ints, Numbers | float]


@dataclass(frozen=True)
class Matrix:
    """A sparse matrix, stored by columns."""

    shape: tuple[int, int]
    start: Ints
    row: Ints
    value: Floats

    @classmethod
    def from_entries(cls, shape: tuple[int, int], *blocks: Entries) -> "Matrix":
        """Assemble blocks of (rows, columns, values). Entries in the same place add up."""
        keys = np.concatenate([np.ravel(column * shape[0] + row) for row, column, _ in blocks])
        values = np.concatenate(
            [np.broadcast_to(v, np.broadcast(r, c).shape).ravel() for r, c, v in blocks]
        ).astype(np.float64)
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        first = np.flatnonzero(np.diff(keys, prepend=-1))
        values = np.add.reduceat(values[order], first)
        column, row = np.divmod(keys[first][values != 0], max(shape[0], 1))
        start = starts_of(np.bincount(column, minlength=shape[1]))
        return cls(shape, start, row, values[values != 0])

    @classmethod
    def from_scipy(cls, matrix: "csc_array") -> "Matrix":
        return cls(matrix.shape, matrix.indptr, matrix.indices, matrix.data)

    def to_scipy(self) -> "csc_array":
        from scipy.sparse import csc_array

        indices = (self.row.astype(np.int32), self.start.astype(np.int32))
        return csc_array((self.value, *indices), shape=self.shape)


@dataclass(frozen=True)
class LinearProgram:
    """min cost·x subject to row_lower ≤ matrix·x ≤ row_upper and lower ≤ x ≤ upper."""

    cost: Floats
    matrix: Matrix
    row_lower: Floats
    row_upper: Floats
    lower: Floats | float = 0.0
    upper: Floats | float = np.inf


@dataclass(frozen=True)
class LpSolution:
    """What an engine found. Vectors that it did not find are zero.

    There is no objective value here on purpose: an engine's own value is not a bound.
    """

    status: str  # optimal, infeasible, unbounded, cutoff, stopped or failed
    primal: Floats
    dual: Floats

    @property
    def optimal(self) -> bool:
        return self.status == "optimal"
