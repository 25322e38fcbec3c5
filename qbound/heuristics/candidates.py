"""Choosing the few arcs at each node on which the heuristic works."""

import numpy as np

from qbound.model.arrays import Bools, Floats, group_min, segment_min
from qbound.model.costs.geometry import lengths
from qbound.model.instance import Instance
from qbound.model.limits import Clock
from qbound.relaxations.turns.descent import Descent
from qbound.relaxations.turns.lp import TurnLp

_DIRECTIONS = 512  # bins for the headings at a node: finer ones rank arcs no better
# Balancing takes this many updates of an arc in all, about a second, in at most so many steps.
_BALANCING_WORK, _MOST_BALANCING_STEPS = 1.2e8, 400
# First-order steps, and the gap, after which reduced costs rank the turns well enough.
_DESCENT_STEPS, _DESCENT_GAP = 500, 1e-3


def candidate_arcs(instance: Instance, per_node: int, clock: Clock) -> Bools:
    """The most promising arcs out of and into each node."""
    graph = instance.graph
    if graph.m <= per_node * graph.n:
        return np.ones(graph.m, dtype=bool)
    if instance.angles is not None:
        score = _angle_scores(instance, clock)
    elif instance.has_turn_costs:
        lp, reduced = reduced_turn_costs(instance, clock)
        score = segment_min(reduced, lp.arc_start, np.inf) + group_min(
            reduced, lp.second, graph.m, np.inf
        )
    else:
        score = instance.arc_cost
    # Many arcs may tie, and their order in the file must not crowd them on a few nodes.
    noise = np.random.default_rng(0).random(graph.m)
    kept = np.zeros(graph.m, dtype=bool)
    for ends, starts in ((graph.tail, graph.out_start), (graph.head, graph.in_start)):
        order = np.lexsort((noise, score, ends))
        kept[order[np.arange(graph.m) - starts[ends[order]] < per_node]] = True
    return kept


def reduced_turn_costs(instance: Instance, clock: Clock) -> tuple[TurnLp, Floats]:
    """LBB1's columns, and their reduced costs at a rough optimum."""
    lp = TurnLp(instance, skew=False)
    descent = Descent(lp)
    while descent.steps < _DESCENT_STEPS and descent.gap > _DESCENT_GAP and not clock.expired:
        descent.stage(clock)
    return lp, lp.price(descent.best)[1]


def _angle_scores(instance: Instance, clock: Clock) -> Floats:
    """Minus the log of each arc's flow in a smoothed LBB1, with no table of turns.

    Each node takes its turns with Gibbs weights, and potentials are balanced until both ends of an
    arc agree on its flow. A turn's weight depends only on two directions, so with the directions in
    bins the sum over all of a node's turns is one small matrix product.
    """
    assert instance.angles is not None
    graph, n = instance.graph, instance.n
    vectors = instance.points[graph.head] - instance.points[graph.tail]
    direction = np.rint(np.arctan2(vectors[:, 1], vectors[:, 0]) / (2 * np.pi) * _DIRECTIONS)
    place = graph.tail * _DIRECTIONS + direction.astype(np.int64) % _DIRECTIONS
    cost = (instance.angles.length * lengths(vectors) + np.minimum(instance.arc_cost, 1e200)) / 2
    reverse = graph.reverse_arc
    if np.any(reverse < 0):
        return lengths(vectors)
    bins = np.arange(_DIRECTIONS)
    turning = np.abs(np.abs(bins[:, None] - bins) * (2 * np.pi / _DIRECTIONS) - np.pi)
    nearest = float(np.median(segment_min(cost, graph.out_start, 0.0)))
    final = 0.4 * instance.angles.angle / np.sqrt(n) + 0.25 * nearest

    steps = int(
        np.clip(_BALANCING_WORK / (graph.m + n * _DIRECTIONS / 4), 20, _MOST_BALANCING_STEPS)
    )
    shift, velocity, score = np.zeros(graph.m), np.zeros(graph.m), lengths(vectors)
    kernel = np.exp(-np.minimum(instance.angles.angle * turning / final, 200))
    for _ in range(steps):
        if clock.expired:
            break
        energy = (cost + shift) / final
        energy -= segment_min(energy, graph.out_start, 0.0)[graph.tail]
        binned = np.bincount(place, np.exp(-np.minimum(energy, 200)), n * _DIRECTIONS).reshape(
            n, -1
        )
        partners = binned @ kernel
        own = (
            energy
            - np.log(partners / (partners * binned).sum(axis=1, keepdims=True)).ravel()[place]
        )
        score = own + own[reverse]
        velocity = 0.7 * velocity + final * 0.3 * (own[reverse] - own)
        shift += velocity
    return score
