"""The turn model in a warm-started simplex method, with pricing and cutting planes.

HiGHS holds only some columns and cuts. Its costs are reduced by a `centre` dual, so that rows with
no column yet keep sensible multipliers. An artificial column on each node's row keeps it feasible.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from qbound.bounds.cut_descent import descend_with_cuts
from qbound.bounds.cut_pool import CutPool
from qbound.bounds.run import Run
from qbound.bounds.separation import Separator
from qbound.bounds.turn_lp import TurnLp
from qbound.bounds.turn_model import TurnModel
from qbound.certificates.cuts import Cut
from qbound.engines.highs import Simplex
from qbound.engines.linear_program import Matrix
from qbound.model.arrays import Bools, Floats, Ints
from qbound.model.limits import Clock
from qbound.model.relaxation import cost_limit
from qbound.model.result import Certificate

_FIRST_COLUMNS_PER_NODE = 12
_IDLE_ROUNDS = 6
_SIMPLEX_TURNS = 4000


@dataclass(frozen=True)
class Point:
    """A solve's outcome. `bound` follows from the multipliers, and holds whatever the status."""

    status: str
    bound: float
    value: float
    values: Floats
    reduced: Floats
    dual: Floats
    multipliers: Floats
    artificial: bool
    cuts: tuple[Cut, ...]


