"""Branch and cut for arc and turn costs, on LBB1's LP.

`solve_root` solves that LP with pricing and cuts. `start_tree` then drops the variables that the
best solution rules out. After that, `_expand` does this for each tree node:

1. An engine solves the node's LP in floating point, and hands its multipliers to the ledger. That
   works out the exact bound, and prunes the node if the bound reaches the cutoff.
2. If the gap that is left is too fine for the node's integer grid, the node is rebased.
3. If its subtree looks small, the compiled depth-first search finishes it.
4. Otherwise it branches, on an edge or on a sector of headings.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from qbound.certificates.tree.ledger import ROOT
from qbound.certificates.tree.steps import TreeNode
from qbound.certificates.tree.subproblem import Subproblem
from qbound.certificates.tree.turn_node import TurnNode
from qbound.model import Floats, Instance, Ints
from qbound.model.forms import cost_scale
from qbound.model.projection import flat_points
from qbound.relaxations.candidates.turns import CandidateTurns
from qbound.relaxations.cuts.lp import CutLp, Point, centred_model, cut_rounds, turn_cut_lp
from qbound.relaxations.cuts.model import TurnModel
from qbound.relaxations.cuts.separation import all_families, blossoms, subtours
from qbound.relaxations.turns.lp import TurnLp
from qbound.relaxations.turns.solving import solve_roughly, solve_turn_lp
from qbound.runs.solve_run import Fractional
from qbound.search.branching import Branching
from qbound.search.exact_search import Relaxation
from qbound.search.exact_tree import ExactTree, Multipliers, in_steps
from qbound.search.first_order_nodes import FirstOrderNodes
from qbound.search.handover import Handover
from qbound.search.node_queue import NodeQueue
from qbound.search.nodes import Answer, EdgeNode, Engine, Entry, Hints
from qbound.search.simplex_nodes import SimplexNodes, point_hints, point_multipliers
from qbound.search.warm_roots import lp_from_edges, opened_on_points
from qbound.support import EngineError

# The root's cutting ends once so many rounds together have closed less than this share of the gap.
_TAILING_ROUNDS = 5
_TAILING_SHARE = 0.01
# With more nodes than this, one simplex solve of the root takes longer than it is worth.
_SIMPLEX_NODES = 400
_NODES_PER_PLUNGE = 3  # longer plunges keep warm starts, and shorter ones raise the bound sooner
# First-order steps resolve about this share of the largest cost.
_FIRST_ORDER_PRECISION = 2.0**-12
# Each rebase gains some 20 bits, so this many span the costs that a double can tell apart.
_MOST_REBASES = 8
# Costs beyond so many times an ordinary one are penalties, which first-order steps cannot weigh.
_ONE_SCALE = 64
_KEPT_ENGINES = 8  # on a worker: more keep what they have learnt, and their memory
_RESTART_SHARE = 0.5  # of the turns; with fewer left, a smaller subproblem repays its root
_SPARSE_DEGREE = 8  # below it a tour depends on many subtour cuts, which need exact LP solutions


class BranchAndCut:
    def __init__(self, tree: ExactTree) -> None:
        self._run, self._tree = (run := tree.run), tree
        self._queue: NodeQueue[Entry] = NodeQueue(tree, _NODES_PER_PLUNGE)
        self._handover = Handover(tree)
        self._adopted: dict[Subproblem, Engine] = {}
        self._branchings: WeakKeyDictionary[Engine, Branching] = WeakKeyDictionary()
        instance = run.normal
        self._separators = all_families(instance)
        if run.arcs_only and run.instance.angles is None:
            self._separators = [subtours, blossoms] * (instance.problem == "tour")
        self._root: tuple[TurnModel, Floats, Point | None] | CandidateTurns

    def solve_root(self, instance: Instance, start: Relaxation) -> bool:
        """Certify the root's bound on these costs, which may be capped, and keep its dual."""
        run = self._run
        if isinstance(start, CandidateTurns):
            self._root = start
            return True
        if run.arcs_only:
            model = TurnModel.of(instance, with_turns=False)
            root = lp_from_edges(model, start) if start else CutLp(model, model.least_arcs_dual())
        else:
            lp = TurnLp(instance, skew=False)
            rough = self._has_one_scale(lp.cost) and not self._is_sparse_tour
            (solve_roughly if rough else solve_turn_lp)(lp, run)
            run.details.clear()
            if run.over or run.closed:
                return True
            if rough or (instance.n > _SIMPLEX_NODES and instance.problem != "tour"):
                self._root = (*centred_model(lp), None)
                return True
            root = turn_cut_lp(lp, run, self._separators, lambda: run.closed)
        point = None if run.closed else self._cut_rounds(root)
        self._root = (root.model, root.centre + (0 if point is None else point.dual), point)
        return True

    @property
    def _is_sparse_tour(self) -> bool:
        instance = self._run.instance
        few = instance.m < instance.n * min(_SPARSE_DEGREE, instance.n / 4)
        return instance.problem == "tour" and few

    def _has_one_scale(self, costs: Floats) -> bool:
        """Whether first-order steps can tell apart the solutions that matter."""
        instance = self._run.instance
        tame = instance.whole or instance.angles is not None
        return tame and float(np.ptp(costs)) < _ONE_SCALE * self._ordinary[0]

    def _cut_rounds(self, root: CutLp) -> Point | None:
        run, point, bounds = self._run, None, [-math.inf] * _TAILING_ROUNDS
        with suppress(EngineError):  # the tree can start from any multipliers
            for point in cut_rounds(root, run, self._separators):
                bounds.append(point.bound)
                if (cover := root.model.cover(point.values)) is not None:
                    run.found(cover)
                gap = min(float(run.incumbent.cost) - point.bound, abs(point.bound) / 10)
                if run.closed or bounds[-1] - bounds[-1 - _TAILING_ROUNDS] < _TAILING_SHARE * gap:
                    break
        return point

    def start_tree(self, stop: Ints, settle: Callable[[], None]) -> None:
        """Open the tree with the root's multipliers, and drop what the best solution rules out."""
        tree, root = self._tree, self._root
        node, hints = (
            opened_on_points(tree, root)
            if isinstance(root, CandidateTurns)
            else self._opened(*root)
        )
        entries = [] if hints is None else self._with_engine(ROOT, node, hints)
        if entries and isinstance(node, EdgeNode) and not stop[0]:
            tree.publish(0)
            answer = entries[0].engine.bound(entries[0], node, stop)
            tree.publish(0)
            if answer.node is not None and not self._run.closed:
                settle()
            entries = [] if answer.node is None else self._restarted(entries[0], answer)
        self._queue.start(entries)

    def _opened(
        self, model: TurnModel, dual: Floats, point: Point | None
    ) -> tuple[TreeNode | None, Hints | None]:
        tree = self._tree
        if point is None:
            multipliers = Multipliers(model.multipliers(dual), 1)
            hints = Hints([], {}, model.space, model.cost - model.matrix.T @ dual)
        else:
            multipliers, hints = point_multipliers(model, dual, point, 1), point_hints(model, point)
        node = tree.open()
        if isinstance(node, EdgeNode) and node.subproblem.space.symmetric != model.space.symmetric:
            hints = Hints.none(node.subproblem)  # capping the root's costs made them symmetric
        elif isinstance(node, EdgeNode):
            values = multipliers.values
            if isinstance(node, TurnNode):
                values = values[np.searchsorted(model.space.arcs, node.subproblem.space.arcs)]
            values, weights = (in_steps(node, v) for v in (values, multipliers.weights))
            multipliers = multipliers._replace(values=values, weights=weights)
            node = tree.tighten(ROOT, multipliers) and tree.rebase(ROOT, multipliers)
        return node, hints

    def _restarted(self, root: Entry, answer: Answer) -> list[Entry]:
        """The root once more, rebased if the best solution now rules out much."""
        node = self._tree.tighten(ROOT, answer.multipliers)
        left = len(node.turns) / len(node.subproblem.cost) if isinstance(node, TurnNode) else 1
        if node is not None and left < _RESTART_SHARE:
            finer = self._tree.rebase(ROOT, answer.multipliers)
            return self._with_engine(ROOT, finer, _carried(answer.hints(), node, finer))
        return [] if node is None else [root]

    def adopt(self, numbers: list[int], alone: bool) -> None:
        entries, engines = [], dict[Subproblem, Engine]()
        for number in numbers:
            node = self._tree.ledger.nodes[number]
            assert isinstance(node, EdgeNode)
            engine = engines.get(node.subproblem) or self._adopted.get(node.subproblem)
            engines[node.subproblem] = (
                engine or self._with_engine(number, node, Hints.none(node.subproblem))[0].engine
            )
            entries.append(Entry(number, node.bound, engines[node.subproblem], node.memory))
        # The next nodes that a worker gets are likely to share these subproblems.
        self._adopted = dict(list((self._adopted | engines).items())[-_KEPT_ENGINES:])
        self._queue.start(entries, alone)

    def work(self, stop: Ints, between: Callable[[], None]) -> None:
        self._queue.search(lambda entry: self._expand(entry, stop), stop, between)

    def _with_engine(self, number: int, node: TreeNode | None, hints: Hints) -> list[Entry]:
        """The queue's entry for a node that has a new subproblem, or none if it is closed."""
        if not isinstance(node, EdgeNode):
            return []
        engine = self._engine(node, hints)
        points = flat_points(self._run.instance) if self._run.instance.angles else None
        self._branchings[engine] = Branching(node.subproblem.space, points)
        return [Entry(number, node.bound, engine, node.memory)]

    @cached_property
    def _ordinary(self) -> Floats:
        run = self._run
        if run.arcs_only and (angles := run.instance.angles) is not None:  # no turn is listed
            turn = 2 * angles.angle + float(np.median(run.normal.arc_cost))
            return np.array([math.ldexp(0.5, math.frexp(turn)[1])])
        return np.array([min(cost_scale(run.normal), run.spread)])

    def _engine(self, node: EdgeNode, hints: Hints) -> Engine:
        """First-order steps where their few digits are enough, and else the simplex method."""
        subproblem, reach = node.subproblem, node.scale.range + 1.0
        ordinary = float(in_steps(node, self._ordinary)[0])
        scale = min(max(ordinary, reach / (64 * subproblem.space.n)), 4 * reach)
        if isinstance(node, TurnNode) and not self._is_sparse_tour:
            largest, resolution = float(subproblem.cost.max()), self._tree.resolution(node)
            one_scale = self._has_one_scale(np.ldexp([0, largest], node.scale.exponent))
            if one_scale or resolution >= _FIRST_ORDER_PRECISION * largest:
                return FirstOrderNodes(
                    self._tree, subproblem, scale, hints, self._separators, self._handover
                )
        return SimplexNodes(self._tree, subproblem, scale, hints, self._separators)

    def _expand(self, entry: Entry, stop: Ints) -> list[Entry]:
        """Work on one tree node. Returns what is left of it to do: nothing if it is pruned."""
        tree, node = self._tree, self._tree.node(entry.number)
        if not isinstance(node, EdgeNode):
            return []
        answer = entry.engine.bound(entry, node, stop)
        if entry.branch is not None:
            gain = min(answer.value, tree.room(node)) - entry.parent_value
            entry.engine.pseudocosts.observe(entry.branch, gain)
        if (node := answer.node) is None:
            return []
        if stop[0]:
            return [entry]
        self._run.fractional = Fractional(
            node.subproblem.space.port_node.reshape(-1, 2), answer.flows
        )
        if tree.is_coarse(node) and entry.rebases < _MOST_REBASES:
            finer = tree.rebase(entry.number, answer.multipliers)
            # A grid that got no finer will not do so at the next try.
            stuck = finer is not None and finer.scale.exponent > node.scale.exponent - 4
            rebases = _MOST_REBASES if stuck else entry.rebases + 1
            fresh = self._with_engine(entry.number, finer, _carried(answer.hints(), node, finer))
            return [replace(each, rebases=rebases) for each in fresh]
        if isinstance(node, TurnNode) and self._handover.finish(entry.number, node, answer, stop):
            return []
        return self._branch(entry, node, answer)

    def _branch(self, entry: Entry, node: EdgeNode, answer: Answer) -> list[Entry]:
        """Split the node. The child to work on next comes last."""
        engine, room = entry.engine, self._tree.room(node)
        key, ports, flow, weight = self._branchings[engine].choose(engine, node, answer, room)
        numbers = self._tree.split(entry.number, ports)
        memory = node.memory + 4 * node.subproblem.space.edges
        return [
            Entry(
                number,
                node.bound,
                engine,
                memory,
                answer.warm(ports, side),
                (key, side, weight * abs(side - flow)),
                answer.value,
            )
            for side in ((0, 1) if flow >= 0.3 else (1, 0))
            if (number := numbers[side]) is not None
        ]


def _carried(hints: Hints, old: TreeNode, new: TreeNode | None) -> Hints:
    """The hints on a new subproblem's grid, without the weights that are now in its costs."""
    if not isinstance(new, EdgeNode):
        return hints
    places = old.scale.exponent - new.scale.exponent
    weights = {
        c: math.ldexp(w, places) for c, w in hints.weights.items() if c not in new.subproblem.paid
    }
    return hints._replace(weights=weights)
