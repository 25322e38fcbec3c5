"""Tree nodes for covers, bounded by compiled first-order steps on LBB1's LP and the root's cuts.

Most nodes need only a rough answer: that the bound passes the goal, or that it will not. Some
dozens of warm-started steps give that in a tenth of the simplex method's time. They never close
the last digits of a gap, so costs must be whole and of one scale.
"""

import numpy as np

from qbound.certificates.cuts import Cut
from qbound.certificates.tree.frame import Frame
from qbound.certificates.tree.steps import encoded
from qbound.certificates.tree.turn_part import TurnPart
from qbound.model.arrays import Ints, Numbers
from qbound.search.node_kernel import descend
from qbound.search.nodes import Answer, Hints, LinkPart, Node
from qbound.search.proposer import Multipliers, Proposer
from qbound.search.pseudocosts import Pseudocosts

# More steps close more nodes without branching, and make each node slower.
_ROOT_STEPS, _NODE_STEPS, _PROBE_STEPS = 5000, 600, 70
_FIRST_ROUND = 30  # steps before the first look at the bound; each later round is a third longer
# A node is given up once its estimate, plus this many times its lead over the bound, is too low.
_ROOT_DOUBT, _DOUBT = 100.0, 2.0
_ROUNDING_SHARE = 1 / 32  # of the least difference that matters, left for rounding multipliers


class FirstOrderNodes:
    whole_within = 0.05

    def __init__(self, proposer: Proposer, frame: Frame, scale: float, hints: Hints) -> None:
        self._proposer, self._space, self._scale = proposer, frame.space, scale
        cuts = [*_two_cycles(frame), *frame.paid, *hints.cuts]
        self._cuts = [c for c in dict.fromkeys(map(_ordered, cuts)) if frame.row(c)[1].any()]
        self._encoded = encoded(self._cuts)
        rows = frame.rows(self._encoded)
        self._columns = (
            frame.space.port_node.astype(np.uint32),
            frame.space.compact_ports,
            (frame.cost / scale).astype(np.float32),
        )
        self._rows = (
            rows.start,
            rows.variable,
            rows.value.astype(np.float32),
            rows.rhs.astype(np.float32),
            (rows.floor / scale).astype(np.float32),
        )
        self.pseudocosts = Pseudocosts(frame.space.links, scale)

    def bound(self, node: Node, part: LinkPart | None, stop: Ints) -> Answer:
        assert isinstance(part, TurnPart)
        proposer, space = self._proposer, self._space
        primal = np.zeros(len(space.turns), np.float32)
        if node.warm is None:
            dual = np.zeros(space.n + space.links + len(self._cuts), np.float32)
            steps, doubt = _ROOT_STEPS, _ROOT_DOUBT
        else:
            used, primal_values, dual = node.warm
            primal[used], dual, steps, doubt = primal_values, dual.copy(), _NODE_STEPS, _DOUBT
        quantum = _ROUNDING_SHARE * max(proposer.resolution(part), self._scale / 1024) / space.n
        length = _FIRST_ROUND
        while True:
            value, bound = self._descend(part, primal, dual, length)
            scaled = np.multiply(dual[space.n :], self._scale, dtype=np.float64)
            multipliers = Multipliers(
                scaled[: space.links], quantum, self._encoded, scaled[space.links :]
            )
            left = proposer.tighten(node.number, multipliers)
            if not isinstance(left, TurnPart):
                return Answer(None, value, scaled, multipliers, self._hints, None, lambda *_: 0)
            part, steps, length = left, steps - length, length + length // 3
            if steps <= 0 or stop[0] or value + doubt * abs(value - bound) < proposer.room(part):
                break

        def probe(link: int, side: int) -> float:
            if (child := part.child(link, bool(side))) is None:
                return np.inf
            return max(self._descend(child, primal.copy(), dual.copy(), _PROBE_STEPS))

        used = part.turns[primal[part.turns] > 0]
        links = space.compact_ports[used].ravel() >> 1
        flows = np.bincount(links, np.repeat(primal[used], 2), space.links) / 2
        if (cover := space.successors(np.flatnonzero(flows > 0.5))) is not None:
            proposer.run.found(cover)
        warm = (used, primal[used], dual)
        return Answer(part, max(value, bound), flows, multipliers, self._hints, warm, probe)

    def _descend(
        self, part: TurnPart, primal: Numbers, dual: Numbers, steps: int
    ) -> tuple[float, float]:
        value, bound = descend(self._columns, self._rows, part.turns, primal, dual, steps)
        return value * self._scale, bound * self._scale

    def _hints(self) -> Hints:
        space = self._space
        return Hints(self._cuts, space, np.r_[np.zeros(space.links), self._columns[2]])


def _ordered(cut: Cut) -> Cut:
    """A 2-cycle's two cuts are one equation."""
    return Cut("skew", tuple(sorted(cut.nodes))) if cut.family == "skew" else cut


def _two_cycles(frame: Frame) -> list[Cut]:
    space = frame.space
    before, after = space.port_node[space.ports ^ 1]
    back = np.flatnonzero((before == after) & (before != space.turn_node))
    ends = zip(before[back].tolist(), space.turn_node[back].tolist(), strict=True)
    return [Cut("skew", pair) for pair in ends]