class CutLp:
    """All variables lie between `lower` and `upper`, which a search may tighten."""

    def __init__(self, model: TurnModel, centre: Floats, promise: Floats | None = None) -> None:
        """The first columns are those of least `promise`, by default the centre's reduced costs."""
        self.model = model
        self.lower, self.upper = np.zeros(model.size), np.ones(model.size)
        self.settled = False
        self.shape = 0  # changes whenever rows or columns do, which outdates a basis
        self._pool = CutPool(model)
        self._centre = centre
        self._cost = model.cost - model.matrix.T @ centre
        self._offset = float(model.rhs @ centre)
        self._rounding = 1e-14 * float(np.abs(centre).sum())
        # With turns the rows imply x ≤ 1, and a bound that is never met gets no multiplier.
        self._most = 2.0 if model.with_turns else 1.0
        self._transposed = model.matrix.T
        self._penalty = 4 * model.scale * np.sqrt(model.instance.n)
        self._highest_penalty = 1e6 * max(
            cost_limit(model.instance), abs(self._offset), model.scale
        )
        self._load(self._first_columns(self._cost if promise is None else promise))

    def _first_columns(self, promise: Floats) -> Ints:
        count = max(
            _FIRST_COLUMNS_PER_NODE * self.model.instance.n, 2 * int(np.isinf(promise).sum())
        )
        start = self.model.links if self.model.with_turns else 0
        return self._with_links(start + self._least(promise[start:], count))

    def _least(self, values: Floats, count: int) -> Ints:
        if count >= len(values):
            return np.arange(len(values))
        jitter = np.random.default_rng(0).random(len(values)) * 1e-9 * self.model.scale
        return np.argpartition(values + jitter, count)[:count]

    def _with_links(self, columns: Ints) -> Ints:
        """These columns, and the links without which their turns would be stuck at 0."""
        model = self.model
        rows = np.zeros(len(model.rhs))
        rows[model.matrix[:, columns].indices] = -1
        rows[: model.degree_rows] = 0
        return np.union1d(columns, np.flatnonzero(model.matrix[:, : model.links].T @ rows > 0))

    def _load(self, columns: Ints) -> None:
        model, count = self.model, self.model.degree_rows
        self._simplex = Simplex(model.rhs, model.rhs, model.scale)
        identity = Matrix.from_entries((count, count), (np.arange(count), np.arange(count), 1.0))
        self._simplex.add_columns(np.full(count, self._penalty), identity)
        self._columns = np.zeros(0, dtype=np.int64)
        self._place = np.full(model.size, -1)
        self._add_columns(columns)

    def _add_columns(self, columns: Ints) -> None:
        from scipy.sparse import vstack

        columns = columns[(self._place[columns] < 0) & (self.upper[columns] > 0)]
        block = vstack([self.model.matrix[:, columns], self._pool.rows[:, columns]], format="csc")
        self._simplex.add_columns(self._cost[columns], Matrix.from_scipy(block), self._most)
        self._place[columns] = self.model.degree_rows + len(self._columns) + np.arange(len(columns))
        self._columns = np.r_[self._columns, columns]
        self.shape += 1

    def add_cuts(self, cuts: list[Cut]) -> None:
        if cuts:
            held = self._pool.add(cuts)[:, self._columns]
            columns = held.indices + self.model.degree_rows
            self._simplex.add_rows(
                Matrix(held.shape[::-1], held.indptr, columns, held.data),
                self._pool.rhs[-len(cuts) :],
            )
            self.shape += 1

    def drop_idle_cuts(self, point: Point) -> None:
        """Forget the cuts that have been slack for a few calls."""
        kept = self._pool.retire(
            self._pool.rhs - self._pool.rows @ point.values > 1e-6, _IDLE_ROUNDS
        )
        if not kept.all():
            self._simplex.delete_rows(len(self.model.rhs) + np.flatnonzero(~kept))
            self.shape += 1

    def solve(self, clock: Clock, primal: bool = False, cutoff: float = np.inf) -> Point:
        """Solve on the columns that HiGHS holds, and price all the others."""
        model = self.model
        solution = self._simplex.solve(clock, primal, cutoff - self._offset)
        dual, multipliers = np.split(solution.dual, [len(model.rhs)])
        multipliers = np.maximum(-multipliers, 0)
        reduced = self._cost - self._transposed @ dual
        if multipliers.any():
            reduced += self._pool.rows.T @ multipliers
        bound = self._offset + float(model.rhs @ dual - self._pool.rhs @ multipliers)
        bound += np.minimum(reduced * self.lower, reduced * self.upper).sum()
        bound -= self._rounding + 1e-14 * (
            np.abs(dual).sum() + multipliers.sum() + self._pool.rhs @ multipliers
        )
        artificial, held = np.split(solution.primal, [model.degree_rows])
        values = np.zeros(model.size)
        values[self._columns] = held
        value = self._offset + self._cost[self._columns] @ held + self._penalty * artificial.sum()
        return Point(
            solution.status,
            bound,
            value,
            values,
            reduced,
            dual,
            multipliers,
            artificial.max() > 1e-8,
            tuple(self._pool.cuts),
        )

    def restrict(self, free: Bools, ones: tuple[int, ...]) -> None:
        """Fix the variables that are not free to 0 and the `ones` to 1, and free all others."""
        lower, upper = np.zeros(len(free)), free.astype(np.float64)
        lower[list(ones)] = upper[list(ones)] = 1
        changed = np.flatnonzero(
            ((lower != self.lower) | (upper != self.upper)) & (self._place >= 0)
        )
        self.lower, self.upper = lower, upper
        if len(absent := [one for one in ones if self._place[one] < 0]):
            self._add_columns(np.array(absent))
            changed = np.r_[changed, absent]
        changed = changed[np.argsort(self._place[changed])]
        self._simplex.set_bounds(self._place[changed], lower[changed], self._most * upper[changed])

    def basis(self) -> object:
        return self._simplex.basis()

    def restore(self, basis: object) -> None:
        self._simplex.restore(basis)

    def probe(
        self, free: Bools, ones: tuple[int, ...], basis: object, pivots: int, clock: Clock
    ) -> float:
        """An estimate of the value under other fixings, from a few pivots after this basis."""
        self.restrict(free, ones)
        self.restore(basis)
        return self._offset + self._simplex.estimate(clock, pivots)

    def add_priced(self, point: Point) -> bool:
        """Bring in the columns of most negative reduced cost. False if there are none."""
        outside = np.flatnonzero(
            (self._place < 0) & (self.upper > 0) & (point.reduced < -1e-9 * self.model.scale)
        )
        if len(outside):
            count = _FIRST_COLUMNS_PER_NODE * self.model.instance.n
            self._add_columns(self._with_links(outside[self._least(point.reduced[outside], count)]))
        return len(outside) > 0

    def raise_penalty(self) -> bool:
        """Make the artificial columns dearer. False if no more can be gained by that."""
        self._penalty *= 8
        count = self.model.degree_rows
        self._simplex.set_costs(np.arange(count), np.full(count, self._penalty))
        return bool(self._penalty < self._highest_penalty)

    def separate(self, point: Point, separators: list[Separator], least: float = 0.0) -> bool:
        """Add the most violated cuts, of those violated by more than `least`."""
        cuts = self._pool.violated(point.values, separators, least)
        self.add_cuts(cuts)
        return bool(cuts)

    def full_dual(self, point: Point) -> Floats:
        return self._centre + point.dual

    def binding_cuts(self, point: Point) -> list[Cut]:
        return [
            cut for cut, weight in zip(point.cuts, point.multipliers, strict=True) if weight > 0
        ]

    def certificate(self, point: Point) -> Certificate:
        model, cuts, multipliers = self.model, list(point.cuts), point.multipliers
        if model.symmetric and not model.with_turns:
            # An edge's bound x ≤ 1 is the subtour row of its two ends.
            graph, reduced = model.instance.graph, point.reduced[model.arc_variable]
            arcs = np.flatnonzero((reduced < 0) & (graph.tail < graph.head))
            cuts += [Cut("subtour", (int(graph.tail[arc]), int(graph.head[arc]))) for arc in arcs]
            multipliers = np.r_[multipliers, -reduced[arcs] / 2]
        return model.certificate(self.full_dual(point), cuts, multipliers)


