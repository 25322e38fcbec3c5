"""TSPLIB instances (Reinelt), symmetric and asymmetric, with coordinates or explicit weights."""

import numpy as np

from qbound.formats.source import Source
from qbound.formats.tsplib_text import Section, TsplibText, parse_tsplib
from qbound.model.arrays import Floats
from qbound.model.costs.metrics import TSPLIB_METRICS
from qbound.model.costs.points import PointCosts
from qbound.model.errors import InputError
from qbound.model.graph import Graph
from qbound.model.instance import Instance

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
        return Instance(graph, cost, name=source.stem, problem="tour", coordinates=points)
    labels, points = _points(text.section("NODE_COORD_SECTION"), n, _AXES[kind])
    costs = PointCosts(Graph.complete(labels), points, TSPLIB_METRICS[kind.partition("_")[0]])
    return Instance(costs.graph, costs=costs, name=source.stem, problem="tour", coordinates=points)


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
    return numbers.astype(np.int64).tolist(), rows[order, 1:]


def _weights(text: TsplibText, n: int) -> Floats:
    layout = text.choice("EDGE_WEIGHT_FORMAT", _LAYOUTS)
    section = text.section("EDGE_WEIGHT_SECTION")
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
