"""Reading an instance in any format, recognised by content, and writing instances and results."""

import os
from pathlib import Path

import numpy as np

from qbound.formats.aqtsp import read_aqtsp
from qbound.formats.atomic import atomic_text
from qbound.formats.csv_instance import read_csv
from qbound.formats.grid import read_grid
from qbound.formats.instance_json import read_json, write_json
from qbound.formats.qaplib import read_qaplib
from qbound.formats.qccp import read_qccp
from qbound.formats.recognition import recognise
from qbound.formats.result_json import write_result
from qbound.formats.source import Source
from qbound.formats.thesis import read_thesis, with_linear_costs
from qbound.formats.tsplib import read_tsplib
from qbound.formats.tsplib_tour import write_tour
from qbound.model.costs.geometry import ANGLE_COSTS
from qbound.model.costs.points import PointCosts
from qbound.model.errors import InputError, suggestion
from qbound.model.instance import Instance
from qbound.model.result import Result

READERS = {
    "json": read_json,
    "qccp": read_qccp,
    "aqtsp": read_aqtsp,
    "tsplib": read_tsplib,
    "thesis": read_thesis,
    "qaplib": read_qaplib,
    "csv": read_csv,
    "grid": read_grid,
}
COSTS = ("distance", *ANGLE_COSTS)


def read(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    problem: str | None = None,
    costs: str | None = None,
    linear: str | os.PathLike[str] | None = None,
) -> Instance:
    """Read an instance from a plain or gzipped file.

    `format` overrides recognition by content, and `problem` the problem that the file implies.
    `costs` takes the costs from the file's points: `distance`, `angle` or `angle-distance`.
    `linear` names a file with an n×n matrix of arc costs to add.
    Raises InputError, which names the file, the place and the cause.
    """
    matrix = None if linear is None else Source(Path(linear))
    return read_source(Source(Path(path)), format, problem, costs, matrix)


def read_source(
    source: Source,
    format: str | None = None,
    problem: str | None = None,
    costs: str | None = None,
    linear: Source | None = None,
) -> Instance:
    with source.blamed():
        for name, value, known in (("format", format, READERS), ("costs", costs, COSTS)):
            if value is not None and value not in known:
                raise InputError(f'unknown {name} "{value}"; {suggestion(value, known)}')
        format = format or recognise(source)
        instance = READERS[format](source)
        if costs is not None and (costs, format) != ("distance", "tsplib"):
            instance = _with_point_costs(instance, costs)
        if linear is not None:
            instance = with_linear_costs(instance, linear)
        return instance if problem is None else instance.with_problem(problem)


def _with_point_costs(instance: Instance, costs: str) -> Instance:
    points, graph = instance.coordinates, instance.graph
    if points is None or (costs != "distance" and points.shape[1] != 2):
        raise InputError(f'the costs "{costs}" need points in the plane, and this file has none')
    if np.abs(points).max() > 1e50:
        raise InputError("coordinates beyond ±1e50 give no usable costs")
    barred = None
    if not isinstance(instance.costs, PointCosts):
        barred = np.where(np.isinf(instance.arc_cost), np.inf, 0.0)
    return instance.priced(PointCosts(graph, points, angles=ANGLE_COSTS.get(costs), extra=barred))


def write(
    item: Instance | Result, path: str | os.PathLike[str], instance: Instance | None = None
) -> None:
    """Save an instance, or a result with its certificate, as JSON. A `.gz` name compresses it.

    A name that ends in `.tour` gets the result's solution alone, as a TSPLIB tour file.
    That numbers the nodes, so it needs the `instance` if they have names.
    """
    if not isinstance(item, Instance | Result):
        raise TypeError(f"write takes an Instance or a Result first, not {type(item).__name__}")
    with atomic_text(path) as stream:
        if isinstance(item, Instance):
            write_json(item, stream)
        elif str(path).lower().endswith(".tour"):
            write_tour(item, stream, instance)
        else:
            write_result(item, stream)
