"""Costs that follow from points: their distances, or the angles and lengths of their turns."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from qbound.model.arrays import Floats, Ints, add_down
from qbound.model.costs.base import LISTABLE, NO_PAIRS, Costs, Description, Span
from qbound.model.costs.geometry import AngleCosts
from qbound.model.costs.listed import listed_costs, require_usable
from qbound.model.costs.metrics import PLAIN, Metric, longest_distance
from qbound.model.graph import Graph

_SURVEYED_ARCS = 100 * LISTABLE  # a pass over more, just to describe them, would take too long


class PointCosts(Costs):
    """Without `angles` an arc costs its distance. With them the turns pay for the lengths too.

    `extra` is a further cost on each arc, for a graph small enough to list its arcs.
    """

    def __init__(
        self,
        graph: Graph,
        points: Floats,
        metric: Metric = PLAIN,
        angles: AngleCosts | None = None,
        extra: Floats | None = None,
    ) -> None:
        self.graph, self.points, self.metric, self.angles = graph, points, metric, angles
        self.extra = extra if extra is not None and extra.any() else None
        self.has_turns = angles is not None
        self.compact = graph.is_complete and graph.m > LISTABLE
        require_usable(np.array(self.spans()) / 2)

    def of_arcs(self, tail: Ints, head: Ints) -> Floats:
        """The costs of some arcs, without the table of all."""
        cost = np.zeros(len(tail))
        if self.angles is None:
            cost = self.metric.between(self.points[tail], self.points[head])
        if self.extra is None:
            return cost
        return add_down(cost, self.extra[self.graph.find_arcs(tail, head)])

    def _arc_blocks(self) -> Iterator[Floats]:
        return (self.of_arcs(*ends) for ends in self.graph.end_blocks())

    @cached_property
    def arcs(self) -> Floats:
        self.graph.require_arc_memory()
        return np.concatenate([np.zeros(0), *self._arc_blocks()])

    @cached_property
    def turns(self) -> Floats:
        return super().turns if self.angles is None else self.of_turns(*self.graph.turns)

    def of_turns(self, first: Ints, second: Ints) -> Floats:
        if self.angles is None:
            return np.zeros(len(first))
        return self.angles.of(self.graph, self.points, first, second)

    def blocks(self) -> Iterator[Floats]:
        yield from self._arc_blocks()
        if self.angles is not None:
            small = self.graph.turn_count <= LISTABLE
            yield self.turns if small else np.r_[self.angles, np.ravel(self.points)]

    def paid(self, arcs: Ints) -> Floats:
        turns = self.of_turns(*self.turns_of_solution(arcs))
        return np.concatenate((self.of_arcs(*self.graph.ends(arcs)), turns))

    @cached_property
    def whole(self) -> bool:
        if self.angles is not None:
            return False
        if self.metric.whole and self.extra is None:
            return True
        if not self.compact:
            return listed_costs(self.graph, self.arcs, None, NO_PAIRS).whole
        surveyed = self.graph.m <= _SURVEYED_ARCS
        return surveyed and all(np.all(cost == np.floor(cost)) for cost in self._arc_blocks())

    def spans(self) -> tuple[Span, Span, Span]:
        extra = Span() if self.extra is None else Span.of(self.extra)
        longest = longest_distance(self.metric, self.points)
        if self.angles is None:
            return Span(extra.least, extra.greatest + longest), Span(), Span()
        return extra, Span(0, 4 * self.angles.angle + self.angles.length * longest), Span()

    def describe(self) -> Description:
        if self.angles is not None:
            if self.extra is None:
                return Description(["angle"], None)
            arcs = listed_costs(self.graph, self.extra, None, NO_PAIRS).describe()
            return arcs._replace(kinds=[*arcs.kinds, "angle"])
        if not self.compact or self.extra is not None:
            return listed_costs(self.graph, self.arcs, None, NO_PAIRS).describe()
        if self.graph.m > _SURVEYED_ARCS:
            return Description(["arc"], None)
        return Description(["arc"], Span.of(np.array([*map(Span.of, self._arc_blocks())])))

    def plus(self, arc_cost: Floats) -> Costs:
        extra = arc_cost if self.extra is None else add_down(self.extra, arc_cost)
        return PointCosts(self.graph, self.points, self.metric, self.angles, extra)

    def formula(self) -> tuple[str, list[Floats]]:
        numbers = [self.points, np.array(self.angles or ())]
        return f"points {self.metric.name}", numbers + ([] if self.extra is None else [self.extra])
