"""The order of a search that threads share. Each takes the open node of least bound and dives."""

import heapq
import itertools
import threading
from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

from qbound.model.arrays import Ints
from qbound.search.proposer import Proposer

# With this many nodes open, dives grow long, so that the open ones do not fill the memory.
_CROWDED = 1000


class Bounded(Protocol):
    @property
    def bound(self) -> int: ...


Node = TypeVar("Node", bound=Bounded)


class Tree(Generic[Node]):
    def __init__(self, proposer: Proposer, dive: int) -> None:
        """A dive has `dive` nodes. Long ones keep warm starts, and short ones raise the bound."""
        self._proposer, self._dive = proposer, dive
        self._open: list[tuple[int, int, Node]] = []
        self._diving = 0
        self._ticket = itertools.count(1)
        self._changed = threading.Condition()
        self.nodes = 0

    def add(self, nodes: list[Node], expanded: int = 0) -> None:
        with self._changed:
            for node in nodes:
                heapq.heappush(self._open, (node.bound, -next(self._ticket), node))
            self.nodes += expanded
            self._proposer.publish(self.nodes)
            self._changed.notify_all()

    def search(
        self, expand: Callable[[Node], list[Node]], stop: Ints, between: Callable[[], None]
    ) -> None:
        """Work until no node is left. `expand` gives a node's children, the next one last."""
        while True:
            with self._changed:
                while not self._open and self._diving and not stop[0]:
                    self._changed.wait(0.05)
                if stop[0] or not self._open:
                    stop[0] = 1
                    return
                stack, count = [heapq.heappop(self._open)[2]], 0
                self._diving += 1
                length = self._dive << min(len(self._open) // _CROWDED, 40) if self._open else 1
            while stack and count < length and not stop[0]:
                stack += expand(stack.pop())
                count += 1
            with self._changed:
                self._diving -= 1
                self.add(stack, count)
                stop[0] |= self._proposer.run.closed
            between()
