"""`qbound batch`."""

import threading
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from qbound.cli import exits
from qbound.cli.options import (
    PATH,
    files_read,
    limit_options,
    reading_options,
    stop_on_interrupt,
)
from qbound.cli.output import print_table, warn
from qbound.cli.progress import live_line
from qbound.formats.atomic import require_output
from qbound.methods import parse_calls
from qbound.model.limits import Limits, Progress

if TYPE_CHECKING:
    from qbound.experiments.batch.run import Batch
    from qbound.experiments.batch.tasks import Runner, Task

# Laying out more lines would take seconds, and the file has them all.
_SHOWN_LINES = 200


@click.command(
    epilog="Example: qbound batch instances --methods lbb1,gl,milp --jobs 2 -o results.csv"
)
@click.argument("paths", metavar="FILE...", nargs=-1, required=True, type=PATH)
@click.option(
    "--methods",
    default="lbb1",
    show_default=True,
    help='Methods with commas between, each with its options: "lbb1,lbb1 --skew,gl".',
)
@click.option(
    "--layout",
    type=click.Choice(["long", "paper"]),
    default="long",
    show_default=True,
    help="A row for each instance and method, or the paper's row for each instance.",
)
@click.option(
    "-j", "--jobs", type=click.IntRange(1, 1024), metavar="N", help="Run N rows at a time."
)
@click.option("--scheduler", metavar="ADDRESS", help="Run the rows on this Dask cluster.")
@reading_options
@limit_options
@click.option("-o", "--output", type=PATH, help="The table to write: .csv, .tex or .md.")
@click.option(
    "--rows", type=PATH, metavar="FILE", help="Keep and resume the finished rows in this long CSV."
)
@click.option("--fresh", is_flag=True, help="Discard earlier rows, and run everything again.")
def batch(
    paths: tuple[Path, ...],
    methods: str,
    layout: str,
    jobs: int | None,
    scheduler: str | None,
    reading: dict[str, Any],
    time_limit: float | None,
    threads: int | None,
    output: Path | None,
    rows: Path | None,
    fresh: bool,
) -> None:
    """Run methods on files, folders, zip archives and TOML generator grids, into one table.

    Each finished row is saved at once, and the same command resumes where it stopped.
    """
    from qbound.experiments.batch.inputs import collect, files_of
    from qbound.experiments.batch.run import Batch, journal_paths, runner_for

    if jobs is not None and scheduler is not None:
        raise click.UsageError("--jobs is for this machine; a cluster runs a row on each thread")
    limits = Limits(time_limit=time_limit, threads=threads)
    calls, journals = parse_calls(methods), journal_paths(output, rows, layout == "long")
    inputs = collect(paths, reading)
    files = [*paths, *files_of(inputs)]
    for path in (output, *journals[:1]):
        require_output(path, files_read(reading, *files))

    work = Batch(inputs, calls)
    with ExitStack() as stack:
        runner = runner_for(jobs, scheduler, stack)
        if journals:
            work.keep_rows(journals[0], journals[1:], fresh)
        with work:
            interrupted = _run(work, runner, limits)

    table = work.save(output, journals, layout)
    print_table(table._replace(lines=table.lines[: _SHOWN_LINES if output else None]))
    if output and len(table.lines) > _SHOWN_LINES:
        click.echo(f"and {len(table.lines) - _SHOWN_LINES:,} more lines")
    _conclude(work, journals[0] if journals else None, interrupted)


def _run(work: "Batch", runner: "Runner", limits: Limits) -> bool:
    """Run with live progress. Returns whether Ctrl-C came."""
    reported, lock = set(), threading.Lock()
    with stop_on_interrupt() as stop, live_line(work.tasks[0].title, len(work.tasks)) as line:

        def watch(task: "Task", state: Progress) -> None:
            with lock:  # each worker has a thread here
                line.switch(task.title)
                line.report(state)

        # The table's library loads while this process has nothing to do but wait.
        threading.Thread(target=import_module, args=["rich.table"]).start()
        with suppress(KeyboardInterrupt):  # a second Ctrl-C: the finished rows still count
            for row in work.run(runner, limits.time_limit, limits.threads, stop, watch):
                line.advance()
                if row.message and row.status != "infeasible" and row.message not in reported:
                    reported.add(row.message)
                    warn(f"{'error' if row.status == 'error' else 'warning'}: {row.message}")
    return stop.is_set()


def _conclude(work: "Batch", journal: Path | None, interrupted: bool) -> None:
    rows, total = work.rows(), len(work.tasks)
    if work.reused:
        warn(
            f"{work.reused:,} of {total:,} rows were already in {journal}; --fresh runs them again"
        )
    if not interrupted and (others := len(work.others())):
        warn(f"{journal} also keeps {others:,} rows from other batches")
    if failed := sum(row.status == "error" for row in rows):
        warn(f"{failed:,} of {total:,} rows failed")
    if interrupted:
        finished = sum(row.finished for row in rows)
        advice = "; the same command resumes" if journal else ""
        warn(f"interrupted after {finished:,} of {total:,} rows{advice}")
        raise click.exceptions.Exit(exits.INTERRUPTED)
    if failed:
        raise click.exceptions.Exit(exits.BAD_INPUT)
