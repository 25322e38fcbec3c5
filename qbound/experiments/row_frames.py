"""Rows as a DataFrame, which is what their summaries start from."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from qbound.experiments.rows import TYPES, Row

if TYPE_CHECKING:
    import pandas as pd

_DTYPES = {str: "string", int: "Int64", float: "float64"}


def frame_of(rows: Sequence[Row]) -> "pd.DataFrame":
    """Any value may be missing. A column beyond 64 bits keeps Python's integers."""
    import pandas as pd

    columns = {}
    for name, kind in TYPES.items():
        values = [getattr(row, name) for row in rows]
        large = kind is int and any(abs(value or 0) >= 2**63 for value in values)
        columns[name] = pd.Series(values, dtype=object if large else _DTYPES[kind])
    return pd.DataFrame(columns)
