"""Running one of de Meijer and Sotirov's tables, and comparing it with the printed values."""

import itertools

from qbound.bounds.feasibility import find_obstacle
from qbound.experiments.batch import Row, run_row
from qbound.experiments.paper_tables import COLUMNS, PaperRow, PaperTable
from qbound.experiments.published import index_files
from qbound.experiments.report import CUT_OFF_MARK, Report, Request
from qbound.experiments.tables import MISSING, paper_cells
from qbound.formats.qccp import read_qccp
from qbound.formats.source import Source
from qbound.generators.families import FAMILIES
from qbound.methods import parse_call
from qbound.model.errors import InputError, suggestion
from qbound.model.instance import Instance
from qbound.model.limits import Clock


def reproduce_table(table: PaperTable, request: Request, report: Report) -> None:
    """Fill the report. It holds the finished lines even if this is interrupted."""
    columns = _chosen(table, request.methods)
    files = _files(table, request)
    grids = table.rows[0].family == "manhattan"
    report.columns = ["instance" if grids else "p", "n", "m"]
    for column in columns:
        report.columns += (
            [column] if column in table.untimed else [f"{column} value", f"{column} time"]
        )
    report.columns += ["source", "comparison"]

    clock = Clock(request.limits)
    for row in table.rows:
        if clock.interrupted:
            return
        instance, source, printed = _instance(table, row, files, request.seed)
        shape = str(tuple(row.parameters["dims"]) if grids else row.parameters["density"])
        line, notes = [shape, str(instance.n), str(instance.m)], []
        if printed and instance.m != row.arcs:
            notes.append(
                "m: " + report.record(f"{instance.name} m", "mismatch", instance.m, row.arcs)
            )
        for column in columns:
            request.announce(f"{instance.name}: {column}")
            result = run_row(instance, parse_call(COLUMNS[column]), request.limits, 0, None)
            value, seconds = _cells(result)
            line += [value] if column in table.untimed else [value, seconds]
            outcome = _compare(column, result, printed.get(column))
            if outcome is not None:
                words = report.record(
                    f"{instance.name} {column}", outcome, value, printed.get(column)
                )
                notes.append("match" if outcome == "match" else f"{column}: {words}")
        faults = [note for note in notes if note != "match"]
        report.lines.append([*line, source, "; ".join(faults) or ("match" if notes else "none")])


def _chosen(table: PaperTable, methods: str | None) -> list[str]:
    """The table's columns among those asked for, by their own names or as methods."""
    columns = list(table.columns)
    if methods is None:
        return columns
    known = {name.lower(): column for column in columns for name in (column, COLUMNS[column])}
    wanted = [" ".join(name.lower().split()) for name in methods.strip(", ").split(",")]
    for name in wanted:
        if name not in known:
            hint = suggestion(name, [column.lower() for column in columns])
            raise InputError(f'this table has no column "{name}"; {hint}')
    return [column for column in columns if column in {known[name] for name in wanted}]


def _files(table: PaperTable, request: Request) -> dict[str, Source] | None:
    if request.data is None:
        return None
    files = index_files(request.data)
    names = [row.file for row in table.rows if row.file]
    if names and not any(name.lower() in files for name in names):
        raise InputError(
            f"none of this table's files is here: {', '.join(names)}", file=str(request.data)
        )
    return files


def _instance(
    table: PaperTable, row: PaperRow, files: dict[str, Source] | None, seed: int
) -> tuple[Instance, str, dict[str, int | None]]:
    """The row's instance, where it comes from, and the printed values that apply to it."""
    if row.file and files and (source := files.get(row.file.lower())):
        with source.blamed():
            return read_qccp(source), row.file, dict(zip(table.columns, row.printed, strict=True))
    reason = "never published" if row.file is None else f"{row.file} not given"
    for attempt in itertools.count(seed):
        instance = FAMILIES[row.family](**row.parameters, seed=attempt)
        if find_obstacle(instance) is None:  # sparse random graphs often have no cover
            break
    return instance, f"seeded, seed {attempt} ({reason})", {}


def _cells(result: Row) -> tuple[str, str]:
    value, seconds = paper_cells(result)
    return value + (CUT_OFF_MARK if _is_cut_off(result) and value != MISSING else ""), seconds


def _is_cut_off(result: Row) -> bool:
    return result.status in ("time_limit", "interrupted", "feasible", "error")


def _compare(column: str, result: Row, printed: int | None) -> str | None:
    """`match`, `mismatch`, `cut off`, or None where there is nothing to say."""
    if printed is None:
        return "cut off" if _is_cut_off(result) else None
    # RGL's steps have many optimal solutions, so only reaching its value can be asked.
    may_exceed = column.startswith("RGL")
    value = result.rounded_bound
    if _is_cut_off(result):
        return "mismatch" if value is not None and value > printed and not may_exceed else "cut off"
    return (
        "match"
        if value == printed or (may_exceed and value is not None and value > printed)
        else "mismatch"
    )
