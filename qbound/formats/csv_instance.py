"""Instances from a spreadsheet: points (x, y, label) and turn lists (from, via, to, cost)."""

import re
import warnings
from collections import Counter

import numpy as np

from qbound.formats.csv_text import (
    NAMES,
    Sheet,
    column_name,
    is_number,
    parse_numbers,
    parse_sheet,
)
from qbound.formats.source import Source
from qbound.model.build import make_instance
from qbound.model.costs.points import PointCosts
from qbound.model.errors import InputError, InputWarning, suggestion
from qbound.model.graph import Graph, Label
from qbound.model.instance import Instance

_POINTS, _TURNS = ("x", "y"), ("from", "via", "to", "cost")
_FORBIDDING = ("inf", "+inf", "infinity", "∞", "null", "forbidden")
_HEADERS = 'a header row such as "x,y,label" or "from,via,to,cost"'

Column = list[tuple[int, str]]


def read_csv(source: Source) -> Instance:
    sheet = parse_sheet(source.text())
    if not sheet.rows:
        raise InputError("the table has no rows of data", f"line {(sheet.header or [1])[0]}")
    places, width = _named_columns(sheet) if sheet.header else _unnamed_columns(sheet)
    for number, cells in sheet.rows:
        if len(cells) > width:
            hint = "; are there decimal commas without quotes?" * (sheet.separator == ",")
            raise InputError(f"{len(cells)} cells, but {width} columns{hint}", f"line {number}")
    columns = {
        name: [(number, cells[at] if at < len(cells) else "") for number, cells in sheet.rows]
        for name, at in places.items()
    }
    try:
        return (_points if "x" in columns else _turns)(columns, sheet.separator, source)
    except InputError as error:
        # The model counts rows, and people count lines.
        def line(row: re.Match[str]) -> str:
            return f"line {sheet.rows[int(row[1])][0]}"

        cause = re.sub(r"as turns\[(\d+)\]$", lambda row: f"on {line(row)}", error.cause)
        raise InputError(cause, re.sub(r"^\w+\[(\d+)\]$", line, error.place or "")) from None


def _named_columns(sheet: Sheet) -> tuple[dict[str, int], int]:
    assert sheet.header is not None
    place, names = f"line {sheet.header[0]}", list(map(column_name, sheet.header[1]))
    found = {}
    for key, spellings in NAMES.items():
        if present := [name for name in spellings if name in names]:
            if names.count(present[0]) > 1:
                raise InputError(f'two columns are named "{present[0]}"', place)
            found[key] = names.index(present[0])
    if {*_POINTS, *_TURNS} <= set(found):
        raise InputError("the header names both points and turns; keep one of them", place)
    needed = max(_POINTS, _TURNS, key=lambda keys: len(set(keys) & set(found)) / len(keys))
    others = [at for at, name in enumerate(names) if name and at not in found.values()]
    for key in needed:
        if key not in found:
            hint = (
                f'; "{names[others[0]]}": {suggestion(names[others[0]], needed)}' if others else ""
            )
            raise InputError(f'the column "{key}" is missing{hint}', place)
    if needed == _TURNS:
        return {key: found[key] for key in needed}, len(names)
    if "z" in names:
        raise InputError('points lie in the plane; remove the column "z", or use TSPLIB', place)
    if "label" not in found and len(others) == 1:
        cells = [row[others[0]] for _, row in sheet.rows if others[0] < len(row)]
        if len(set(cells) - {""}) == len(sheet.rows) and not any(map(is_number, cells)):
            found["label"] = others[0]
    return {key: at for key, at in found.items() if key in (*needed, "label")}, len(names)


def _unnamed_columns(sheet: Sheet) -> tuple[dict[str, int], int]:
    width = Counter(len(cells) for _, cells in sheet.rows).most_common(1)[0][0]
    place, first = f"line {sheet.rows[0][0]}", sheet.rows[0][1]
    if not any(is_number(cell) or cell.lower() in _FORBIDDING for cell in first):
        raise InputError(f'expected numbers, or {_HEADERS}; found "{first[0][:30]}"', place)
    if width in (2, 4):
        return {key: at for at, key in enumerate(_POINTS if width == 2 else _TURNS)}, width
    if width == 3:
        rows = [cells for _, cells in sheet.rows if len(cells) == 3]
        words = [sum(not is_number(cells[at]) for cells in rows) for at in (0, 2)]
        if words[0] != words[1]:
            keys = ("label", *_POINTS) if words[0] > words[1] else (*_POINTS, "label")
            return {key: at for at, key in enumerate(keys)}, width
        raise InputError(f"the label may be the first column or the last; add {_HEADERS}", place)
    raise InputError(f"expected 2 to 4 columns, or {_HEADERS}; found {width}", place)


def _labels(texts: set[str]) -> dict[str, Label]:
    """Whole numbers if all are written as such, else the texts."""
    whole = all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", text) for text in texts)
    return {text: int(text) if whole else text for text in texts}


def _points(columns: dict[str, Column], separator: str, source: Source) -> Instance:
    """A tour on the complete graph, with unrounded distances."""
    value = parse_numbers(sorted(columns["x"] + columns["y"]), separator)
    points = [
        [value[x], value[y]] for (_, x), (_, y) in zip(columns["x"], columns["y"], strict=True)
    ]
    texts = [text for _, text in columns.get("label", [])] or [""] * len(points)
    texts = [text or str(row) for row, text in enumerate(texts, 1)]
    labels = list(map(_labels(set(texts)).__getitem__, texts))
    plane = make_instance(labels, [], coordinates=points).points
    costs = PointCosts(Graph.complete(labels), plane)
    return Instance(costs.graph, costs=costs, name=source.stem, problem="tour", coordinates=plane)


def _turns(columns: dict[str, Column], separator: str, source: Source) -> Instance:
    """A cover on the arcs that the turns name."""
    for key in _TURNS[:3]:
        for number in [number for number, text in columns[key] if not text][:1]:
            raise InputError(f'the cell for "{key}" is empty', f"line {number}")
    value = parse_numbers(
        [c for c in columns["cost"] if c[1].lower() not in _FORBIDDING], separator
    )
    label = _labels({text for key in _TURNS[:3] for _, text in columns[key]})
    before, via, after = ([label[text] for _, text in columns[key]] for key in _TURNS[:3])
    turns = list(zip(before, via, after, (value.get(t) for _, t in columns["cost"]), strict=True))
    arcs = {*zip(before, via, strict=True), *zip(via, after, strict=True)}
    instance = make_instance(sorted(label.values()), list(arcs), turns, name=source.stem)
    if unlisted := instance.graph.turn_count - len(turns):
        graph, node = instance.graph, {name: i for i, name in enumerate(instance.graph.labels)}
        listed = graph.find_turns(*(np.array([node[n] for n in ns]) for ns in (before, via, after)))
        first, second = (a[np.setdiff1d(np.arange(len(turns) + 1), listed)[0]] for a in graph.turns)
        example = graph.names([graph.tail[first], graph.head[first], graph.head[second]])
        fact = f"turns that are not listed cost 0: {unlisted:,} here, such as ({example})"
        warnings.warn(InputWarning(f'{source}: {fact}; the cost "inf" forbids one'), stacklevel=2)
    return instance
