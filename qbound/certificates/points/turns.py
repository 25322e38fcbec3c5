"""The certificate for a tour of points that lists some edges, and so can use cuts and a turn limit.

Each listed edge has its own price f at each of its ends. Between listed edges, every allowed turn
is tested: it must cost at least the two prices, once the cuts are moved into the costs. What a
point falls short by comes off the bound. All other edges get their prices from their directions,
as `prices` explains, and `bound` does the rest.

A cut keeps only its terms on listed edges. That weakens a detour cut and leaves it valid. A
triangle whose edge is not listed loses all its terms, a modular cut loses that edge's label, and an
odd cycle must be on listed edges. A cut is applied to a tour and to its reverse, as in `space`.
"""

import math

import numpy as np

from qbound.certificates.cuts import Cut, heaviest, weighted_cuts
from qbound.certificates.exact import integers, total
from qbound.certificates.points.bound import LARGEST, ROUNDING, Evaluation, bound_at, kd_tree_of
from qbound.certificates.points.kd_tree import KdTree, measure
from qbound.certificates.points.prices import Prices
from qbound.certificates.space import Space
from qbound.model import (
    Certificate,
    Floats,
    Graph,
    Instance,
    Ints,
    PointCosts,
    group_min,
    starts_of,
)
from qbound.support import CheckError

_FAMILIES = ("triangle", "detour", "edge-cycle", "edge-modular")
_MOST_WEIGHT = 1 << 58  # of all cuts together, so that no sum overflows


def turn_space(costs: PointCosts, n: int, ends: Ints) -> tuple[Space, Floats]:
    """The variables on these edges between n nodes, and what each allowed turn's angle costs.

    The edges are in order, each with its lower end first.
    """
    graph = Graph.of_edges(range(n), ends, both_ways=True)
    first, second = graph.turns
    turns = np.flatnonzero(graph.tail[first] < graph.head[second])
    angle = costs.turning(*graph.ends(first[turns]), graph.head[second[turns]])
    allowed, arcs = angle <= costs.sharpest, np.flatnonzero(graph.tail < graph.head)
    space = Space(Instance(graph, problem="tour"), True, arcs, turns[allowed])
    return space, angle[allowed] * (costs.angles.angle if costs.angles else 0)


def turn_certificate(
    ends: Ints, potential: Floats, value: Floats, cuts: dict[Cut, float], precision: float
) -> Certificate:
    """With each number rounded by about `precision`. `value` has the price at each port."""
    weights = np.array(list(cuts.values()))
    together = heaviest((cut.family, weight) for cut, weight in cuts.items())
    largest = max(np.abs(potential).max(), np.abs(value).max(), together / 32)
    exponent = max(math.frexp(precision)[1] - 1, math.frexp(largest)[1] - 51, -1000)
    nodes, values, weights = (
        np.rint(np.ldexp(each, -exponent)).astype(np.int64) for each in (potential, value, weights)
    )
    return {
        "kind": "point-turns",
        "exponent": exponent,
        "nodes": nodes,
        "edges": ends.ravel(),
        "values": values,
        "cuts": [[cut.family, list(cut.nodes)] for cut in cuts],
        "cut_multipliers": weights,
    }


def evaluate_turns(instance: Instance, certificate: Certificate) -> tuple[Evaluation, Prices]:
    """The bound, and the prices that it comes from."""
    kd_tree, costs = kd_tree_of(instance), instance.costs
    if instance.problem != "tour" or not isinstance(costs, PointCosts) or kd_tree.n < 4:
        raise CheckError("the certificate is for tours of four points or more")
    exponent = int(integers(certificate, "exponent", (), -1000, 400))
    potential = np.ldexp(integers(certificate, "nodes", (kd_tree.n,), -LARGEST, LARGEST), exponent)
    space, turn_cost = turn_space(costs, kd_tree.n, ends := _ends(certificate, kd_tree.n))
    value = np.ldexp(
        integers(certificate, "values", (2 * space.edges,), -LARGEST, LARGEST), exponent
    )
    charges, constant = _charges(space, certificate)
    on_edges, on_turns = np.split(np.ldexp(charges, exponent), [space.edges])
    slack = turn_cost + on_turns - value[space.ports[0]] - value[space.ports[1]]
    short = np.minimum(group_min(slack, space.turn_node, space.n, 0.0), 0.0)
    price = value + np.repeat(on_edges, 2) / 2
    prices = _listed_prices(kd_tree, ends, potential, value, price)._replace(
        sharpest=costs.sharpest / math.pi
    )
    constants = np.r_[short, math.ldexp(constant, exponent)]
    sizes = np.abs(np.r_[constants, value, on_edges]).sum() + np.abs(on_turns).sum()
    return bound_at(instance, prices, True, np.append(constants, -ROUNDING * sizes)), prices


def _listed_prices(
    kd_tree: KdTree, ends: Ints, potential: Floats, value: Floats, price: Floats
) -> Prices:
    """The same numbers in the k-d tree's order, with each port's direction."""
    ends = np.argsort(kd_tree.order)[ends]
    _, lines, signs = measure(kd_tree.geometry, ends)
    direction = np.where(signs == 0, np.nan, lines + (signs < 0)).ravel()
    order = np.argsort(nodes := ends.ravel(), kind="stable")
    start = starts_of(np.bincount(nodes, minlength=kd_tree.n))
    corners = (direction[order], value[order], nodes[order ^ 1], price[order])
    return Prices(potential[kd_tree.order], start, *corners)


def _ends(certificate: Certificate, n: int) -> Ints:
    ends = integers(certificate, "edges", (-1,), 0, n - 1)
    ends = ends.reshape(-1, 2) if len(ends) % 2 == 0 else ends[:0]
    if len(ends) == 0 or np.any(ends[:, 0] >= ends[:, 1]) or np.any(np.diff(ends @ (n, 1)) <= 0):
        raise CheckError('the certificate\'s "edges" must be pairs of points, in order')
    return ends


def _charges(space: Space, certificate: Certificate) -> tuple[Ints, int]:
    """What the cuts add to each variable's cost, and to a tour's."""
    cuts, weights = weighted_cuts(space.instance, certificate, _FAMILIES, _MOST_WEIGHT)
    rings = [node for family, nodes in cuts if family == "edge-cycle" for node in nodes]
    if np.any(space.instance.graph.find_arcs(*np.array(rings, np.int64).reshape(-1, 3).T[:2]) < 0):
        raise CheckError("an odd cycle of the certificate has an edge that is not listed")
    row, variables, values, rhs = space.rows(cuts)
    charges = np.zeros(space.size, np.int64)
    np.add.at(charges, variables, values * weights[row])
    return charges, -total(weights.astype(object) * rhs)