def turn_cut_lp(
    lp: TurnLp, run: Run, separators: list[Separator], done: Callable[[], bool] = lambda: False
) -> CutLp:
    """The LP, centred on LBB1's best dual or, if it is large, on that of first-order rounds."""
    model = TurnModel(lp.instance)
    dual = lp.price(np.r_[lp.best[: lp.n + lp.m], np.zeros(lp.rows - lp.n - lp.m)])[0]
    centre = model.dual_from(dual[: lp.n], dual[lp.potentials])
    if lp.size <= _SIMPLEX_TURNS or lp.instance.problem != "tour":
        return CutLp(model, centre)
    start = descend_with_cuts(model, centre, run, separators, done)
    cut_lp = CutLp(model, start.dual, start.promise)
    cut_lp.add_cuts(start.cuts)
    return cut_lp


def cut_rounds(lp: CutLp, run: Run, separators: list[Separator]) -> Iterator[Point]:
    """Each round's optimum over all columns, once certified. `lp.settled` says if none was cut."""
    priced = False
    while not run.over:
        point = lp.solve(run.clock, primal=priced)
        if point.status != "optimal":
            return
        if priced := lp.add_priced(point):
            continue
        run.offer(lp.certificate(point), f"{len(point.cuts):,} cuts")
        run.details["cuts"] = int(np.count_nonzero(point.multipliers))
        if point.artificial:
            if not lp.raise_penalty():
                return
            continue
        yield point
        lp.drop_idle_cuts(point)
        if not lp.separate(point, separators):
            lp.settled = True
            return


def solve_with_cuts(lp: TurnLp, run: Run, separators: list[Separator]) -> bool:
    """Go on from LBB1's best dual until no cut is violated. Returns whether that was reached."""
    if run.over:
        return False
    cut_lp = turn_cut_lp(lp, run, separators)
    values = [point.value for point in cut_rounds(cut_lp, run, separators)]
    return cut_lp.settled and lp.gap(values[-1], min(values[-1], run.bound)) <= 1e-6
