"""One subcommand for each row of the table of methods."""

import time
from pathlib import Path
from typing import Any

import click

from qbound.cli import exits
from qbound.cli.options import (
    PATH,
    files_read,
    json_option,
    limit_options,
    naming,
    reading_options,
    stop_on_interrupt,
)
from qbound.cli.output import print_json, print_result, warn
from qbound.cli.progress import live_line
from qbound.formats.atomic import require_output
from qbound.formats.files import read, write
from qbound.methods import Call, Method, Option
from qbound.model.errors import InputError
from qbound.model.limits import Limits

_SOLVE_ONLY = ("proof", "resume", "scheduler")  # and so no options of a batch's rows


def method_command(method: Method) -> click.Command:
    @click.command(
        method.name,
        help=method.summary,
        short_help=method.summary,
        epilog=f"Example: qbound {method.name} instance.json --time-limit 60 -o result.json",
    )
    @click.argument("file", type=PATH)
    @reading_options
    @limit_options
    @json_option
    @click.option("-o", "--output", type=PATH, help="Save the result with its certificate.")
    def command(
        file: Path,
        reading: dict[str, Any],
        time_limit: float | None,
        threads: int | None,
        as_json: bool,
        output: Path | None,
        tour: Path | None = None,
        **values: Any,
    ) -> None:
        own = {key: value for key in _SOLVE_ONLY if (value := values.pop(key, None)) is not None}
        proof = own.get("proof", own.get("resume"))
        outputs = [path for path in (output, tour, proof) if path is not None]
        for path in outputs:
            require_output(path, files_read(reading, file))
        if proof is not None and [path.resolve() for path in outputs].count(proof.resolve()) > 1:
            raise InputError("the proof needs a file of its own", file=str(proof))
        if output is not None and output.suffix.lower() == ".tour" and method.name != "solve":
            raise InputError(f"{method.name} finds no tour to write; solve does", file=str(output))
        began = time.perf_counter()
        call = Call(method, values | own)
        with naming(file), live_line(call.label) as line:
            instance = read(file, **reading)
            if tour is not None:
                from qbound.formats.routes import require_route

                require_route(tour, instance)
            if time_limit is not None:  # the limit is for the whole command
                time_limit = max(time_limit - (time.perf_counter() - began), 0.0)
            with stop_on_interrupt() as stop:
                limits = Limits(
                    time_limit=time_limit, threads=threads, stop=stop, progress=line.report
                )
                result = call(instance, limits)
        if as_json:
            print_json(result.to_dict())
        else:
            print_result(result, call.label, instance.reading)
        if result.message:
            warn(f"{file}: {result.message}")
        if output is not None and output.suffix.lower() != ".tour":
            write(result, output)
        for path in [tour, output if output and output.suffix.lower() == ".tour" else None]:
            if path is not None and result.solution is not None:
                from qbound.formats.routes import write_route

                write_route(result, path, instance)
        if result.status == "infeasible":
            raise click.exceptions.Exit(exits.INFEASIBLE)
        if stop.is_set():
            raise click.exceptions.Exit(exits.INTERRUPTED)

    command.params[1:1] = map(click_option, method.options)
    if method.name == "solve":
        command.params += [
            click.Option(
                ["--tour"],
                type=PATH,
                help="Save the stops in order: .csv, .geojson, .gpx, or else TSPLIB.",
            ),
            click.Option(["--proof"], type=PATH, help="Save the whole search tree, for check."),
            click.Option(
                ["--resume"],
                type=PATH,
                metavar="PROOF",
                help="Go on from a stopped or killed run's proof.",
            ),
            click.Option(
                ["--scheduler"], metavar="ADDRESS", help="Search on this Dask scheduler's workers."
            ),
        ]
    return command


def click_option(option: Option) -> click.Option:
    if option.kind is bool:
        return click.Option([option.flag], is_flag=True, help=option.help)
    kind = click.Choice(option.kind) if isinstance(option.kind, tuple) else option.kind
    return click.Option(
        [option.flag], type=kind, default=option.default, show_default=True, help=option.help
    )
