"""A batch's rows as tables of text: the long layout, a brief form of it, and the paper's."""

from collections.abc import Sequence

from qbound.experiments.rows import COLUMNS, Row
from qbound.experiments.table_files import Table
from qbound.formats.display import bound_text, cost_text, number_text

MISSING = "n.a."


def long_table(rows: Sequence[Row]) -> Table:
    """One line for each instance and method, with every digit of each number."""
    return Table(COLUMNS, [row.cells() for row in rows])


def brief_table(rows: Sequence[Row]) -> Table:
    """The long table cut down to fit a terminal or a page."""
    columns = {
        "instance": [row.instance for row in rows],
        "n": [_text(row.n, "") for row in rows],
        "m": [_text(row.m, "") for row in rows],
        "method": [row.method for row in rows],
        "status": [row.status for row in rows],
        "bound": ["" if row.bound is None else bound_text(row.bound, 7) for row in rows],
        "objective": ["" if row.objective is None else cost_text(row.objective, 7) for row in rows],
        "linearizable": [row.linearizable or "" for row in rows],
        "seconds": ["" if row.seconds is None else f"{row.seconds:.2f}" for row in rows],
    }
    for optional in ("objective", "linearizable"):
        if not any(columns[optional]):
            del columns[optional]
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def paper_table(groups: Sequence[Sequence[Row]], methods: Sequence[str]) -> Table:
    """One line for each instance's rows: p, n, m, then a value and a time for each method."""
    lines = []
    for group in groups:
        by_method, sized = {row.method: row for row in group}, max(group, key=lambda r: r.n or 0)
        line = [_text(value, MISSING) for value in (sized.p, sized.n, sized.m)]
        lines.append(line + [cell for name in methods for cell in paper_cells(by_method.get(name))])
    columns = [f"{method} {part}" for method in methods for part in ("value", "time")]
    return Table(["p", "n", "m", *columns], lines)


def paper_cells(row: Row | None) -> list[str]:
    """A solution's cost, or a bound rounded up where costs are whole; and the time."""
    if row is None or row.seconds is None:
        return [MISSING, MISSING]
    if row.objective is not None:
        value = cost_text(row.objective)
    elif row.rounded_bound is not None:
        value = str(row.rounded_bound)
    else:
        value = row.linearizable or (MISSING if row.bound is None else bound_text(row.bound))
    return [value, f"{row.seconds:.3f}"]


def _text(value: float | None, missing: str) -> str:
    return missing if value is None else number_text(value)
