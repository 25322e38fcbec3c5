"""LBB1 with cuts for a tour of points, on the turns between candidate edges.

It goes on from the ring LP, which is faster, but knows neither a limit on the turns nor any cut but
the subtour's. Each round takes first-order steps and offers a certificate, as `points.turns`
defines it. It then brings in violated cuts, and the edges that this certificate finds too cheap.

An open route's dummy node is joined to the points at which an end would save most.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from qbound.certificates.evaluation import rounded_down
from qbound.certificates.points.edges import Edges, cheapest_edges
from qbound.certificates.points.kd_tree import measure
from qbound.certificates.points.prices import end_prices, reduced_costs
from qbound.certificates.points.turns import evaluate_turns, turn_certificate, turn_space
from qbound.model import Certificate, Floats, Ints, PointCosts, find_sorted
from qbound.relaxations.candidates.edges import best_at_ends
from qbound.relaxations.candidates.ring import RingLp
from qbound.relaxations.candidates.turn_steps import TurnSteps
from qbound.runs.run import Run

_FIRST_EDGES = 8  # at a point: pricing finds the rest
_PRICED = 3  # edges a point in each round: more save rounds, and add turns
_PRICED_ENDS = 8  # points in each round at which an open route may newly end
_STEPS = 60  # between restarts in the first round; later ones are longer
_UNIT = 0.3  # of the ring LP's scale, for the steps' ordinary cost
_STALLED_ROUNDS, _STALLED_GAIN = 4, 3e-4  # the rounds end once so many have gained a smaller share
_BRIEF_GAIN = 3e-3  # that share where a tree will go on from them
# They go on for the first number while the bound is far from the LP, and never beyond the second.
_PATIENT_ROUNDS, _MOST_ROUNDS = 40, 200


class CandidateTurns:
    """Iterating over it offers certificates. Only `prices` has the k-d tree's numbers."""

    def __init__(self, ring: RingLp, run: Run, brief: bool = False) -> None:
        """With `brief` the rounds end sooner, for a tree that will go on from them."""
        self._stalled = _BRIEF_GAIN if brief else _STALLED_GAIN
        assert isinstance(run.instance.costs, PointCosts)
        self._run, self._costs, self._kd_tree = run, run.instance.costs, ring.kd_tree
        self.scale, self.turning_share, self.placed = ring.scale, ring.turning_share, ring.n
        self._n, self._number = run.instance.n, np.argsort(ring.order)
        self.prices, self.certificate = ring.feasible_prices(), Certificate()
        self._best: Fraction | float = -np.inf  # the bound of `certificate`
        node_duals = np.resize(2 * ring.prices.potential[self._number], self._n)
        subtours = ring.cuts.renumbered(ring.order, self._n)
        self.steps = TurnSteps(node_duals, subtours, _UNIT * float(np.median(ring.scale)), ring.n)
        self._use(ring.promising(_FIRST_EDGES))

    def __iter__(self) -> Iterator[int]:
        bounds = [-np.inf] * _STALLED_ROUNDS
        # The certificate may give up this much more at an open route's ends than the LP does.
        at_ends = np.pi * self._kd_tree.geometry.angle_weight * (self._costs.ends is not None)
        for number in range(_MOST_ROUNDS):
            if self._run.over:
                return
            value, tree = self.steps.advance(_STEPS + 10 * number), self._certify()
            bounds.append(bound := float(self._best))
            yield number
            small = self._stalled * abs(bound)
            near = abs(value - bound) <= 10 * small + at_ends or number > _PATIENT_ROUNDS
            if near and bound - bounds[-1 - _STALLED_ROUNDS] <= small:
                return
            priced = self._priced(tree)
            self.steps.separate()
            self._use(priced)

    def promising(self, count: int) -> Ints:
        """The edges in use, and so many of the best at each point, in the k-d tree's numbers."""
        near, lp = (
            cheapest_edges(self._kd_tree, self.prices, min(count, self.placed - 1)),
            self.steps,
        )
        best = (lp.edge_flows() > 0) | best_at_ends(lp.ends, lp.edge_slack(), count)
        listed = self._number[lp.ends[best & (lp.ends[:, 1] < self.placed)]]
        return np.vstack((listed, np.c_[near.first, near.second]))

    def potentials_on(self, ends: Ints) -> Floats:
        """For any edges, what to add at the first end and take off at the second."""
        placed, at_ends = ends < self.placed, np.zeros(ends.shape)
        real, around = placed.all(axis=1), self.steps.subtours.around()[ends]
        at_ends[real] = end_prices(self._kd_tree, self.prices, self._number[ends[real]])[1]
        # The dummy node pays what a point saves by being an end.
        saving = self._savings()[ends[~real].min(axis=1), None]
        at_ends[~real] = np.where(placed[~real], -saving, saving)
        at_ends += around
        return np.asarray((at_ends[:, 1] - at_ends[:, 0]) / 2)

    def _savings(self) -> Floats:
        savings = self.prices.potential + self.prices.highest(self._kd_tree.geometry)
        return np.asarray(savings[self._number])

    def _use(self, more: Ints) -> None:
        """Go on with these edges too, which have the k-d tree's numbers."""
        n, route = self._n, self._costs.ends
        ends = np.r_[self.steps.ends, np.sort(self._kd_tree.order[more])]
        if route is not None:
            given = [node for node in route[:2] if node >= 0]
            best = np.argsort(-self._savings())[: _PRICED_ENDS * (len(given) < 2)].tolist()
            ends = np.r_[ends, [(node, self.placed) for node in given + best]]
        ends = np.stack(np.divmod(np.unique(ends @ (n, 1)), n), axis=1)
        (space, turn_cost), real = turn_space(self._costs, n, ends), ends[:, 1] < self.placed
        if route is not None:
            a, b = space.port_node[space.ports ^ 1]
            allowed = (
                (space.turn_node < self.placed) | route.allow_turns(a, b) | route.allow_turns(b, a)
            )
            space, turn_cost = space.narrowed(np.arange(len(ends)), allowed), turn_cost[allowed]
        edge_cost = np.zeros(len(ends))
        edge_cost[real] = measure(self._kd_tree.geometry, self._number[ends[real]])[0]
        self.steps.use(space, edge_cost, turn_cost, self.potentials_on(ends))

    def _certify(self) -> Edges:
        """Offer the present dual's certificate. Returns the edges that its bound adds up."""
        run, lp, (potential, value) = self._run, self.steps, self.steps.point_prices()
        real, cuts = lp.ends[:, 1] < self.placed, lp.weighted_cuts()
        fields = (lp.ends[real], potential[: self.placed], value[real].ravel(), cuts)
        certificate = turn_certificate(*fields, precision=1e-5 * lp.unit)
        (bound, _, tree), self.prices = evaluate_turns(run.instance, certificate)
        note = f"{len(lp.ends):,} edges, {len(cuts):,} cuts"
        run.offer(certificate, note, rounded_down(run.instance, bound))
        if bound > self._best:
            self._best, self.certificate = bound, certificate
        return tree

    def _priced(self, tree: Edges) -> Ints:
        """The edges that the bound used, and others of negative reduced cost."""
        near = cheapest_edges(self._kd_tree, self.prices, min(_PRICED, self.placed - 1))
        ends, subtours, key = np.c_[near.first, near.second], self.steps.subtours, (self._n, 1)
        own = np.sort(self._kd_tree.order[ends])
        new = find_sorted(self.steps.ends @ key, own @ key) < 0
        ends, own = ends[new], own[new]
        reduced = reduced_costs(self._kd_tree, self.prices, ends) + subtours.around()[own].sum(
            axis=1
        )
        return np.vstack((ends[reduced < subtours.on_edges(own)], np.c_[tree.first, tree.second]))
