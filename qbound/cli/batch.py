"""`qbound batch`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from qbound.cli import exits
from qbound.cli.options import (
    PATH,
    limit_options,
    prepare_output,
    reading_options,
    stop_on_interrupt,
)
from qbound.cli.output import print_table, warn
from qbound.cli.progress import live_line
from qbound.formats.display import bound_text, cost_text
from qbound.methods import parse_calls
from qbound.model.limits import Limits

if TYPE_CHECKING:
    import pandas as pd


@click.command(epilog="Example: qbound batch instances --methods lbb1,gl,milp -o results.csv")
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
@reading_options
@limit_options
@click.option("-o", "--output", type=PATH, help="The CSV file to write.")
def batch(
    paths: tuple[Path, ...],
    methods: str,
    layout: str,
    reading: dict[str, Any],
    time_limit: float | None,
    threads: int | None,
    output: Path | None,
) -> None:
    """Run methods on files, folders and TOML generator grids, into one table."""
    from qbound.experiments.batch import run_batch
    from qbound.experiments.inputs import FileInput, collect
    from qbound.experiments.tables import long_table, paper_table, write_csv

    calls = parse_calls(methods)
    inputs = collect(paths, reading)
    prepare_output(output, [*paths, *(item.path for item in inputs if isinstance(item, FileInput))])
    titles = [f"{item.name}: {call.label}" for item in inputs for call in calls]
    rows, reported = [], set()
    with stop_on_interrupt() as stop, live_line(titles[0], len(titles)) as line:
        limits = Limits(time_limit=time_limit, threads=threads, stop=stop, progress=line.report)
        try:
            for row in run_batch(inputs, calls, limits):
                rows.append(row)
                line.advance(titles[min(len(rows), len(titles) - 1)])
                if row.status == "error" and row.message not in reported:
                    reported.add(row.message)
                    warn(f"error: {row.message}")
        except KeyboardInterrupt:
            pass  # a second Ctrl-C: the finished rows are still worth saving

    labels = [call.label for call in calls]
    table = long_table(rows) if layout == "long" else paper_table(rows, labels)
    if output is not None and rows:
        write_csv(table, output)
    print_table(_brief(table) if layout == "long" else table)
    if stop.is_set():
        raise click.exceptions.Exit(exits.INTERRUPTED)
    if reported:
        raise click.exceptions.Exit(exits.BAD_INPUT)


def _brief(table: "pd.DataFrame") -> "pd.DataFrame":
    """The long table cut down to fit a terminal."""
    brief = table[["instance", "n", "m", "method", "status"]].copy()
    brief["bound"] = [cell and bound_text(float(cell), 7) for cell in table["bound"]]
    if any(table["objective"]):
        brief["objective"] = [cell and cost_text(float(cell), 7) for cell in table["objective"]]
    brief["seconds"] = [cell and f"{float(cell):.2f}" for cell in table["seconds"]]
    return brief
