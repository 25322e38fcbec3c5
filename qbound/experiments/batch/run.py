"""A batch from start to end: what is left to do, and which rows the table ends with."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from qbound.experiments.batch.inputs import Input
from qbound.experiments.batch.journal import Journal, holds_rows, read_rows, rows_beside
from qbound.experiments.batch.local import LocalRunner
from qbound.experiments.batch.tasks import Runner, Settings, Task, Watcher
from qbound.experiments.rows import Row
from qbound.experiments.table_files import Table, is_typeset, write_table
from qbound.experiments.tables import brief_table, long_table, paper_table
from qbound.formats.atomic import is_device
from qbound.formats.display import printable
from qbound.methods import Call


class Batch:
    """Use it in a `with` block, whose end puts the journal's rows in order."""

    def __init__(self, inputs: Sequence[Input], calls: Sequence[Call]) -> None:
        pairs = ((source, call) for source in inputs for call in calls)
        self.tasks = [Task(index, *pair) for index, pair in enumerate(pairs)]
        self.reused = 0
        self._width, self._labels = len(calls), [call.label for call in calls]
        self._rows: dict[int, Row] = {}
        self._earlier: list[Row] = []
        self._taken: set[Row] = set()
        self._journal: Journal | None = None

    def keep_rows(self, journal: Path, others: Sequence[Path], fresh: bool) -> None:
        """Record rows in `journal`. Unless `fresh`, start from those in it and in the `others`."""
        self._journal = Journal(journal)
        try:
            for path in () if fresh else others:
                self._earlier += read_rows(path) if holds_rows(path) else []
            # A table in another layout may be replaced, since its rows are kept beside it.
            replaceable = holds_rows(rows_beside(journal)) and not holds_rows(journal)
            if journal.exists() and not (fresh or replaceable):
                self._earlier += read_rows(journal)
            self._earlier = list(dict.fromkeys(self._earlier))
            self._journal.rewrite(self._earlier)
        except BaseException:
            self._journal.close()
            raise

    def __enter__(self) -> "Batch":
        return self

    def __exit__(self, *_: object) -> None:
        if self._journal is not None:
            try:
                self._journal.rewrite([*self.others(), *self.rows()])
            finally:
                self._journal.close()

    def run(
        self,
        runner: Runner,
        time_limit: float | None,
        threads: int | None,
        stop: threading.Event,
        watch: Watcher,
    ) -> Iterator[Row]:
        """The rows as they finish, until all are done or `stop` is set."""
        usable = [row for row in self._earlier if row.serves(time_limit)]
        by_content = {(row.fingerprint, row.method): row for row in usable}
        by_name = {(row.fingerprint, row.method, row.instance): row for row in usable}
        settings = Settings(time_limit, threads, frozenset(by_content))
        for task, row in runner.run(self.tasks, settings, stop, watch):
            if row.status == "pending":
                key = row.fingerprint, row.method
                found = by_name.get((*key, printable(row.instance)), by_content[key])
                row = replace(found, instance=row.instance, p=row.p, seed=row.seed)
                self._taken.add(found)
                self.reused += 1
            elif self._journal is not None:
                self._journal.append(row)
            self._rows[task.index] = row
            yield row

    def rows(self) -> list[Row]:
        return [self._rows[index] for index in sorted(self._rows)]

    def groups(self) -> list[list[Row]]:
        """The rows of each input that has any."""
        groups: dict[int, list[Row]] = {}
        for index in sorted(self._rows):
            groups.setdefault(index // self._width, []).append(self._rows[index])
        return list(groups.values())

    def save(self, output: Path | None, journals: Sequence[Path], layout: str) -> Table:
        """Write the table, unless the journal is that. Returns the form to show."""
        done, long = self.rows(), layout == "long"
        table = brief_table(done) if long else paper_table(self.groups(), self._labels)
        if output is not None and done and output not in journals[:1]:
            write_table(long_table(done) if long and not is_typeset(output) else table, output)
        return table

    def others(self) -> list[Row]:
        """The earlier rows that this run has not made out of date."""
        complete = len(self._rows) == len(self.tasks)
        ran = {(printable(row.instance), row.method) for row in self._rows.values()}
        done = {(printable(r.instance), r.method) for r in self._rows.values() if r.finished}
        # Two inputs may share a name, so only a whole run shows that a finished row is stale.
        return [
            row
            for row in self._earlier
            if row not in self._taken
            and (
                not (complete and (row.instance, row.method) in done)
                if row.finished
                else not complete and (row.instance, row.method) not in ran
            )
        ]


def runner_for(jobs: int | None, scheduler: str | None, stack: ExitStack) -> Runner:
    if scheduler is None:
        return LocalRunner(jobs or 1)
    from qbound.experiments.batch.cluster import connected

    return stack.enter_context(connected(scheduler))


def journal_paths(output: Path | None, rows: Path | None, long: bool) -> list[Path]:
    """The file that records the rows, then others that may hold some. None without an output."""
    if output is None or is_device(output):
        return [] if rows is None else [rows]
    beside = rows_beside(output)
    plain = long and output.suffix.lower() not in (".tex", ".md", ".gz")
    return list(dict.fromkeys([rows or (output if plain else beside), beside, output]))
