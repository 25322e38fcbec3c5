"""Tree nodes that are bounded by compiled first-order steps on LBB1's LP with cuts.

Most nodes need only a rough answer: that the bound passes the cutoff, or that it will not. Some
dozens of warm-started steps give that in a tenth of the simplex method's time. They never close
the last digits of a gap, so they suit costs of one scale whose solutions seldom nearly tie.

`first_order_point` holds the state, and `cuts.kernel` makes the steps. Whenever they have closed
much of the gap, the ledger tightens the node with the present multipliers. That prunes it or drops
some turns, and so makes the next steps cheaper.
"""

from itertools import compress

import numpy as np

from qbound.certificates.cuts import Cut
from qbound.certificates.tree.steps import each_encoded, encoded
from qbound.certificates.tree.subproblem import Subproblem
from qbound.certificates.tree.turn_node import TurnNode
from qbound.model.arrays import Floats, Ints
from qbound.relaxations.cuts.compact import edge_flows
from qbound.relaxations.cuts.kernel import Pace
from qbound.relaxations.cuts.modular import modular_cuts
from qbound.relaxations.cuts.separation import Separator, violated_cuts
from qbound.search.cutting import Cutting
from qbound.search.exact_tree import ExactTree, Multipliers
from qbound.search.first_order_point import Point, Trials, Warm
from qbound.search.handover import Handover
from qbound.search.nodes import Answer, EdgeNode, Entry, Hints
from qbound.search.pseudocosts import Pseudocosts

# The most steps at a subproblem's first node, after a round of cuts, and at other nodes. More steps
# close more nodes without branching, and make each node slower.
_ROOT_STEPS, _CUT_STEPS, _NODE_STEPS = 1000, 400, 600
_FIRST_ROUND, _LONGEST_ROUND = 40, 100  # steps between looks at the bound, which grow by thirds
# Rounds of so many steps try a branching. With angle costs, its effect takes longer to spread.
_PROBE_STEPS, _PROBE_ROUNDS, _ANGLE_ROUNDS = 25, 2, 4
_PROBES = (8, 16, 24)  # branchings to try, for ever wider gaps
# A node stops early, and branches, once the LP's estimated value stays below the cutoff even with
# this many times its distance from the bound added.
_DOUBT = 2.0
_SHRINK = 0.5  # the ledger tightens a node whenever the steps have left this share of its gap
# The working set reaches as far as the gap divided by n, within these shares of an ordinary cost.
_LEAST_REACH, _MOST_REACH = 0.02, 0.1
_WEIGHT = 0.8  # with less, the bound comes sooner and the estimate of the LP's value later
_ROUNDING_SHARE = 1 / 32  # of the least difference that matters, left for rounding multipliers
_ALL_FAMILIES = 4  # below the top, one in so many rounds also looks for cuts that are not modular
_LEAST_VIOLATION = 0.05  # smaller ones are within the error of a rough point


