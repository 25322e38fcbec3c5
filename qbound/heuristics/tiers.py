"""The costs that an annealer gets, where some are many times larger than the rest.

An annealer sees only a few digits of its costs. So while a solution pays a penalty, runs take
turns: one sees only costs of that size, and the next sees the small ones, with dearer penalties
forbidden. Each tier that can be avoided is then left behind for good.
"""

import math
from typing import NamedTuple

import numpy as np

from qbound.model.arrays import Floats, Ints
from qbound.model.costs.points import PointCosts
from qbound.model.costs.product import ProductCosts
from qbound.model.instance import Instance
from qbound.model.relaxation import capped, with_each_cost
from qbound.runs.run import first_ceiling

_OUTLIER = 1000  # times the spread of ordinary costs; an annealer still sees past smaller ones
_GRADES = 8  # into which the costs of one tier are rounded


class Tier(NamedTuple):
    """`level` is a power of two at least as large as any cost that a solution pays, or 0."""

    level: float = 0.0
    coarse: bool = False


def tier_of(instance: Instance, spread: float, successor: Ints, coarse: bool) -> Tier:
    """The tier for a run from this cover."""
    if isinstance(instance.costs, PointCosts | ProductCosts):
        return Tier()
    arcs = instance.graph.find_arcs(np.arange(instance.n), successor)
    paid = instance.costs.paid(arcs[arcs >= 0])
    level = float(np.abs(paid).max(initial=0.0))
    if not _OUTLIER * spread < level < math.inf:
        return Tier()
    return Tier(math.ldexp(1.0, math.frexp(level)[1]), coarse)


def costs_in(instance: Instance, tier: Tier) -> Instance:
    if isinstance(instance.costs, PointCosts | ProductCosts):
        return instance
    if tier.level:
        instance = with_each_cost(instance, lambda cost: _seen(cost, tier, instance.n))
    ceiling = first_ceiling(instance)
    return capped(instance, ceiling if np.any(instance.finite_costs() > ceiling) else None)


def _seen(cost: Floats, tier: Tier, n: int) -> Floats:
    seen = (
        np.rint(np.maximum(cost, -n * tier.level) * (_GRADES / tier.level)) if tier.coarse else cost
    )
    return np.where(cost > 4 * n * tier.level, np.inf, seen)
