"""A search tree that threads share. Each takes the open node of least bound and dives from it."""

import heapq
import itertools
import math
import threading
from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

from qbound.model.arrays import Ints
from qbound.solvers.state import Incumbent

_NODES_PER_DIVE = 30
# With this many nodes open, dives grow long, so that the open ones do not fill the memory.
_CROWDED = 1000


class Bounded(Protocol):
    @property
    def bound(self) -> float: ...


Node = TypeVar("Node", bound=Bounded)


class Tree(Generic[Node]):
    def __init__(self, root: Node, incumbent: Incumbent) -> None:
        self._incumbent = incumbent
        self._open: list[tuple[float, int, Node]] = [(root.bound, 0, root)]
        self._diving: dict[int, float] = {}
        self._ticket = itertools.count(1)
        self._changed = threading.Condition()
        self._lost = math.inf
        self._nodes = 0

    def give_up(self, bound: float) -> None:
        """Note a node that can be neither split nor ruled out. The bound will stay below it."""
        self._lost = min(self._lost, bound)

    def search(
        self, expand: Callable[[Node], list[Node]], stop: Ints, between: Callable[[], None]
    ) -> None:
        """Work until no node is left. `expand` gives a node's children, the next one last."""
        incumbent, me = self._incumbent, threading.get_ident()
        while True:
            with self._changed:
                while not self._open and self._diving and not stop[0]:
                    self._changed.wait(0.05)
                if stop[0] or not self._open:
                    stop[0] = 1
                    return
                stack = [heapq.heappop(self._open)[2]]
                self._diving[me] = stack[0].bound
                length = (
                    _NODES_PER_DIVE * 2 ** min(len(self._open) // _CROWDED, 40) if self._open else 1
                )
            count = 0
            while stack and count < length and not stop[0]:
                node = stack.pop()
                if node.bound <= incumbent.cutoff:
                    stack += expand(node)
                    count += 1
            with self._changed:
                for node in stack:
                    heapq.heappush(self._open, (node.bound, -next(self._ticket), node))
                del self._diving[me]
                self._nodes += count
                bounds = [
                    self._lost,
                    *self._diving.values(),
                    *(entry[0] for entry in self._open[:1]),
                ]
                incumbent.prove(min(bounds), self._nodes)
                stop[0] |= incumbent.closed
                self._changed.notify_all()
            between()
