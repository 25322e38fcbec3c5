"""When to hand a subtree over to the compiled depth-first search of `certificates.tree.turn_dfs`.

That search's nodes are cheap, but their bounds are weaker than an LP's, and threads cannot share
it. So it pays only on subtrees of moderate size. A subtree grows with the gap between its bound and
the cutoff, so a node is handed over if that gap is below a threshold. The threshold rises after
searches that were smaller than intended, and falls after larger ones. A search that grows far too
large is given up, and its node branches as usual.
"""

import math

from qbound.certificates.tree.turn_dfs import MOST_EDGES
from qbound.certificates.tree.turn_node import TurnNode
from qbound.model.arrays import Ints
from qbound.search.exact_tree import ExactTree
from qbound.search.nodes import Answer

# The intended size of a search: a larger one saves more LPs, but visits more nodes. It is smaller
# with angle costs, where branching on sectors gains far more than this search's branching on edges.
_NODES, _ANGLE_NODES = 2000, 500
_FIRST_PATIENCE, _PATIENCE = 2, 8  # times that, after which the first search and others give up
_TURNS_PER_PIECE = 2_000_000  # turns times rounds: some 20 ms between looks at the clock
_MOST_NODES, _MOST_TURNS = 200, 200_000  # beyond these, potentials spread too slowly
_NARROWER = 0.8  # after a search that gave up, the threshold is at most this share of its gap
_ELASTICITY = 0.06  # the threshold moves gently, since a subtree grows steeply with its gap


class Handover:
    def __init__(self, tree: ExactTree) -> None:
        self._tree, self._widest = tree, math.inf
        self._nodes = _NODES if tree.run.instance.angles is None else _ANGLE_NODES

    def suits(self, node: TurnNode, value: float) -> bool:
        """Whether a search is likely to close a node whose LP has about this value."""
        space = node.subproblem.space
        large = space.n > _MOST_NODES or len(node.turns) > _MOST_TURNS or space.edges > MOST_EDGES
        return not large and self._gap(node, value) <= self._widest

    def _gap(self, node: TurnNode, value: float) -> float:
        # A rough LP may overstate its value, and one failure would then bar all later searches.
        steps = max(self._tree.room(node) - value, self._tree.distance(node) / 2, 1)
        return math.ldexp(steps, node.scale.exponent)

    def finish(self, number: int, node: TurnNode, answer: Answer, stop: Ints) -> bool:
        """Search depth first if that suits the node. Returns whether it has closed it."""
        if not self.suits(node, answer.value):
            return False
        tree, turns, gap = self._tree, len(node.turns), self._gap(node, answer.value)
        most = self._nodes * (_FIRST_PATIENCE if self._widest == math.inf else _PATIENCE)
        before, left = tree.dfs_nodes, tree.begin_dfs(number, answer.multipliers)
        while left is not None and tree.dfs_nodes - before < most and not stop[0]:
            left = tree.continue_dfs(number, min(_TURNS_PER_PIECE // turns, self._nodes // 20 + 1))
        if left is not None:
            self._widest = min(self._widest, _NARROWER * gap)
        elif (nodes := tree.dfs_nodes - before) > self._nodes or gap > _NARROWER * self._widest:
            self._widest *= min(self._nodes / max(nodes, 1), 4) ** _ELASTICITY
        return left is None
