"""The steps of a proof, and what a tree node must offer for the ledger to carry them out."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Protocol

import numpy as np

from qbound.certificates.cuts import FAMILIES, Cut
from qbound.certificates.tree.scale import ObjectiveScale
from qbound.formats.own.proofs import Step
from qbound.model.arrays import Ints
from qbound.support import CheckError

# What a step does to its node. Each may discard solutions that cost the step's cutoff or more.
OPEN = 1  # begin with all solutions, or with one of each set of mirror images
TIGHTEN = 2  # bound it by multipliers, and drop the variables that they rule out
REBASE = 3  # move multipliers into the costs, and choose a new grid
SPLIT = 4  # branch: `numbers` has the number of the first child, then what to branch on
CONTINUE_DFS = 5  # go on depth first: `numbers` has the tails chosen, or each round's branchings
DROP = 6  # close it, if a better cutoff has come down to its bound
SOLUTION = 7  # keep a solution for a run that resumes: `numbers` has the successors
BEGIN_DFS = 8  # prepare a depth-first search: `turn_dfs` with multipliers, or `vector_dfs`
OPEN_EXACT = 9  # as OPEN, and the costs' remainder counts too
OPEN_POINTS = 10  # begin with the edges that a certificate leaves: see `points_root`


class Sized(Protocol):
    @property
    def memory(self) -> int:
        """About how many bytes it keeps alive."""


class Shared(Sized, Protocol):
    @property
    def key(self) -> str:
        """The same for all its copies."""


class TreeNode(Sized, Protocol):
    """A set of solutions, none of which costs less than `bound` units.

    Its methods return None for a node that has no solution below the cutoff.
    """

    @property
    def bound(self) -> int: ...

    @property
    def scale(self) -> ObjectiveScale: ...

    @property
    def subproblem(self) -> Shared:
        """The costs, which it shares with the other nodes of its subtree."""

    def tightened(self, step: Step) -> "TreeNode | None": ...

    def rebased(self, step: Step) -> "TreeNode | None": ...

    def children(self, on: Ints, cutoff: int) -> "Sequence[TreeNode | None]": ...

    def sole_solution(self) -> Ints | None:
        """The successor of each node of the graph, if nothing is left to decide."""


def encoded(cuts: Iterable[Cut]) -> Ints:
    """Each cut as its family's number, its count of nodes, and the nodes."""
    rows = ((FAMILIES.index(cut.family), len(cut.nodes), *cut.nodes) for cut in cuts)
    return np.array([number for row in rows for number in row], dtype=np.int64)


def decoded(numbers: Ints) -> Iterator[Cut]:
    values = numbers.tolist()
    for start, end in _spans(numbers):
        yield Cut(FAMILIES[values[start]], tuple(values[start + 2 : end]))


def each_encoded(numbers: Ints) -> list[bytes]:
    """The bytes of each cut's numbers, which are quicker to look up than the cut."""
    whole, size = numbers.tobytes(), numbers.itemsize
    return [whole[size * start : size * end] for start, end in _spans(numbers)]


def _spans(numbers: Ints) -> Iterator[tuple[int, int]]:
    values, at = numbers.data, 0
    while at < len(values):
        count = values[at + 1] if at + 1 < len(values) else 0
        if not (0 <= values[at] < len(FAMILIES) and 0 < count < len(values) - at - 1):
            raise CheckError("its list of cuts is malformed")
        yield at, at + 2 + count
        at += 2 + count


def require_count(numbers: Ints, count: int, what: str) -> None:
    if len(numbers) != count:
        raise CheckError(f"it has {len(numbers):,} {what}, where {count:,} belong")
