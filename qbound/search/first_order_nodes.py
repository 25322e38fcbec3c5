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
from qbound.jit.lanes import LANES
from qbound.model.arrays import Floats, Ints
from qbound.relaxations.cuts.compact import edge_flows
from qbound.relaxations.cuts.kernel import Pace
from qbound.relaxations.cuts.modular import GROUPS, modular_cuts
from qbound.relaxations.cuts.separation import Separator, violated_cuts
from qbound.search.exact_tree import ExactTree, Multipliers
from qbound.search.first_order_point import Children, Point, Warm
from qbound.search.nodes import Answer, EdgeNode, Entry, Hints
from qbound.search.pseudocosts import CutRecord, Pseudocosts, repays

# More steps close more nodes without branching, and make each node slower.
_ROOT_STEPS, _NODE_STEPS = 1000, 600
_RADIUS=5.
_WIDEN=2.
_LONGEST=100
_FIRST_ROUND = 40  # steps before the first look at the bound; each later round is a third longer
_PROBE_ROUNDS, _PROBE_STEPS = 6, 20
# The steps stop, and the node branches, once the LP's estimated value stays below the cutoff even
# with this many times its distance from the bound added.
_ROOT_DOUBT, _DOUBT = 1e9, 2.0
_ROUNDING_SHARE = 1 / 32  # of the least difference that matters, left for rounding multipliers
# Steps work on the turns in use and those with a reduced cost below this share of the gap.
_WORKING_SHARE = 0.25
_LEAST_REACH = 0.02  # of an ordinary cost: with a narrower working set, the steps stall
_MOST_REACH = 0.1
_PROBES=8
_WEIGHT,_NODES,_CUTS,_PROBE_WEIGHT,_PROBE_REACH,_SHRINK,_ALL = .8,.5,3.,.8,1.,.5,8
# Rounds of cuts at a subproblem's first node and at others. They end once one gains less than
# this share of the gap.
_MOST_ROUNDS, _ROUND_SHARE = 300, 0.01
_TAIL=6
_CUT_STEPS,_CUT_DOUBT=400,1e9
_LEAST_VIOLATION = 0.05  # smaller ones are within the error of a rough point


