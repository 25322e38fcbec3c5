"""What reproducing a table gives: its lines, and how its cells compare with the printed ones."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from qbound.model.limits import Limits

CUT_OFF_MARK = "*"


@dataclass(frozen=True, kw_only=True)
class Request:
    """The options of `reproduce`. `announce` gets the name of each cell before it runs."""

    data: Path | None = None
    methods: str | None = None
    seed: int = 1
    limits: Limits
    announce: Callable[[str], None] = lambda _: None


@dataclass
class Report:
    """A table of text that grows line by line, with a tally of comparisons."""

    columns: list[str] = field(default_factory=list)
    lines: list[list[str]] = field(default_factory=list)
    tally: Counter[str] = field(default_factory=Counter)
    mismatches: list[str] = field(default_factory=list)

    def record(self, cell: str, outcome: str, found: object = None, printed: object = None) -> str:
        """Count a `match`, `mismatch` or `cut off`, and return the words for the cell's line."""
        self.tally[outcome] += 1
        if outcome == "mismatch":
            self.mismatches.append(f"{cell} is {found}, but the paper prints {printed}")
            return f"{outcome} (printed {printed})"
        return outcome

    def summary(self) -> str:
        same, other, cut = (self.tally[outcome] for outcome in ("match", "mismatch", "cut off"))
        return f"{same} cells match, {other} differ, {cut} were cut off"
