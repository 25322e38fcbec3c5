"""What `branch_and_cut` asks of an engine, which bounds its nodes, and what it gets back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from qbound.certificates.cuts import Cut
from qbound.certificates.space import Space
from qbound.certificates.tree.arc_node import ArcNode
from qbound.certificates.tree.subproblem import Subproblem
from qbound.certificates.tree.turn_node import TurnNode
from qbound.model.arrays import Floats, Ints, Numbers
from qbound.search.exact_tree import Multipliers
from qbound.search.pseudocosts import Branch, Pseudocosts

EdgeNode = TurnNode | ArcNode


class Hints(NamedTuple):
    """What a new subproblem inherits: the cuts in use, and a score for each variable."""

    cuts: list[Cut]
    weights: dict[Cut, float]  # that are not in the subproblem's costs, in steps of its grid
    space: Space
    promise: Floats  # each variable's score: the lower, the likelier the LP is to need it
    flows: Numbers | None = None  # on the turns

    @classmethod
    def none(cls, subproblem: Subproblem) -> "Hints":
        return cls(
            [],
            {},
            subproblem.space,
            np.r_[np.zeros(subproblem.space.size - len(subproblem.cost)), subproblem.cost],
        )

    def promise_in(self, space: Space) -> Floats:
        own = self.space
        edges = np.searchsorted(own.arcs, space.arcs)
        turns = np.searchsorted(own.turns, space.turns)
        return self.promise[np.r_[edges, own.edges + turns]]


class Answer(NamedTuple):
    """A node once it is bounded, or None if it is closed. Values are in steps of its grid."""

    node: EdgeNode | None
    value: float  # an estimate of the LP's value, which proves nothing
    flows: Floats  # on the edges
    turns: tuple[Numbers, Numbers]  # those in use, and their flows
    multipliers: Multipliers
    hints: Callable[[], Hints]
    warm: Callable[[Ints, int], Any]  # a start for a child, from its branching's ports and its side
    probe: Callable[[list[Ints]], Floats]  # estimates the children's values, a row for each side


class Engine(Protocol):
    """Solves the LPs of one subproblem's nodes, and has the ledger tighten each node."""

    pseudocosts: Pseudocosts
    whole_within: float  # a flow this near to 0 or 1 is not worth branching on

    def bound(self, entry: "Entry", node: EdgeNode, stop: Ints) -> Answer: ...


@dataclass(frozen=True)
class Entry:
    """An open tree node in the queue, with what the search knows of it beyond the ledger."""

    number: int  # of its node in the ledger
    bound: int
    engine: Engine
    memory: int
    warm: Any = None
    branch: Branch | None = None
    parent_value: float = 0.0
    rebases: int = 0  # since the last branching