class FirstOrderNodes:
    whole_within = 0.05

    def __init__(
        self,
        tree: ExactTree,
        subproblem: Subproblem,
        scale: float,
        hints: Hints,
        separators: list[Separator],
        handover: Handover,
    ) -> None:
        self._tree, self._handover = tree, handover
        self._scale, self._separators = scale, separators
        self._space = space = subproblem.space
        self._cost = (subproblem.cost / scale).astype(np.float32)
        cuts = _keyed([*_two_cycles(subproblem), *subproblem.paid, *hints.cuts])
        dual = np.zeros(space.n + space.edges + len(cuts), np.float32)
        dual[space.n + space.edges :] = [hints.weights.get(c, 0.0) / scale for c in cuts.values()]
        flows = np.zeros(len(space.turns), np.float32)
        if hints.flows is not None:
            flows = hints.flows[np.searchsorted(hints.space.turns, space.turns)]
        used = np.flatnonzero(flows)
        self._first = Warm(used, flows[used], dual, cuts)
        angles = tree.run.instance.angles is not None
        self._probe_rounds = _ANGLE_ROUNDS if angles else _PROBE_ROUNDS
        self._top: int | None = None  # the number of the subproblem's first node
        self._top_values: list[float] = []  # and its LP's, after each round of cuts
        self._random = np.random.default_rng(0)
        self._cutting = Cutting(angles)
        self.pseudocosts = Pseudocosts(space.edges + space.n, scale, _PROBES)

    def bound(self, entry: Entry, node: EdgeNode, stop: Ints) -> Answer:
        assert isinstance(node, TurnNode)
        first = self._top is None
        self._top = entry.number if first else self._top
        point = Point(node, self._cost, self._scale, entry.warm or self._first)
        steps = _ROOT_STEPS if first else _NODE_STEPS
        left = self._settled(entry.number, node, point, steps, stop, hasty=not first)
        left, point = self._after_cuts(entry.number, left, point, stop)
        warm = point.warm()
        self._first = warm if entry.number == self._top else self._first
        flows = edge_flows(self._space.compact_ports, warm.used, warm.flows, self._space.edges)
        if np.count_nonzero(flows > 0.5) == self._space.n:
            self._offer(flows)
        trials = Trials(point, warm, self._pace(node, self._probe_rounds, _PROBE_STEPS))
        return Answer(
            left,
            max(point.value, point.bound),
            flows,
            (warm.used, warm.flows),
            self._multipliers(node, point),
            lambda: self._hints(warm),
            trials.warm,
            trials.values,
        )

    def _offer(self, flows: Floats) -> None:
        if (cover := self._space.successors(np.flatnonzero(flows > 0.5))) is not None:
            self._tree.run.found(cover)

    def _settled(
        self, number: int, node: TurnNode, point: Point, steps: int, stop: Ints, hasty: bool
    ) -> TurnNode | None:
        """Take steps and tighten. If `hasty`, stop once the node is unlikely to close."""
        tree, length, gap = self._tree, _FIRST_ROUND, float(self._tree.distance(node))
        while True:
            point.descend(self._pace(node, 1, length))
            steps, length = steps - length, min(length + length // 3, _LONGEST_ROUND)
            room = tree.room(node)
            hopeless = point.value + _DOUBT * abs(point.value - point.bound) < room
            done = steps <= 0 or stop[0] or (hasty and hopeless)
            if done or room - point.bound < _SHRINK * gap:
                left = tree.tighten(number, self._multipliers(node, point))
                if not isinstance(left, TurnNode):
                    return None
                node, gap = left, room - point.bound
                point.narrow(node.turns)
            if done:
                return node

    def _pace(self, node: TurnNode, rounds: int, steps: int) -> Pace:
        share = self._tree.distance(node) / self._scale / self._space.n
        return Pace(rounds, steps, min(max(share, _LEAST_REACH), _MOST_REACH), _WEIGHT)

    def _multipliers(self, node: TurnNode, point: Point) -> Multipliers:
        least = max(self._tree.resolution(node), self._scale / 1024)
        potentials, weights = point.multipliers()
        quantum = _ROUNDING_SHARE * least / self._space.n
        return Multipliers(potentials, quantum, point.encoded, weights)

    def _after_cuts(
        self, number: int, node: TurnNode | None, point: Point, stop: Ints
    ) -> tuple[TurnNode | None, Point]:
        """As many rounds as pay. The top node may get more later, when its gap has shrunk."""
        top, cutting = number == self._top, self._cutting
        values = self._top_values if top else []
        values[-1:] = [point.value]
        while node is not None and not stop[0]:
            gap = (room := self._tree.room(node)) - point.value
            if top:
                pays = cutting.goes_on_at_top(values, gap)
            else:
                large = not self._handover.suits(node, point.value)
                pays = large and cutting.goes_on(values, gap, self.pseudocosts.mean_gain)
                pays = pays or (len(values) == 1 and self._is_whole(point))
            if not pays or (warm := self._with_cuts(point, top)) is None:
                break
            point = Point(node, self._cost, self._scale, warm)
            node = self._settled(number, node, point, _CUT_STEPS, stop, hasty=False)
            values.append(min(point.value, room))
            if not top:
                cutting.observe(values[-1] - values[-2])
        return node, point

    def _is_whole(self, point: Point) -> bool:
        """Branching alone would take very long to break up subtours."""
        nearly = np.count_nonzero(point.primal > 0.9) > 0.8 * self._space.n
        return bool(nearly and self._space.instance.problem == "tour")

    def _with_cuts(self, point: Point, top: bool) -> Warm | None:
        """The point with violated cuts in place of those that have no weight, if there are any."""
        space, warm = self._space, point.warm()
        dual, weights = np.split(warm.dual, [space.n + space.edges])
        kept = weights != 0
        kept |= np.array([cut.family == "skew" for cut in warm.cuts.values()], dtype=bool)
        held = dict(compress(warm.cuts.items(), kept))
        fresh = modular_cuts(space, point.turns, point.primal, point.reduced(), self._random)
        if top or self._is_whole(point) or self._cutting.rounds % _ALL_FAMILIES == 0:
            values = np.zeros(space.size)
            values[space.edges :][warm.used] = warm.flows
            values[: space.edges] = edge_flows(space.compact_ports, *warm[:2], space.edges)
            fresh += violated_cuts(space, values, self._separators, _LEAST_VIOLATION, held.values())
        if (new := len(cuts := held | _keyed(fresh)) - len(held)) == 0:
            return None
        return warm._replace(
            dual=np.concatenate((dual, weights[kept], np.zeros(new, np.float32))), cuts=cuts
        )

    def _hints(self, warm: Warm) -> Hints:
        space, flows = self._space, np.zeros(len(self._cost), np.float32)
        flows[warm.used] = warm.flows
        promise = np.r_[np.zeros(space.edges), np.where(flows > 0, -np.inf, self._cost)]
        weights = warm.dual[space.n + space.edges :] * np.float64(self._scale)
        held = {cut: w for cut, w in zip(warm.cuts.values(), weights.tolist(), strict=True) if w}
        return Hints(list(held), held, space, promise, flows)


def _keyed(cuts: list[Cut]) -> dict[bytes, Cut]:
    cuts = list(map(_ordered, cuts))
    return dict(zip(each_encoded(encoded(cuts)), cuts, strict=True))


def _ordered(cut: Cut) -> Cut:
    """A 2-cycle's two cuts are one equation."""
    return Cut("skew", tuple(sorted(cut.nodes))) if cut.family == "skew" else cut


def _two_cycles(subproblem: Subproblem) -> list[Cut]:
    space = subproblem.space
    before, after = space.port_node[space.ports ^ 1]
    back = np.flatnonzero((before == after) & (before != space.turn_node))
    ends = zip(before[back].tolist(), space.turn_node[back].tolist(), strict=True)
    return [Cut("skew", pair) for pair in ends]
