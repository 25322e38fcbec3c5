"""Point sets with awkward layouts, and their optima by enumeration."""

import itertools
from fractions import Fraction

import numpy as np

import qbound
from qbound.model.costs.geometry import ANGLE_COSTS
from qbound.model.costs.points import PointCosts
from qbound.model.graph import Graph

LAYOUTS = {
    "uniform": lambda rng, n: rng.uniform(0, 500, (n, 2)),
    "collinear": lambda rng, n: np.outer(rng.permutation(3 * n)[:n], [30, 10]),
    "lattice": lambda rng, n: 40 * np.c_[np.divmod(rng.permutation(2 * n)[:n], 4)],
    "clustered": lambda rng, n: rng.normal(size=(n, 2)) + 300 * rng.integers(0, 2, (n, 2)),
    "far away": lambda rng, n: 1e12 + rng.uniform(0, 500, (n, 2)),
    "huge": lambda rng, n: rng.uniform(-1e40, 1e40, (n, 2)),
    "tiny": lambda rng, n: rng.uniform(0, 1e-9, (n, 2)),
    "repeated": lambda rng, n: 50 * rng.integers(0, 1 + int(n**0.5), (n, 2)),
}


def point_instance(layout, seed, n, costs, problem):
    points = LAYOUTS[layout](np.random.default_rng(seed), n).astype(float)
    formula = PointCosts(Graph.complete(range(n)), points, angles=ANGLE_COSTS.get(costs))
    return qbound.Instance(formula.graph, costs=formula, problem=problem, coordinates=points)


def brute_optimum(instance):
    """On the listed costs, in exact fractions."""
    graph, nodes = instance.graph, np.arange(instance.n)
    successors = np.array([p for p in itertools.permutations(nodes) if np.all(p != nodes)])
    if instance.problem == "tour":
        orders = np.array([(0, *p) for p in itertools.permutations(nodes[1:])])
        successors = np.take_along_axis(np.roll(orders, -1, 1), np.argsort(orders), 1)
    arcs = graph.find_arcs(nodes, successors)
    turns = graph.turn_index(arcs, np.take_along_axis(arcs, successors, 1))
    paid = np.c_[instance.arc_cost[arcs], instance.turn_cost[turns]]
    totals = paid.sum(axis=1)
    return min(
        sum(map(Fraction, row)) for row in paid[totals <= totals.min() * (1 + 1e-9)].tolist()
    )
