"""What the tree for arc and turn costs asks of a way to bound its nodes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from qbound.certificates.cuts import Cut
from qbound.certificates.tree.arc_part import ArcPart
from qbound.certificates.tree.frame import Frame
from qbound.certificates.tree.space import Space
from qbound.certificates.tree.turn_part import TurnPart
from qbound.model.arrays import Floats, Ints, Numbers
from qbound.search.proposer import Multipliers
from qbound.search.pseudocosts import Branch, Pseudocosts

LinkPart = TurnPart | ArcPart


class Hints(NamedTuple):
    """What a new frame inherits: the cuts in use, and a score for each variable, low if in use."""

    cuts: list[Cut]
    weights: dict[Cut, float]  # that are not in the frame's costs, in steps of its grid
    space: Space
    promise: Floats
    flows: Numbers | None = None  # on the turns

    @classmethod
    def none(cls, frame: Frame) -> "Hints":
        return cls(
            [], {}, frame.space, np.r_[np.zeros(frame.space.size - len(frame.cost)), frame.cost]
        )

    def promise_in(self, space: Space) -> Floats:
        own = self.space
        links = np.searchsorted(own.arcs, space.arcs)
        turns = np.searchsorted(own.turns, space.turns)
        return self.promise[np.r_[links, own.links + turns]]


class Answer(NamedTuple):
    """A node once it is bounded. Values are in steps of its grid."""

    part: LinkPart | None
    value: float  # of the LP, as far as it is known
    flows: Floats  # on the links
    turns: tuple[Numbers, Numbers]  # those in use, and their flows
    multipliers: Multipliers
    hints: Callable[[], Hints]
    warm: Any  # a start for the children
    probe: Callable[[Ints, int], float]  # estimates a child's value


class Engine(Protocol):
    """It serves the nodes of one frame."""

    pseudocosts: Pseudocosts
    whole_within: float  # a flow this near to 0 or 1 is not worth branching on

    def bound(self, node: "Node", part: LinkPart, stop: Ints) -> Answer: ...


@dataclass(frozen=True)
class Node:
    number: int  # of its part in the ledger
    bound: int
    engine: Engine
    memory: int
    warm: Any = None
    branch: Branch | None = None
    parent_value: float = 0.0
    rebases: int = 0  # since the last branching
