"""Instances from what other Python libraries hold: arrays, data frames and networkx graphs."""

import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qbound.model.arrays import Floats
from qbound.model.build import unrouted
from qbound.model.costs.base import MAX_COST, Pairs
from qbound.model.costs.product import ProductCosts
from qbound.model.errors import InputError, suggestion
from qbound.model.graph import Graph, Label
from qbound.model.instance import Instance
from qbound.model.routing import Routing, routed

_AXES = {
    "plain": ({"x"}, {"y"}),
    "geographic": ({"lon", "lng", "long", "longitude"}, {"lat", "latitude"}),
}
_OPTIONS = ("costs", "turn_weight", "distance_weight", "max_turn", "open", "start", "end")


def from_points(
    points: Any,
    labels: Iterable[Label] | None = None,
    *,
    geographic: bool | None = None,
    edges: Iterable[Sequence[Label]] | None = None,
    problem: str = "tour",
    name: str = "points",
    **route: Any,
) -> Instance:
    """A tour through the rows of an n×2 array, or of a DataFrame.

    A DataFrame has the columns x and y, or lat and lon, and its labels in the column "label" or
    else in its index. A `geographic` array has rows (longitude, latitude) in degrees. `edges` are
    the only pairs of labels to join, both ways. `route` has the options of `read` from `costs` on.

    >>> from_points([(0, 0), (3, 0), (3, 4)], turn_weight=2)
    <Instance 'points': tour, 3 nodes, 6 arcs>
    """
    if hasattr(points, "columns"):
        points, own, spherical = _of_frame(points, geographic)
        labels, geographic = own if labels is None else labels, spherical
    array = _array(points, "points", finite=True)
    if not 1 <= array.shape[1] <= 3:
        raise InputError(f"expected a row of coordinates for each, found {array.shape}", "points")
    arcs = None if edges is None else {(a, b) for e in edges for a, b in (e[:2], e[1::-1])}
    nodes, metric = _labels(labels, len(array)), "geographic" if geographic else "plain"
    base = unrouted(nodes, arcs, name=name, problem=problem, coordinates=array, metric=metric)[0]
    return routed(base, _routing(route))


def _of_frame(frame: Any, geographic: bool | None) -> tuple[Any, Any, bool]:
    column = {str(each).strip().lower(): each for each in frame.columns}
    labels = frame[column["label"]] if "label" in column else frame.index
    found = {
        metric: [column[min(names & set(column))] for names in axes]
        for metric, axes in _AXES.items()
        if all(names & set(column) for names in axes)
    }
    if len(found) == 2 and geographic is None:
        raise InputError("it has both x and y and degrees; say geographic=True or False", "points")
    if found:
        metric = "geographic" if geographic and len(found) == 2 else next(iter(found))
        return frame[found[metric]], labels, bool(geographic) or metric == "geographic"
    if list(frame.columns) != [0, 1]:
        raise InputError('expected the columns "x" and "y", or "lat" and "lon"', "points")
    return frame, labels, bool(geographic)


def from_matrix(
    distances: Any,
    labels: Iterable[Label] | None = None,
    *,
    problem: str = "tour",
    name: str = "matrix",
    **route: Any,
) -> Instance:
    """A tour on the distances from rows to columns. The diagonal is ignored, and inf forbids.

    A DataFrame's columns are matched to its index by name. As in scipy.sparse.csgraph, a sparse
    matrix has only the arcs that it stores. A condensed vector from `pdist` is taken too.
    """
    if hasattr(distances, "columns"):
        if set(distances.columns) == set(distances.index):
            distances = distances[list(distances.index)]
        elif list(distances.columns) != list(range(len(distances.columns))):
            if list(distances.index) != list(range(len(distances))):
                raise InputError("its rows and columns have different labels", "distances")
            distances = distances.set_axis(distances.columns)
        labels = distances.index if labels is None else labels
    if hasattr(distances, "tocoo"):
        n, (tail, head, cost) = (
            _side(distances.shape, "distances"),
            _entries(distances, "distances"),
        )
        kept = tail != head
        graph, cost = Graph(_labels(labels, n), tail[kept], head[kept]), cost[kept]
    else:
        matrix = _array(_unpacked(distances), "distances", diagonal=False)
        graph = Graph.complete(_labels(labels, _side(matrix.shape, "distances")))
        cost = matrix[graph.tail, graph.head]
    return routed(Instance(graph, cost, name=name, problem=problem), _routing(route))


def _unpacked(distances: Any) -> Any:
    if getattr(distances, "ndim", 2) != 1:
        return distances
    n = math.isqrt(2 * len(distances)) + 1
    if n * (n - 1) != 2 * len(distances):
        raise InputError("a condensed matrix has n(n−1)/2 entries", "distances")
    matrix = np.zeros((n, n), dtype=distances.dtype)
    matrix[np.triu_indices(n, 1)] = distances
    return matrix + matrix.T


