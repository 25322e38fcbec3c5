"""The cuts that an LP holds, as rows over all the variables of the turn model."""

from typing import TYPE_CHECKING

import numpy as np

from qbound.certificates.cuts import Cut
from qbound.model.arrays import Bools, Floats
from qbound.relaxations.cuts.model import TurnModel
from qbound.relaxations.cuts.separation import Separator, violated_cuts

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class CutPool:
    """rows·v ≤ rhs, one row for each of `cuts`."""

    def __init__(self, model: TurnModel) -> None:
        from scipy.sparse import csr_array

        self._model = model
        self.cuts: list[Cut] = []
        self.rows, self.rhs = csr_array((0, model.space.size)), np.zeros(0)
        self._idle = np.zeros(0, dtype=np.int64)

    def add(self, cuts: list[Cut]) -> "csr_array":
        """Add cuts, and return their rows."""
        from scipy.sparse import csr_array, vstack

        if not cuts:
            return self.rows[:0]
        row, variables, values, rhs = self._model.space.rows(cuts)
        rows = csr_array(
            (values * 1.0, (row, variables)), shape=(len(cuts), self._model.space.size)
        )
        rows.eliminate_zeros()
        self.cuts = self.cuts + cuts
        self.rows, self.rhs = vstack([self.rows, rows], format="csr"), np.r_[self.rhs, rhs]
        self._idle = np.r_[self._idle, np.zeros(len(cuts), dtype=np.int64)]
        return rows

    def retire(self, idle: Bools, patience: int) -> Bools:
        """Drop the cuts that have been idle so many times in a row. Returns which are kept."""
        self._idle = np.where(idle, self._idle + 1, 0)
        kept: Bools = self._idle < patience
        if not kept.all():
            self.cuts = [cut for cut, keep in zip(self.cuts, kept, strict=True) if keep]
            self.rows, self.rhs, self._idle = self.rows[kept], self.rhs[kept], self._idle[kept]
        return kept

    def violated(self, values: Floats, separators: list[Separator], least: float) -> list[Cut]:
        """The most violated new cuts, of those violated by more than `least`."""
        return violated_cuts(self._model.space, values, separators, least, self.cuts)
