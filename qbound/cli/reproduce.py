"""`qbound reproduce`."""

from pathlib import Path
from typing import Any

import click

from qbound.cli import exits
from qbound.cli.options import PATH, limit_options, prepare_output, stop_on_interrupt
from qbound.cli.output import print_table, warn
from qbound.cli.progress import live_line
from qbound.experiments.paper_tables import TABLES
from qbound.experiments.report import CUT_OFF_MARK, Report, Request
from qbound.model.limits import Limits

_DEFAULT_SECONDS = 60.0


@click.command(epilog="Example: qbound reproduce table7 --data DIR --methods gl,lbb1 -o table7.csv")
@click.argument("name", metavar="TABLE", type=click.Choice(list(TABLES)))
@click.option(
    "--data", type=PATH, metavar="DIR", help="The authors' files: loose, gzipped or zipped."
)
@click.option("--methods", help="Only these columns, with commas between.")
@click.option(
    "--seed", type=click.IntRange(min=0), default=1, show_default=True, help="For generated rows."
)
@limit_options
@click.option("-o", "--output", type=PATH, help="The CSV file to write.")
def reproduce(
    name: str, time_limit: float | None, threads: int | None, output: Path | None, **options: Any
) -> None:
    """Recompute a paper's table, and compare it with the printed values.

    TABLE is one of table2 to table9. Each cell gets 60 seconds unless --time-limit says otherwise.
    """
    import pandas as pd

    from qbound.experiments.reproduce import reproduce_table
    from qbound.experiments.tables import write_csv

    prepare_output(output)
    report = Report()
    with stop_on_interrupt() as stop, live_line(name) as line:
        seconds = _DEFAULT_SECONDS if time_limit is None else time_limit
        limits = Limits(time_limit=seconds, threads=threads, stop=stop, progress=line.report)
        reproduce_table(
            TABLES[name], Request(limits=limits, announce=line.advance, **options), report
        )

    table = pd.DataFrame(report.lines, columns=report.columns, dtype=str)
    if output is not None and report.lines:
        write_csv(table, output)
    print_table(table)
    for mismatch in report.mismatches:
        warn(f"mismatch: {mismatch}")
    if report.tally:
        warn(f"{name}: {report.summary()}" + f" ({CUT_OFF_MARK})" * bool(report.tally["cut off"]))
    else:
        warn(f"{name}: no published instance was run, so nothing was compared")
    if stop.is_set():
        raise click.exceptions.Exit(exits.INTERRUPTED)
    if report.mismatches:
        raise click.exceptions.Exit(exits.FAILED)