def from_matrices(flow: Any, distance: Any, *, name: str = "qap") -> Instance:
    """The QAP of scipy.optimize.quadratic_assignment: p costs Σ flow[i, k]·distance[p[i], p[k]].

    A result's `solution` is p, counted from 0.
    """
    a, b = _array(flow, "flow", finite=True), _array(distance, "distance", finite=True)
    if (n := _side(a.shape, "flow")) != _side(b.shape, "distance"):
        raise InputError(f"the two matrices have the sizes {len(a)} and {len(b)}", "distance")
    costs = ProductCosts(Graph.complete(range(n), loops=True), a, b)
    return Instance(costs.graph, costs=costs, name=name, problem="assignment")


def from_quadratic(
    arcs: Iterable[Sequence[Label]],
    Q: Any,
    c: Any = None,
    *,
    nodes: int | Sequence[Label] | None = None,
    problem: str = "cover",
    source: Label | None = None,
    target: Label | None = None,
    name: str = "quadratic",
) -> Instance:
    """min xᵀQx + cᵀx, where x[e] chooses `arcs[e]`. Q is dense or sparse, and inf forbids.

    Without `nodes`, the labels are those of the arcs: sorted if all are numbers, and else in order
    of appearance.
    """
    rows = [list(arc) for arc in (arcs.tolist() if isinstance(arcs, np.ndarray) else arcs)]
    for index in [k for k, row in enumerate(rows) if len(row) != 2][:1]:
        raise InputError("expected (tail, head)", f"arcs[{index}]")
    if nodes is None:
        nodes = list(dict.fromkeys(itertools.chain(*rows)))
        nodes = nodes if any(isinstance(node, str) for node in nodes) else sorted(nodes)
    base = unrouted(nodes, rows, name=name, source=source, target=target)[0]
    graph, number = base.graph, {label: node for node, label in enumerate(base.graph.labels)}
    arc = graph.find_arcs(*np.array([[number[a], number[b]] for a, b in rows]).reshape(-1, 2).T)
    matrix = Q if hasattr(Q, "tocoo") else _array(Q, "Q")
    linear = np.zeros(graph.m) if c is None else _array([c], "c")[0]
    if (*matrix.shape, len(linear)) != (graph.m,) * 3:
        raise InputError(f"{graph.m} arcs need a Q of {graph.m}×{graph.m}, and as many in c", "Q")
    first, second, cost = _entries(matrix, "Q")
    pairs = Pairs(arc[first], arc[second], cost)
    pairs = pairs.select(np.argsort(pairs.first * graph.m + pairs.second))
    turning, turns = graph.head[pairs.first] == graph.tail[pairs.second], None
    if turning.any():
        graph.require_turn_memory()
        turns = np.zeros(graph.turn_count)
        turns[graph.turn_index(pairs.first[turning], pairs.second[turning])] = pairs.cost[turning]
    instance = base.with_costs(linear[np.argsort(arc)], turns, pairs.select(~turning))
    return instance.with_problem(problem)


def from_networkx(
    G: Any,
    *,
    weight: str | Callable[[Any, Any, dict[str, Any]], float | None] | None = "weight",
    turn_cost: Callable[[Any, Any, Any], float | None] | None = None,
    color: str | None = None,
    reload_cost: float | Mapping[tuple[Any, Any], float] | Callable[[Any, Any], float] = 1,
    pos: str | Mapping[Any, Sequence[float]] | None = None,
    problem: str = "tour",
    source: Hashable | None = None,
    target: Hashable | None = None,
    **route: Any,
) -> Instance:
    """The instance on a networkx graph. An undirected edge can be taken both ways.

    `weight` is an edge attribute or a function (u, v, data), as in networkx. An edge without that
    attribute costs 1, as there, unless none has it. `turn_cost(u, v, w)` prices the turn at v.
    `color` names an edge attribute, a change of which costs `reload_cost`: a number, a function, or
    a mapping from pairs in either order. A function forbids by returning None or inf.

    `pos` gives coordinates, for pictures and for the weights in `route`. A node that is no string
    or whole number is labelled by its `str`.
    """
    if not hasattr(G, "is_multigraph"):
        raise TypeError(f"from_networkx takes a networkx graph, not {type(G).__name__}")
    if G.is_multigraph():
        raise InputError("parallel edges are not supported; choose one of each, with nx.DiGraph(G)")
    label = dict(zip(G, _labels(G, len(G)), strict=True))
    edges = [(u, v, data) for u in G for v, data in G[u].items()]
    default = int(any(weight in data for *_, data in edges))
    arcs = [
        (label[u], label[v], _cost(weight(u, v, d) if callable(weight) else d.get(weight, default)))
        for u, v, d in edges
    ]
    prices = [] if turn_cost is None else [turn_cost]
    prices += [] if color is None else [_reload(G, color, reload_cost)]
    turns = []
    for u, v, w in ((a, b, c) for a, b, _ in edges if prices for c in G[b]):
        costs = [_cost(price(u, v, w)) for price in prices]
        turns.append(
            (label[u], label[v], label[w], None if None in costs else sum(costs[1:], costs[0]))
        )
    points = None
    if pos is not None:
        place = (
            {u: data.get(pos) for u, data in G.nodes(data=True)} if isinstance(pos, str) else pos
        )
        points = _array([place.get(node) for node in G], "pos", finite=True)
    first, last = (label.get(node, node) for node in (source, target))
    name, nodes = str(G.name or "graph"), list(label.values())
    base = unrouted(nodes, arcs, turns, (), name, problem, points, first, last)[0]  # type: ignore[arg-type]
    routing = _routing(route)
    if routing.weights and prices:
        raise InputError("weights on the points would replace the turn costs; give one of the two")
    start, end = (label.get(node, node) for node in (routing.start, routing.end))
    return routed(base, replace(routing, start=start, end=end))


