"""The order of a search that threads share. Each takes the open node of least bound and dives."""

import heapq
import itertools
import math
import threading
import time
from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

from qbound.model.arrays import Ints
from qbound.model.memory import memory_limit
from qbound.search.proposer import Proposer

# Once the open nodes fill this much, each is searched to its end, and the bound rises more slowly.
_OPEN_BYTES, _OPEN_SHARE = 1e9, 0.2
_PUBLISHING_SHARE = 0.01  # of a thread's time, for the passes that find the least open bound


class Waiting(Protocol):
    @property
    def bound(self) -> int: ...

    @property
    def memory(self) -> int: ...


Node = TypeVar("Node", bound=Waiting)


class Tree(Generic[Node]):
    def __init__(self, proposer: Proposer, dive: int) -> None:
        """A dive has `dive` nodes. Long ones find solutions, and short ones raise the bound."""
        self._proposer, self._dive = proposer, dive
        self._open: list[tuple[int, int, Node]] = []
        self._diving = self._memory = self._nodes = 0
        self._alone, self._due = False, 0.0
        self._most_memory = min(_OPEN_BYTES, _OPEN_SHARE * memory_limit())
        self._ticket = itertools.count(1)
        self._changed = threading.Condition()

    def start(self, nodes: list[Node], alone: bool = False) -> None:
        self._open, self._memory, self._alone = [], 0, alone
        self._add(nodes, 0, last=True)

    def _add(self, nodes: list[Node], expanded: int, last: bool) -> None:
        with self._changed:
            for node in nodes:
                heapq.heappush(self._open, (node.bound, -next(self._ticket), node))
                self._memory += node.memory
            self._nodes += expanded
            if (began := time.perf_counter()) >= self._due or last or not self._open:
                self._proposer.publish(self._nodes)
                self._due = began + (time.perf_counter() - began) / _PUBLISHING_SHARE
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
                self._diving, self._memory = self._diving + 1, self._memory - stack[0].memory
                length = math.inf if self._alone or self._memory > self._most_memory else self._dive
            # Another thread may be waiting for a node.
            while (
                stack
                and count < length
                and not stop[0]
                and (self._open or self._alone or not count)
            ):
                stack += expand(stack.pop())
                count += 1
            with self._changed:
                self._diving -= 1
                self._add(stack, count, last=bool(stop[0]))
                stop[0] |= not self._alone and self._proposer.run.closed
            between()
