"""An instance: minimise xᵀQx + cᵀx over the 0/1 arc vectors x of a digraph's solutions."""

import hashlib
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qbound.model.arrays import Bools, Floats, Ints, add_down
from qbound.model.errors import InputError, suggestion
from qbound.model.geometry import AngleCosts
from qbound.model.graph import Graph
from qbound.model.paths import topological_order

PROBLEMS = ("cover", "tour", "assignment", "path")

# Far above any real cost, and low enough that no sum or product of costs overflows.
MAX_COST = 1e100
# Up to here, points and the table of their turn costs have the same fingerprint.
_HASHED_TURNS = 1_000_000


class Pairs(NamedTuple):
    """Entries Q[first, second] between any two arcs, distinct and sorted."""

    first: Ints
    second: Ints
    cost: Floats

    def select(self, kept: Bools | Ints) -> "Pairs":
        return Pairs(self.first[kept], self.second[kept], self.cost[kept])


NO_PAIRS = Pairs(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


class Instance:
    """A digraph with arc, turn and general costs. An infinite cost forbids its entry.

    Get one from `qbound.read`, `qbound.make_instance` or a generator, and treat it as read-only.
    """

    def __init__(
        self,
        graph: Graph,
        arc_cost: Floats | None = None,
        turn_cost: Floats | AngleCosts | None = None,
        pairs: Pairs = NO_PAIRS,
        *,
        name: str = "instance",
        problem: str = "cover",
        coordinates: Floats | None = None,
        ends: tuple[int, int] | None = None,
    ) -> None:
        self.graph = graph
        self.arc_cost = np.zeros(graph.m) if arc_cost is None else arc_cost
        self._turn_cost = turn_cost
        self.angles = turn_cost if isinstance(turn_cost, AngleCosts) else None
        self.derived: dict[str, Instance] = {}  # other forms of this instance, once computed
        self.pairs = pairs if pairs.cost.all() else pairs.select(pairs.cost != 0)
        self.name = name
        self.problem = problem
        self.coordinates = coordinates
        self.ends = ends
        self._validate()

    def _validate(self) -> None:
        if self.problem not in PROBLEMS:
            hint = suggestion(self.problem, PROBLEMS)
            raise InputError(f'unknown problem "{self.problem}"; {hint}', "problem")
        if self.problem == "path" and self.ends is None:
            raise InputError('a path instance needs a "source" and a "target"', "problem")
        if self.problem == "path" and self.ends is not None:
            if self.ends[0] == self.ends[1]:
                raise InputError("the source and the target must differ", "target")
            topological_order(self.graph.subgraph(np.isfinite(self.arc_cost)))
        for costs in self._cost_arrays():
            if not np.all((np.abs(costs) <= MAX_COST) | (costs == np.inf)):
                raise InputError(f"costs must be numbers between -{MAX_COST:g} and {MAX_COST:g}")

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self.problem}, {self.n} nodes, {self.m} arcs>"

    @property
    def n(self) -> int:
        """The number of nodes."""
        return self.graph.n

    @property
    def m(self) -> int:
        """The number of arcs."""
        return self.graph.m

    @cached_property
    def turn_cost(self) -> Floats:
        """The cost of every turn, in the graph's numbering."""
        if isinstance(self._turn_cost, np.ndarray):
            return self._turn_cost
        self.graph.require_turn_memory()
        return (
            self.turn_costs_of(*self.graph.turns)
            if self.angles
            else np.zeros(self.graph.turn_count)
        )

    def turn_costs_of(self, first: Ints, second: Ints) -> Floats:
        """The costs of some turns, without the table of all."""
        if self._turn_cost is None:
            return np.zeros(len(first))
        if isinstance(self._turn_cost, AngleCosts):
            return self._turn_cost.of(self.graph, self.points, first, second)
        return self._turn_cost[self.graph.turn_index(first, second)]

    @property
    def points(self) -> Floats:
        assert self.coordinates is not None
        return self.coordinates

    @cached_property
    def has_turn_costs(self) -> bool:
        return self._turn_cost is not None and bool(np.any(self._turn_cost))

    @property
    def has_general_costs(self) -> bool:
        return len(self.pairs.cost) > 0

    def _cost_arrays(self) -> list[Floats]:
        turns = [self._turn_cost] if isinstance(self._turn_cost, np.ndarray) else []
        return [self.arc_cost, *turns, self.pairs.cost]

    def finite_costs(self) -> Floats:
        """Every cost that does not forbid, apart from those that follow from points."""
        return np.concatenate([costs[np.isfinite(costs)] for costs in self._cost_arrays()])

    def with_costs(
        self,
        arc_cost: Floats,
        turn_cost: Floats | AngleCosts | None,
        pairs: Pairs,
        graph: Graph | None = None,
    ) -> "Instance":
        """This instance with other costs, and perhaps other arcs."""
        return Instance(
            graph or self.graph,
            arc_cost,
            turn_cost,
            pairs,
            name=self.name,
            problem=self.problem,
            coordinates=self.coordinates,
            ends=self.ends,
        )

    def with_problem(self, problem: str) -> "Instance":
        """The same graph and costs, as another problem."""
        return Instance(
            self.graph,
            self.arc_cost,
            self._turn_cost,
            self.pairs,
            name=self.name,
            problem=problem,
            coordinates=self.coordinates,
            ends=self.ends,
        )

    def entries(self) -> Pairs:
        """The nonzero turn and general costs together; a pair of arcs may come twice."""
        if not self.has_turn_costs:
            return self.pairs
        turns = Pairs(*self.graph.turns, self.turn_cost).select(self.turn_cost != 0)
        return Pairs(*(np.concatenate(both) for both in zip(turns, self.pairs, strict=True)))

    def dense(self) -> Floats:
        """Q as an m×m matrix, without the arc costs."""
        matrix = np.zeros((self.m, self.m))
        if self.has_turn_costs:
            matrix[self.graph.turns] = self.turn_cost
        first, second, cost = self.pairs
        matrix[first, second] = add_down(matrix[first, second], cost)
        return matrix

    @cached_property
    def whole(self) -> bool:
        """Whether the costs make every solution's cost a whole number."""
        if self.angles is not None:
            return False
        costs = self.finite_costs()
        if np.all(costs == np.floor(costs)):
            return True
        # A symmetrised matrix has halves that always come together.
        if not np.all(2 * costs == np.floor(2 * costs)):
            return False
        first, second, cost = self.entries()
        arcs = np.arange(self.m)
        keys = np.minimum(first, second) * self.m + np.maximum(first, second)
        keys, cost = np.r_[keys, arcs * self.m + arcs], np.r_[cost, self.arc_cost]
        halves = np.unique(keys[cost != np.floor(cost)], return_counts=True)[1]
        return not np.any(halves % 2)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the problem, graph and costs, whatever the name, labels and file format."""
        digest = hashlib.sha256(f"{self.problem} {self.n} {self.m}".encode())
        if self.angles is not None and self.graph.turn_count > _HASHED_TURNS:
            turns = np.r_[self.angles, np.ravel(self.points)]
        else:
            turns = self.turn_cost if self.has_turn_costs else np.zeros(0)
        ends = np.array(self.ends if self.problem == "path" else ())
        for indices in (self.graph.tail, self.graph.head, *self.pairs[:2], ends):
            digest.update(indices.astype("<i8").tobytes())
        for costs in (self.arc_cost, turns, self.pairs.cost):
            digest.update((costs + 0.0).astype("<f8").tobytes())  # adding 0 turns -0 into 0
        return digest.hexdigest()
