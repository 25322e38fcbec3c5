"""TSPLIB instances (Reinelt), symmetric and asymmetric, with coordinates or explicit weights."""

from collections.abc import Callable

import numpy as np

from qbound.formats.source import Source
from qbound.formats.tsplib_text import Section, TsplibText, parse_tsplib
from qbound.model.arrays import Floats
from qbound.model.errors import InputError
from qbound.model.geometry import lengths
from qbound.model.graph import Graph
from qbound.model.instance import Instance


def _nearest(values: Floats) -> Floats:
    return np.floor(values + 0.5)


def _geographical(a: Floats, b: Floats) -> Floats:
    """Kilometres between points in degrees.minutes, with TSPLIB's own π and Earth."""
    a, b = (3.141592 * (np.trunc(x) + 5 * (x - np.trunc(x)) / 3) / 180 for x in (a, b))
    longitude, latitude, total = (
        np.cos(a[:, 1] - b[:, 1]),
        np.cos(a[:, 0] - b[:, 0]),
        np.cos(a[:, 0] + b[:, 0]),
    )
    cosine = 0.5 * ((1 + longitude) * latitude - (1 - longitude) * total)
    return np.asarray(np.floor(6378.388 * np.arccos(np.clip(cosine, -1, 1)) + 1))


def _xray(speeds: tuple[float, float, float]) -> Callable[[Floats, Floats], Floats]:
    """The time that the slowest of three motors needs; the first one turns full circle."""

    def distance(a: Floats, b: Floats) -> Floats:
        moves = np.abs(a - b)
        moves[:, 0] = np.minimum(moves[:, 0], np.abs(moves[:, 0] - 360))
        return _nearest(100 * (moves / speeds).max(axis=1))

    return distance


_METRICS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "EUC": lambda a, b: _nearest(lengths(a - b)),
    "MAN": lambda a, b: _nearest(np.abs(a - b).sum(axis=1)),
    "MAX": lambda a, b: _nearest(np.abs(a - b).max(axis=1)),
    "CEIL": lambda a, b: np.ceil(lengths(a - b)),
    "ATT": lambda a, b: np.ceil(np.sqrt(((a - b) ** 2).sum(axis=1) / 10)),
    "GEO": _geographical,
    "XRAY1": _xray((1, 1, 1)),
    "XRAY2": _xray((1.25, 1.5, 1.15)),
}
_AXES = {
    **dict.fromkeys(("EUC_2D", "MAN_2D", "MAX_2D", "CEIL_2D", "ATT", "GEO"), 2),
    **dict.fromkeys(("EUC_3D", "MAN_3D", "MAX_3D", "XRAY1", "XRAY2"), 3),
}
_LAYOUTS = (
    "FULL_MATRIX",
    *(
        f"{side}{diagonal}_{way}"
        for side in ("UPPER", "LOWER")
        for diagonal in ("", "_DIAG")
        for way in ("ROW", "COL")
    ),
)


def read_tsplib(source: Source) -> Instance:
    text = parse_tsplib(source.text(errors="replace"))
    if "TOUR_SECTION" in text.sections:
        raise InputError(
            "this is a tour, not an instance", f"line {text.sections['TOUR_SECTION'].start}"
        )
    text.choice("TYPE", ("TSP", "ATSP"), "TSP")
    n, kind = text.dimension(), text.choice("EDGE_WEIGHT_TYPE", ("EXPLICIT", *_AXES))
    if kind == "EXPLICIT":
        matrix, graph = _weights(text, n), Graph.complete(range(1, n + 1))
        cost, points = matrix[graph.tail, graph.head], None
        for name in {"NODE_COORD_SECTION", "DISPLAY_DATA_SECTION"} & set(text.sections):
            axes = 3 if len(text.sections[name].numbers()) == 4 * n else 2
            points = _points(text.sections[name], n, axes)[1]
    else:
        labels, points = _points(text.section("NODE_COORD_SECTION"), n, _AXES[kind])
        graph = Graph.complete(labels)
        cost = _METRICS[kind.partition("_")[0]](points[graph.tail], points[graph.head])
    return Instance(graph, cost, name=source.stem, problem="tour", coordinates=points)


def _points(section: Section, n: int, axes: int) -> tuple[list[int], Floats]:
    """The nodes' numbers in order, and their points."""
    rows = section.numbers(n * (1 + axes)).reshape(n, 1 + axes)
    order = np.argsort(rows[:, 0], kind="stable")
    numbers = rows[order, 0]
    wrong = order[
        (numbers != np.floor(numbers))
        | (np.abs(numbers) > 1e15)
        | (np.diff(numbers, prepend=np.nan) == 0)
    ]
    if len(wrong):
        cause = f"node numbers must be whole and distinct; found {rows[wrong[0], 0]:g}"
        raise section.error(wrong[0] * (1 + axes), cause)
    return [int(number) for number in numbers], rows[order, 1:]


def _weights(text: TsplibText, n: int) -> Floats:
    layout, section = (
        text.choice("EDGE_WEIGHT_FORMAT", _LAYOUTS),
        text.section("EDGE_WEIGHT_SECTION"),
    )
    if layout == "FULL_MATRIX":
        return section.numbers(n * n).reshape(n, n)
    gap = 0 if "DIAG" in layout else 1
    values = section.numbers(n * (n + 1) // 2 - gap * n)
    # The columns of one triangle are the rows of the other.
    upper = layout.startswith("UPPER") == layout.endswith("ROW")
    rows, columns = np.triu_indices(n, gap) if upper else np.tril_indices(n, -gap)
    matrix = np.zeros((n, n))
    matrix[rows, columns] = matrix[columns, rows] = values
    return matrix
