"""qbound's own instance format, described in docs/formats.md."""

import json
from collections.abc import Iterator
from typing import TextIO

import numpy as np

from qbound.formats.json_text import parse_object, require_keys, with_line
from qbound.formats.source import Source
from qbound.model.arrays import Floats, Ints, Numbers
from qbound.model.build import make_instance
from qbound.model.errors import InputError
from qbound.model.instance import Instance

INSTANCE_FORMAT = "qbound/1"

_REQUIRED = ("nodes", "arcs")
_OPTIONAL = ("turns", "pairs", "format", "name", "problem", "coordinates", "source", "target")
_ROWS_AT_ONCE = 100_000


def read_json(source: Source) -> Instance:
    text = source.text()
    data = parse_object(text)
    try:
        for key in ("format", "problem"):
            if isinstance(data.get(key), str):
                data[key] = data[key].strip().lower()
        version = data.pop("format", INSTANCE_FORMAT)
        if str(version).startswith("qbound-result/"):
            raise InputError("this is a result, not an instance", "format")
        if version != INSTANCE_FORMAT:
            cause = f'this qbound reads "{INSTANCE_FORMAT}", not {json.dumps(version)}'
            raise InputError(cause, "format")
        require_keys(data, _REQUIRED, _REQUIRED + _OPTIONAL)
        given = {key: value for key, value in data.items() if value is not None or key in _REQUIRED}
        return make_instance(**{"name": source.stem, **given})
    except InputError as error:
        raise with_line(error, text) from None


def write_json(instance: Instance, stream: TextIO) -> None:
    """Write the instance with one arc, turn or pair a line. Zero costs are left out."""
    graph = instance.graph
    tail, head = graph.tail, graph.head
    labels = np.array([json.dumps(label) for label in graph.labels], dtype=object)
    counted = list(graph.labels) == list(range(graph.n))
    stream.write(f'{{\n  "format": "{INSTANCE_FORMAT}",\n  "name": {json.dumps(instance.name)},\n')
    stream.write(f'  "problem": "{instance.problem}",\n')
    stream.write(f'  "nodes": {graph.n if counted else "[" + ", ".join(labels) + "]"}')
    if instance.ends is not None:
        source, target = labels[list(instance.ends)]
        stream.write(f',\n  "source": {source},\n  "target": {target}')
    if instance.coordinates is not None:
        points = zip(*(_numbers(axis) for axis in instance.coordinates.T), strict=True)
        stream.write(f',\n  "coordinates": [[{"], [".join(map(", ".join, points))}]]')

    def table(key: str, nodes: list[Ints], cost: Floats | None) -> None:
        stream.write(f',\n  "{key}": [')
        stream.writelines(_rows(labels, nodes, cost))
        stream.write("\n  ]")

    table("arcs", [tail, head], instance.arc_cost if instance.arc_cost.any() else None)
    if instance.has_turn_costs:
        stated = instance.turn_cost != 0
        first, second = (arcs[stated] for arcs in graph.turns)
        table("turns", [tail[first], head[first], head[second]], instance.turn_cost[stated])
    if instance.has_general_costs:
        first, second, cost = instance.pairs
        table("pairs", [tail[first], head[first], tail[second], head[second]], cost)
    stream.write("\n}\n")


def _rows(labels: Numbers, nodes: list[Ints], cost: Floats | None) -> Iterator[str]:
    for start in range(0, len(nodes[0]), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        columns = [labels[column[part]].tolist() for column in nodes]
        if cost is not None:
            columns.append(_numbers(cost[part]))
        rows = "],\n    [".join(map(", ".join, zip(*columns, strict=True)))
        yield f"{',' if start else ''}\n    [{rows}]"


def _numbers(values: Floats) -> list[str]:
    """JSON for each value: whole numbers without a point, and null for infinity."""
    distinct, index = np.unique(values, return_inverse=True)
    texts = [
        "null" if value == np.inf else str(int(value)) if value.is_integer() else repr(value)
        for value in distinct.tolist()
    ]
    return list(np.array(texts, dtype=object)[index])
