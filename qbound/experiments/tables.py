"""A batch's rows as tables of text, in the long layout or the paper's, and as CSV."""

import os
from collections.abc import Sequence
from dataclasses import asdict
from itertools import groupby

import pandas as pd

from qbound.experiments.batch import Row
from qbound.formats.atomic import atomic_text
from qbound.formats.display import bound_text, cost_text, number_text

MISSING = "n.a."

_LONG_COLUMNS = (
    *("instance", "problem", "method", "status", "bound", "rounded_bound", "objective"),
    *("seconds", "n", "m", "message"),
)


def long_table(rows: Sequence[Row]) -> pd.DataFrame:
    """One line for each instance and method, with every digit of each number."""
    cells = [[_cell(asdict(row)[column]) for column in _LONG_COLUMNS] for row in rows]
    return pd.DataFrame(cells, columns=list(_LONG_COLUMNS), dtype=str)


def paper_table(rows: Sequence[Row], methods: Sequence[str]) -> pd.DataFrame:
    """One line for each instance: p, n, m, then a value and a time for each method."""
    lines = []
    for _, group in groupby(rows, key=lambda row: row.position):
        by_method = {row.method: row for row in group}
        first = next(iter(by_method.values()))
        line = [_cell(value) or MISSING for value in (first.density, first.n, first.m)]
        for method in methods:
            line += paper_cells(by_method.get(method))
        lines.append(line)
    columns = [f"{method} {part}" for method in methods for part in ("value", "time")]
    return pd.DataFrame(lines, columns=["p", "n", "m", *columns], dtype=str)


def paper_cells(row: Row | None) -> list[str]:
    """A solution's cost, or a bound rounded up where costs are whole; and the time."""
    if row is None or row.seconds is None:
        return [MISSING, MISSING]
    if row.objective is not None:
        return [cost_text(row.objective), f"{row.seconds:.3f}"]
    value = MISSING if row.bound is None else bound_text(row.bound)
    return [value if row.rounded_bound is None else str(row.rounded_bound), f"{row.seconds:.3f}"]


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    with atomic_text(path) as stream:
        table.to_csv(stream, index=False, lineterminator="\n")


def _cell(value: object) -> str:
    return "" if value is None else number_text(value) if isinstance(value, float) else str(value)
