"""The least and greatest interaction of each arc with the rest of a cover, with their proofs."""

from dataclasses import dataclass

import numpy as np

from qbound.bounds.completions import find_exclusions
from qbound.certificates.charges import Rows, charge_certificate
from qbound.certificates.dense_rows import DenseRows
from qbound.certificates.exact import Grid
from qbound.certificates.turn_rows import TurnRows
from qbound.model.arrays import Floats
from qbound.model.constraints import conflicts_of
from qbound.model.instance import Instance
from qbound.model.limits import Clock
from qbound.model.memory import require_memory
from qbound.model.result import Certificate

_ROWS_BETWEEN_CHECKS = 32


@dataclass(frozen=True)
class Interactions:
    """Limits on the rows of the symmetrised Q. An arc that no cover can hold has infinite least."""

    grid: Grid
    rows: Rows
    least_proof: Certificate
    greatest_proof: Certificate | None = None

    def least(self) -> Floats:
        return self.grid.floats(self.rows.least(self.least_proof))

    def greatest(self) -> Floats:
        assert self.greatest_proof is not None
        return self.grid.floats(self.rows.greatest(self.greatest_proof))

    def certificate(self, multipliers: Floats) -> Certificate:
        return charge_certificate(self.grid, self.least_proof, multipliers)


def find_interactions(instance: Instance, clock: Clock, greatest: bool = False) -> Interactions:
    """Exact limits, or weaker ones if the clock expires."""
    senses = (True, False) if greatest else (True,)
    if instance.has_general_costs:
        require_dense_memory(instance, "gl with general costs")
        return dense_interactions(instance, *(_row_duals(instance, f, clock) for f in senses))
    grid = Grid.fitting(TurnRows.terms(instance), instance.finite_costs())
    rows = TurnRows(instance, grid)
    proofs = [{"exclusions": find_exclusions(rows, forcing, clock)} for forcing in senses]
    return Interactions(grid, rows, *proofs)


def dense_interactions(instance: Instance, *multipliers: Floats) -> Interactions:
    """The limits that these multipliers prove, one row of them for each arc."""
    grid = Grid.fitting(DenseRows.terms(instance), instance.finite_costs(), *multipliers)
    proofs = [{"multipliers": grid.round(table)} for table in multipliers]
    return Interactions(grid, DenseRows(instance, grid), *proofs)


def require_dense_memory(instance: Instance, method: str, bytes_per_pair: int = 64) -> None:
    size = bytes_per_pair * instance.m**2 + 64 * instance.m * instance.n
    require_memory(size, f"{method} on {instance.m:,} arcs", "lbb1 fits")


def symmetric_matrix(instance: Instance) -> Floats:
    """(Q + Qᵀ)/2, with 0 for forbidden pairs."""
    matrix = instance.dense()
    matrix = (matrix + matrix.T) / 2
    matrix[np.isinf(matrix)] = 0
    return matrix


def _row_duals(instance: Instance, forcing: bool, clock: Clock) -> Floats:
    """The multipliers of one assignment problem for each arc."""
    from qbound.engines.assignment import assign_rows

    graph, matrix = instance.graph, symmetric_matrix(instance)
    # An arc that is in no cover gets a charge above the cost of any cover.
    size = np.abs(instance.finite_costs()).max() or 1.0
    penalty = 8.0 * (graph.n + 1) ** 2 * size if forcing else 0.0
    if forcing:
        matrix[conflicts_of(instance)] = np.inf
    else:
        matrix = -matrix
    multipliers = np.zeros((graph.m, 2 * graph.n))
    adjacency = (graph.out_start, graph.tail, graph.head)
    for rows in np.array_split(np.arange(graph.m), graph.m // _ROWS_BETWEEN_CHECKS + 1):
        if clock.expired:
            break
        assign_rows(adjacency, matrix, rows, forcing, multipliers, penalty)
    return multipliers