class FirstOrderNodes:
    whole_within, most_probes = 0.05, LANES // 2

    def __init__(
        self,
        tree: ExactTree,
        subproblem: Subproblem,
        scale: float,
        hints: Hints,
        separators: list[Separator],
    ) -> None:
        self._tree, self._scale, self._separators = tree, scale, separators
        self._space, self._cost = (space := subproblem.space), np.float32(subproblem.cost / scale)
        cuts = _keyed([*_two_cycles(subproblem), *subproblem.paid, *hints.cuts])
        dual = np.zeros(space.n + space.edges + len(cuts), np.float32)
        dual[space.n + space.edges :] = [hints.weights.get(c, 0.0) / scale for c in cuts.values()]
        flows = np.zeros(len(space.turns), np.float32)
        if hints.flows is not None:
            flows = hints.flows[np.searchsorted(hints.space.turns, space.turns)]
        used = np.flatnonzero(flows)
        self._first = Warm(used, flows[used], dual, cuts)
        self._begun, self._random = False, np.random.default_rng(0)
        self._cutting = CutRecord()
        self.pseudocosts = Pseudocosts(space.edges + space.n, scale, _PROBES)

    def bound(self, entry: Entry, node: EdgeNode, stop: Ints) -> Answer:
        assert isinstance(node, TurnNode)
        first, self._begun = not self._begun, True
        point = Point(node, self._cost, self._scale, entry.warm or self._first)
        room = self._tree.room(node)
        effort = (_ROOT_STEPS, _ROOT_DOUBT) if first else (_NODE_STEPS, _DOUBT)
        left = self._settled(entry.number, node, point, *effort, stop)
        values, branching = [point.bound], self.pseudocosts.mean_gain
        while left is not None and not stop[0] and len(values) <= _MOST_ROUNDS:
            gap, recent = room - point.value, values[-1 - _TAIL :]
            gain = (max(recent[1:], default=np.inf) - recent[0]) / max(len(recent) - 1, 1)
            if first:
                wanted = len(values) < 3 or gain > _ROUND_SHARE * gap
            elif len(values) == 1:
                wanted = self._wants_cuts(point, gap)
            else:
                wanted = repays(gain + self._cutting.gain * max(_TAIL + 1 - len(values), 0) / _TAIL / 2, gap, branching)
            if not wanted or (warm := self._with_cuts(point, first)) is None:
                break
            point = Point(left, self._cost, self._scale, warm)
            left = self._settled(entry.number, left, point, _CUT_STEPS, _CUT_DOUBT, stop)
            values.append(min(max(point.bound, values[-1]), room))
            if not first:
                self._cutting.observe(min(point.value, room) - (room - gap))
        warm = point.warm()
        self._first = warm if first else self._first
        flows = edge_flows(self._space.compact_ports, warm.used, warm.flows, self._space.edges)
        if np.count_nonzero(flows > 0.5) == self._space.n:
            self._offer(flows)
        tried: dict[bytes, tuple[Children, int]] = {}

        def probe(branchings: list[Ints]) -> Floats:
            pace = self._pace(node, point, _PROBE_STEPS)
            pace = pace._replace(rounds=_PROBE_ROUNDS, weight=_PROBE_WEIGHT, reach=pace.reach*_PROBE_REACH)
            values = []
            for at in range(0, len(branchings), 8):
                some = branchings[at : at + 8]
                children = point.tried(some, pace)
                tried.update({ports.tobytes(): (children, 2 * k) for k, ports in enumerate(some)})
                values.append(children.values[: 2 * len(some)].reshape(-1, 2).T)
            return np.hstack(values)

        def start(ports: Ints, side: int) -> Warm:
            children, lane = tried.get(ports.tobytes(), (None, 0))
            return warm if children is None else point.warm(children, lane + side)

        return Answer(
            left,
            max(point.value, point.bound),
            flows,
            (warm.used, warm.flows),
            self._multipliers(node, point),
            lambda: self._hints(warm),
            start,
            probe,
        )

    def _offer(self, flows: Floats) -> None:
        if (cover := self._space.successors(np.flatnonzero(flows > 0.5))) is not None:
            self._tree.run.found(cover)

    def _settled(
        self, number: int, node: TurnNode, point: Point, steps: int, doubt: float, stop: Ints
    ) -> TurnNode | None:
        """Take steps and tighten, until the node closes or is unlikely to."""
        tree, length, last = self._tree, _FIRST_ROUND, self._tree.distance(node)
        while True:
            point.descend(self._pace(node, point, length))
            room, steps, length = tree.room(node), steps - length, min(length + length // 3, _LONGEST)
            hopeless = point.value + doubt * abs(point.value - point.bound) < room
            done = steps <= 0 or stop[0] or hopeless
            if done or room - point.bound < _SHRINK * last:
                left = tree.tighten(number, self._multipliers(node, point))
                if not isinstance(left, TurnNode):
                    return None
                node, last = left, room - point.bound
                point.narrow(node.turns)
            if done:
                return node

    def _pace(self, node: TurnNode, point: Point, steps: int) -> Pace:
        share = self._tree.distance(node) / self._scale / self._space.n
        reach = min(max(share, _LEAST_REACH), _MOST_REACH)
        return Pace(1, steps, reach, _WEIGHT, _NODES, _CUTS, _WIDEN, _RADIUS * reach)

    def _multipliers(self, node: TurnNode, point: Point) -> Multipliers:
        least = max(self._tree.resolution(node), self._scale / 1024)
        potentials, weights = point.multipliers()
        quantum = _ROUNDING_SHARE * least / self._space.n
        return Multipliers(potentials, quantum, point.encoded, weights)

    def _wants_cuts(self, point: Point, gap: float) -> bool:
        return self._cutting.is_worthwhile(gap, self.pseudocosts.mean_gain) or self._is_whole(point)

    def _is_whole(self, point: Point) -> bool:
        """Branching alone would take very long to break up subtours."""
        nearly = np.count_nonzero(point.primal > 0.9) > 0.8 * self._space.n
        return bool(nearly and self._space.instance.problem == "tour")

    def _with_cuts(self, point: Point, first: bool) -> Warm | None:
        """The point with violated cuts in place of those that have no weight, if there are any."""
        space, warm = self._space, point.warm()
        dual, weights = np.split(warm.dual, [space.n + space.edges])
        kept = weights != 0
        kept |= np.array([cut.family == "skew" for cut in warm.cuts.values()], dtype=bool)
        held = dict(compress(warm.cuts.items(), kept))
        fresh = modular_cuts(space, point.turns, point.primal, point.reduced(), GROUPS, self._random)
        if first or self._is_whole(point) or self._cutting._rounds % _ALL == 0:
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
