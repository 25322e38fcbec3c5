"""The commands that work on files without running a method: check, info and convert."""

from pathlib import Path
from typing import Any

import click

from qbound.cli.options import PATH, json_option, prepare_output, reading_options
from qbound.cli.output import print_fields, print_json
from qbound.formats.display import bound_text, cost_text, number_text, printable
from qbound.formats.files import read, write
from qbound.formats.qaplib import read_permutation
from qbound.formats.recognition import is_tsplib
from qbound.formats.result_json import read_result
from qbound.formats.source import Source
from qbound.formats.tsplib_tour import read_tour
from qbound.model.errors import CheckError
from qbound.model.result import Result


@click.command(epilog="Example: qbound check instance.json result.json")
@click.argument("file", type=PATH)
@click.argument("result_file", metavar="RESULT", type=PATH)
@reading_options
def check(file: Path, result_file: Path, reading: dict[str, Any]) -> None:
    """Verify a result or a solution, with no LP solver.

    RESULT is a saved result, a TSPLIB tour file or a QAPLIB solution.
    """
    from qbound.certificates.check import check as verify
    from qbound.certificates.check import solution_cost

    instance, source = read(file, **reading), Source(result_file)
    try:
        if is_tsplib(source.beginning()):
            cost = solution_cost(instance, read_tour(source, instance))
            claims = [f"this {instance.problem} of {instance.name} costs {cost_text(cost)}"]
        elif instance.problem == "assignment" and source.beginning()[0].isdigit():
            permutation, stated = read_permutation(source, instance)
            if (cost := solution_cost(instance, list(permutation))) != stated:
                raise CheckError(
                    f"it states the cost {cost_text(stated)}, but costs {cost_text(cost)}"
                )
            claims = [f"this assignment of {instance.name} costs {cost_text(cost)}"]
        else:
            verify(instance, result := read_result(result_file))
            claims = _claims(result, instance.name)
    except CheckError as error:
        raise CheckError(f"{result_file}: {error}") from None
    click.echo(printable(f"valid: {'; '.join(claims)}"))


def _claims(result: Result, name: str) -> list[str]:
    """What the check has shown, and what it cannot show."""
    problem, proved = result.problem, result.details.get("certified_bound", result.bound)
    if proved is None:
        return [f"{name} has no {problem}"]
    claims = [f"every {problem} of {name} costs at least {bound_text(proved)}"]
    if result.objective is not None:
        claims.append(f"the solution is one, and costs {cost_text(result.objective)}")
    if result.bound is None or result.bound > proved:
        claim = (
            "that there is none"
            if result.bound is None
            else f"the bound {bound_text(result.bound)}"
        )
        claims.append(
            f"{claim} comes from a search or a general solver, which leaves no certificate"
        )
    return claims


@click.command(epilog="Example: qbound info instance.json")
@click.argument("file", type=PATH)
@reading_options
@json_option
def info(file: Path, reading: dict[str, Any], as_json: bool) -> None:
    """Describe an instance: its size, its costs, and what rules out a cover."""
    from qbound.experiments.summary import summarise

    summary = summarise(read(file, **reading))
    if as_json:
        print_json(summary)
        return
    names = {"n": "nodes", "m": "arcs"}
    print_fields({names.get(k, k.replace("_", " ")): _text(v) for k, v in summary.items()})


def _text(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(value) or "none"
    return number_text(value) if isinstance(value, float) else value


@click.command(epilog="Example: qbound convert ER_1.txt ER_1.json")
@click.argument("file", type=PATH)
@click.argument("output", type=PATH)
@reading_options
def convert(file: Path, output: Path, reading: dict[str, Any]) -> None:
    """Write an instance in qbound's JSON format."""
    prepare_output(output, [file])
    write(read(file, **reading), output)
