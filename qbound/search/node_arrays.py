"""`node_kernel.descend` in scipy, for a first run that is still compiling it."""

from typing import Any

import numpy as np

from qbound.model.arrays import Ints, Numbers, group_min

WEIGHT = 1.5  # of the dual step against the primal one, for costs in units of their scale

Columns = tuple[Numbers, Numbers, Numbers]  # each port's node, and each turn's ports and cost
Rows = tuple[Ints, Ints, Numbers, Numbers, Numbers]  # starts, variables, values, sides and floors


def descend(
    columns: Columns,
    rows: Rows,
    live: Numbers,
    primal: Numbers,
    dual: Numbers,
    steps: int,
    reach: float,
) -> tuple[float, float]:
    (port_node, ports, cost), (rhs, floor) = columns, rows[3:]
    links, node, cost = len(port_node) // 2, port_node[ports[live, 0]], cost[live]
    n = len(dual) - links - len(rhs)
    matrix = _matrix(node, ports[live], live, rows, n, links, links + len(primal))
    constant = np.r_[np.ones(n), np.zeros(links), -rhs].astype(np.float32)
    lowest = np.r_[np.full(n + links, -np.inf), floor].astype(np.float32)

    reduced = cost + matrix @ dual
    working = (primal[live] > 0) | (reduced - group_min(reduced, node, n, 1e30)[node] <= reach)
    part, own, start = matrix[np.flatnonzero(working)], cost[working], primal[live[working]]
    across, sizes = part.T.tocsr(), abs(part)
    tau, sigma = 1 / (WEIGHT * sizes.sum(axis=1)), WEIGHT / np.maximum(sizes.sum(axis=0), 1)
    x, y, point = start, dual, (start, dual)
    for step in range(steps):
        reflected = 2 * (near := np.maximum(x - tau * (own + part @ y), 0)) - x
        point = near, np.maximum(y + sigma * (across @ reflected + constant), lowest)
        share = (step + 1) / (step + 2)
        x, y = start + share * (reflected - start), dual + share * (2 * point[1] - y - dual)
    primal[live[working]], dual[:] = point[0] * (point[0] > 1e-6), point[1]

    reduced, base = cost + matrix @ dual, float(constant @ dual.astype(np.float64))
    least = group_min(reduced, node, n, 1e30).sum(dtype=np.float64)
    return base + float(reduced @ primal[live]), base + float(least)


def _matrix(
    node: Ints, ports: Numbers, live: Numbers, rows: Rows, n: int, links: int, size: int
) -> Any:
    """A row for each live turn: what each entry of the dual adds to its cost."""
    from scipy.sparse import csr_array, hstack

    def of_turns(places: Numbers, values: Numbers, width: int) -> Any:
        start = np.arange(len(live) + 1) * places.shape[1]
        entries = np.broadcast_to(values, places.shape).ravel().astype(np.float32)
        return csr_array((entries, places.ravel(), start), shape=(len(live), width))

    start, variable, value, rhs, _ = rows
    signs = np.c_[-np.ones(len(live)), 1 - 2.0 * (ports & 1)]
    own = of_turns(np.c_[node, n + (ports >> 1)], signs, n + links)
    variables = of_turns(np.c_[ports >> 1, links + live], np.array([0.5, 0.5, 1]), size)
    cuts = csr_array((value, variable, start), shape=(len(rhs), size))
    return hstack([own, variables @ cuts.T], format="csr")
