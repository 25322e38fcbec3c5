"""A mixed-integer model, built in named blocks of variables and rows from index arrays."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qbound.engines.linear_program import Entries, LinearProgram, Matrix
from qbound.model.arrays import Bools, Floats, Ints, Numbers

Values = Numbers | float


@dataclass(frozen=True)
class Block:
    """Variables or rows named `name_i_j`, by the nodes in `nodes` and then any `numbers`."""

    name: str
    count: int
    nodes: Sequence[Ints] = ()
    numbers: Sequence[Ints] = ()


@dataclass(frozen=True)
class Model:
    """min constant + cost·x + Σ quadratic over an LP's constraints, with some variables whole."""

    program: LinearProgram
    whole: Bools
    columns: Sequence[Block]
    rows: Sequence[Block]
    constant: float = 0.0
    quadratic: Entries | None = None


@dataclass(frozen=True)
class Outcome:
    """How a MIP solver ended: optimal, infeasible, stopped or failed; and its own bound."""

    status: str
    bound: float


OnSolution = Callable[[Floats], None]


class ModelBuilder:
    def __init__(self) -> None:
        self.constant = 0.0
        self.quadratic: Entries | None = None
        self._columns: list[Block] = []
        self._rows: list[Block] = []
        self._column_data: list[Floats] = []
        self._row_data: list[Floats] = [np.zeros((2, 0))]
        self._entries: list[Entries] = []

    def variables(
        self, block: Block, lower: Values, upper: Values, cost: Values = 0.0, whole: bool = False
    ) -> Ints:
        """Add variables, and return their columns."""
        start = sum(earlier.count for earlier in self._columns)
        self._columns.append(block)
        self._column_data.append(_stacked(block.count, lower, upper, cost, float(whole)))
        return start + np.arange(block.count)

    def rows(self, block: Block, lower: Values, upper: Values, *terms: tuple[Any, ...]) -> None:
        """Add rows. A term is (columns, values), one for each row, or (rows, columns, values)."""
        start = sum(earlier.count for earlier in self._rows)
        self._rows.append(block)
        self._row_data.append(_stacked(block.count, lower, upper))
        for *row, columns, values in terms:
            self._entries.append(
                (start + (row[0] if row else np.arange(block.count)), columns, values)
            )

    def model(self, relax: bool = False) -> Model:
        lower, upper, cost, whole = np.hstack(self._column_data)
        row_lower, row_upper = np.hstack(self._row_data)
        matrix = Matrix.from_entries((len(row_lower), len(cost)), *self._entries)
        program = LinearProgram(cost, matrix, row_lower, row_upper, lower, upper)
        blocks = (tuple(self._columns), tuple(self._rows))
        return Model(program, (whole > 0) & (not relax), *blocks, self.constant, self.quadratic)


def _stacked(count: int, *values: Values) -> Floats:
    return np.array([np.broadcast_to(value, count) for value in values], dtype=np.float64)


def names(blocks: Sequence[Block], labels: Sequence[int | str]) -> list[str]:
    """Names that every solver reads. Nodes go by their labels if all are plain, else from 1."""
    words = [str(label) for label in labels]
    if len(set(words)) < len(words) or not all(
        re.fullmatch(r"[A-Za-z0-9]{1,40}", w) for w in words
    ):
        words = [str(node + 1) for node in range(len(words))]
    listed = []
    for block in blocks:
        parts = [[words[node] for node in nodes.tolist()] for nodes in block.nodes]
        parts += [list(map(str, numbers.tolist())) for numbers in block.numbers]
        listed += ["_".join(name) for name in zip([block.name] * block.count, *parts, strict=True)]
    return listed
