"""The linear equations Bx = b that an instance's 0/1 arc vectors satisfy."""

from dataclasses import dataclass

import numpy as np

from qbound.model.arrays import Bools, Ints, Numbers
from qbound.model.instance import Instance


@dataclass(frozen=True)
class Constraints:
    """Bx = b with whole numbers. Column e of B has the entries value[:, e] in rows row[:, e]."""

    row: Ints
    value: Ints
    rhs: Ints

    @property
    def count(self) -> int:
        return len(self.rhs)

    @property
    def weight(self) -> int:
        """How many multipliers, at most, go into a bound Σ b·y + Σ min(0, c − Bᵀy)."""
        return int(np.abs(self.value).sum() + np.abs(self.rhs).sum())

    def priced(self, multipliers: Numbers) -> Numbers:
        """yᵀB, for a vector y or for each row of a matrix."""
        prices = np.zeros((*multipliers.shape[:-1], self.row.shape[1]), dtype=multipliers.dtype)
        for row, value in zip(self.row, self.value, strict=True):
            prices += multipliers[..., row] * value
        return prices


def constraints_of(instance: Instance) -> Constraints:
    """One arc leaves each node (the first n rows), and one enters it (the next n)."""
    graph = instance.graph
    row = np.stack([graph.tail, graph.n + graph.head])
    return Constraints(row, np.ones_like(row), np.ones(2 * graph.n, dtype=np.int64))


def conflicts_of(instance: Instance) -> Bools:
    """For each two distinct arcs, whether they share a tail or a head or are forbidden together."""
    tail, head = instance.graph.tail, instance.graph.head
    conflicts: Bools = (tail[:, None] == tail) | (head[:, None] == head)
    np.fill_diagonal(conflicts, False)
    first, second, cost = instance.entries()
    first, second = first[cost == np.inf], second[cost == np.inf]
    conflicts[first, second] = conflicts[second, first] = True
    return conflicts
