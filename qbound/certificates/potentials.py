"""The certificate of LBB1: a potential on each arc.

A cover takes one turn (e, f) at each node, and each of its arcs is once first and once second.
So, for any potentials u and any w with w(e, f) = −w(f, e) on 2-cycles, its cost is at least

    Σ over nodes of the least  q(e, f) + c(e) − u(e) + u(f) − w(e, f)  among the node's turns.
"""

from fractions import Fraction

import numpy as np

from qbound.certificates.exact import FORBIDDEN, Grid, total
from qbound.model.arrays import Floats, Numbers, group_min, segment_min
from qbound.model.instance import Instance
from qbound.model.relaxation import live_arcs
from qbound.model.result import Certificate


def general_charges(instance: Instance, pair_cost: Numbers) -> Numbers:
    """For each arc, the most that its negative general costs can save: one partner a head."""
    first, second, _ = instance.pairs
    negative = pair_cost < 0
    keys = first[negative] * instance.n + instance.graph.head[second[negative]]
    keys, group = np.unique(keys, return_inverse=True)
    charges = np.zeros(instance.m, dtype=pair_cost.dtype)
    np.add.at(charges, keys // instance.n, group_min(pair_cost[negative], group, len(keys), 0))
    return charges


def potential_certificate(instance: Instance, potentials: Floats, skew: Floats) -> Certificate:
    grid = Grid.fitting(_terms(instance), instance.finite_costs(), potentials, skew)
    certificate = {"kind": "potentials", "exponent": grid.exponent, "arcs": grid.round(potentials)}
    return certificate | ({"two_cycles": grid.round(skew)} if len(skew) else {})


def potential_bound(instance: Instance, certificate: Certificate) -> Fraction:
    graph = instance.graph
    grid = Grid.of(certificate, _terms(instance))
    potentials = grid.multipliers(certificate, "arcs", graph.m)
    reduced = grid.floor(instance.turn_cost)
    if "two_cycles" in certificate:
        forward, backward = graph.two_cycles()
        skew = grid.multipliers(certificate, "two_cycles", len(forward))
        reduced[forward] -= skew
        reduced[backward] += skew
    live = live_arcs(instance)
    reduced += np.where(live, potentials, FORBIDDEN)[graph.turns[1]]
    least = segment_min(reduced, graph.turn_start, FORBIDDEN)
    least += grid.floor(instance.arc_cost) - potentials
    least += general_charges(instance, grid.floor(instance.pairs.cost))
    return grid.value(total(group_min(least[live], graph.head[live], graph.n, FORBIDDEN)))


def _terms(instance: Instance) -> int:
    return 8 + (instance.n if instance.has_general_costs else 0)