def _cost(value: Any) -> Any:
    return None if value is None or value == math.inf else value


def _reload(G: Any, color: str, prices: Any) -> Callable[[Any, Any, Any], Any]:
    for u, v in [(u, v) for u, v, data in G.edges(data=True) if color not in data][:1]:
        raise InputError(f'the edge ({u}, {v}) has no "{color}"', "color")

    def price(u: Any, v: Any, w: Any) -> Any:
        a, b = G[u][v][color], G[v][w][color]
        if callable(prices):
            return prices(a, b)
        if not isinstance(prices, Mapping):
            return prices * (a != b)
        if a != b and (a, b) not in prices and (b, a) not in prices:
            raise InputError(f"it has no cost for a change from {a!r} to {b!r}", "reload_cost")
        return prices.get((a, b), prices.get((b, a), 0))

    return price


def _routing(options: dict[str, Any]) -> Routing:
    for key in options.keys() - set(_OPTIONS):
        raise TypeError(f'unknown option "{key}"; {suggestion(key, _OPTIONS)}')
    return Routing(**options)


def _labels(labels: Iterable[Any] | None, n: int) -> Sequence[Label]:
    if labels is None:
        return unrouted(n, [])[0].graph.labels
    plain = [each.item() if isinstance(each, np.generic) else each for each in labels]
    if len(plain) != n:
        raise InputError(f"expected {n}, found {len(plain)}", "labels")
    return unrouted([x if type(x) in (int, str) else str(x) for x in plain], [])[0].graph.labels


def _side(shape: tuple[int, ...], key: str) -> int:
    if shape[0] != shape[1] or shape[0] == 0:
        raise InputError(f"expected a square matrix, found the shape {shape}", key)
    return shape[0]


def _array(values: Any, key: str, finite: bool = False, diagonal: bool = True) -> Floats:
    """A copy in doubles, with two axes. A whole number between two doubles becomes the lower."""
    try:
        given = np.asarray(values.toarray() if hasattr(values, "toarray") else values)
        if given.ndim != 2 or given.dtype.kind not in "biufO":
            raise TypeError
        array = given.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError("expected real numbers, in rows of equal length", key) from None
    if not diagonal:
        np.fill_diagonal(array, 0)
    usable = (np.abs(array) <= MAX_COST) | ((array == np.inf) & (not finite))
    for row, column in np.argwhere(~usable)[:1]:
        cause = f"expected a number up to ±{MAX_COST:g}, found {array[row, column]}"
        raise InputError(cause, f"{key}[{row}, {column}]")
    if given.dtype.kind != "f" and (large := np.abs(array) >= 2**53).any():
        above = array[large].astype(object) > given[large].astype(object)
        array[large] = np.where(above, np.nextafter(array[large], -np.inf), array[large])
    return array


def _entries(matrix: Any, key: str) -> Pairs:
    """Those that a sparse matrix stores, with repeats added up, or an array's nonzero ones."""
    if not hasattr(matrix, "tocoo"):
        first, second = np.nonzero(matrix)
        return Pairs(first, second, matrix[first, second])
    stored = matrix.tocoo(copy=True)
    stored.sum_duplicates()
    order = np.lexsort((stored.col, stored.row))
    first, second = (each[order].astype(np.int64) for each in (stored.row, stored.col))
    return Pairs(first, second, _array([stored.data[order]], key)[0])
