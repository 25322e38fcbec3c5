"""When to leave a subtree to the compiled depth-first search of `certificates.tree.turn_walk`.

Its nodes are cheap, but their bounds are weaker, so it wins on small subtrees only. A dive gets a
budget of nodes, and how large a gap to dive into is learnt from which dives finish within it.
"""

import math

from qbound.certificates.tree.turn_part import TurnPart
from qbound.model.arrays import Ints
from qbound.search.nodes import Answer
from qbound.search.proposer import Proposer

_BUDGET = 4000  # branchings: more replace more LPs, by a larger tree
_PIECES = 4  # into which a dive is cut, to look at the clock and the best solution
# Beyond these, potentials spread too slowly, or the stack is too large.
_MOST_NODES, _MOST_ENTRIES = 200, 2e7
# The widest gap's factors after a dive that used little of its budget, and one that failed.
_WIDER, _NARROWER = 1.03, 0.85


class Dives:
    def __init__(self, proposer: Proposer) -> None:
        self._proposer, self._widest = proposer, math.inf

    def finish(self, number: int, part: TurnPart, answer: Answer, stop: Ints) -> bool:
        """Dive if that is likely to close the part. Returns whether it did."""
        proposer, n = self._proposer, part.frame.space.n
        gap = math.ldexp(max(proposer.room(part) - answer.value, 1), part.ruler.exponent)
        if gap > self._widest or n > _MOST_NODES or n * len(part.turns) > _MOST_ENTRIES:
            return False
        left, pieces = proposer.dive(number, answer.multipliers), 0
        while left is not None and pieces < _PIECES and not stop[0]:
            left, pieces = proposer.walk(number, _BUDGET // _PIECES), pieces + 1
        if left is not None:
            self._widest = min(self._widest, gap * (0.5 if self._widest == math.inf else _NARROWER))
        elif pieces < _PIECES and gap > _NARROWER * self._widest:
            self._widest *= _WIDER
        return left is None
