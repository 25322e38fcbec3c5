"""The reduced costs that a subtree shares, as small integers.

For any multipliers, and with s ≥ 0 the slack of each cut that has a weight w ≥ 0,

    a solution's cost ≥ base + Σ reduced costs of its variables + Σ w·s.

A subproblem works this out once, in unbounded integers, and drops the variables whose reduced cost
alone would reach the cutoff. Penalties, rewards and offsets thus end up in the base, or vanish with
their variables. What remains is no larger than the gap, and so suits both 64-bit integers and an LP
solver. To *rebase* a node is to give it a new subproblem, as a MIP solver's restart does.

The multipliers of later steps add to the subproblem's own. A cut that already has a weight here is
called `paid`. A step may give it a negative weight, so long as the sum stays ≥ 0.
"""

import secrets
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from qbound.certificates.cuts import ON_ARCS, Cut, heaviest, is_valid
from qbound.certificates.space import Space
from qbound.certificates.tree.scale import (
    ObjectiveScale,
    first_exponent,
    floored,
    integer_bytes,
    integer_kind,
    shifted,
)
from qbound.certificates.tree.steps import decoded, each_encoded, require_count
from qbound.formats.own.proofs import Step
from qbound.model.arrays import NO_INTS, Ints, Numbers
from qbound.support import CheckError, memory_limit, require_memory

RANGE_BITS = 38  # more resolve finer gaps, and leave less room for multipliers
LARGEST = 1 << 50  # of a multiplier, in grid steps: enough for a ray that shows an LP infeasible
_TERMS = 16  # numbers that add up to one reduced cost, at most
_COPIES = 4  # of the costs, that are alive at once while a subproblem is worked out
# A subproblem keeps so many bytes of recent cuts' rows, and of whole lists of them, but for a small
# memory limit. More would save building them again.
_CACHED_ROWS, _CACHED_LISTS, _CACHED_SHARE = 60_000_000, 10_000_000, 0.02

Kept = TypeVar("Kept")
_Row = tuple[Ints, Ints, int, int, int]  # the fields of `CutRows` after the first
_NO_ROW: _Row = (NO_INTS, NO_INTS, 0, 0, 0)


class CutRows(NamedTuple):
    """Cuts as sparse rows over a space's variables, with the least weight that each may get."""

    start: Ints
    variable: Ints
    value: Ints
    rhs: Ints
    floor: Ints
    size: Ints  # no sum that takes a unit of the cut's weight can grow by more


class Duals(NamedTuple):
    """The multipliers that a subproblem has absorbed, as Python's integers in steps of 2**fine."""

    values: Numbers
    cuts: dict[Cut, int]
    fine: int

    @classmethod
    def zero(cls, space: Space, count: int) -> "Duals":
        costs = space.instance.finite_costs()
        return cls(np.zeros(count, dtype=object), {}, first_exponent(costs, _TERMS))

    def charges(self, space: Space) -> tuple[Numbers, Numbers, int]:
        """The multipliers, each variable's cost with its cuts' weights, and the cuts' constant."""
        instance, weights = space.instance, np.array(list(self.cuts.values()), dtype=object)
        costs = instance.arc_cost[space.arcs]
        if space.with_turns:
            costs = np.r_[costs, instance.turn_cost[space.turns]]
        size = 2 * heaviest((cut.family, weight) for cut, weight in self.cuts.items())
        size += int(np.abs(self.values).max(initial=0))
        kind, each = integer_kind(costs, self.fine, size, _TERMS)
        require_memory(_COPIES * each * len(costs), f"exact costs for {len(costs):,} variables")
        charges = floored(costs, self.fine, kind)
        if instance.costs.is_rounded:
            variables, terms = space.remainder()
            np.add.at(charges, variables, floored(terms, self.fine, kind))
        (cut, variables, values, rhs) = space.rows(list(self.cuts))
        np.add.at(charges, variables, values * weights.astype(kind)[cut])
        constant = -sum((weights * rhs).tolist())
        return self.values.astype(kind), charges, constant


class _Recent(Generic[Kept]):
    """What was worked out lately, by the cuts' bytes. It forgets everything once it is full."""

    def __init__(self, most: int) -> None:
        self._most = min(most, _CACHED_SHARE * memory_limit())
        self.kept: dict[bytes, Kept] = {}
        self.memory = 0

    def keep(self, key: bytes, value: Kept, terms: int) -> None:
        if self.memory > self._most:
            self.kept, self.memory = {}, 0
        self.kept[key] = value
        self.memory += 1000 + len(key) + 16 * terms


@dataclass(frozen=True, eq=False)
class Subproblem:
    """`cost` is for the turns of the space, or for its edges if it has none."""

    space: Space
    cost: Ints
    scale: ObjectiveScale
    duals: Duals
    key: str = field(default_factory=lambda: secrets.token_hex(8))  # tells its copies from others
    _rows: _Recent[_Row] = field(default_factory=lambda: _Recent(_CACHED_ROWS))
    _lists: _Recent[CutRows] = field(default_factory=lambda: _Recent(_CACHED_LISTS))

    @property
    def memory(self) -> int:
        return self._own_memory + self._rows.memory + self._lists.memory

    @cached_property
    def _own_memory(self) -> int:
        values, cuts, _ = self.duals
        each = integer_bytes(int(np.abs(values).max(initial=0)).bit_length())
        nodes = sum(len(cut.nodes) for cut in cuts)
        return (
            3000 + 60 * self.space.size + (50 + each) * len(values) + 400 * len(cuts) + 40 * nodes
        )

    @cached_property
    def paid(self) -> dict[Cut, int]:
        """The price of each unit of slack, for the cuts that have one."""
        prices = {cut: weight >> self.scale.shift for cut, weight in self.duals.cuts.items()}
        return {cut: min(max(price, -LARGEST), LARGEST >> 6) for cut, price in prices.items()}

    def rows(self, cuts: Ints) -> CutRows:
        """The rows of a step's cuts. Raises CheckError unless each is valid."""
        key = cuts.tobytes()
        if (rows := self._lists.kept.get(key)) is None:
            rows = self._assembled(each_encoded(cuts))
            self._lists.keep(key, rows, len(rows.value) + 2 * len(rows.rhs))
        return rows

    def _assembled(self, keys: list[bytes]) -> CutRows:
        known = self._rows.kept
        rows = {key: known.get(key, _NO_ROW) for key in keys}
        if len(rows) < len(keys):
            raise CheckError("it lists a cut twice")
        if new := [key for key, row in rows.items() if row is _NO_ROW]:
            rows |= zip(new, self._built(new), strict=True)
        variables, values, *others = zip(*[_NO_ROW, *rows.values()], strict=True)
        start = np.cumsum([len(each) for each in variables])
        sides = (np.array(each[1:], dtype=np.int64) for each in others)
        return CutRows(start, np.concatenate(variables), np.concatenate(values), *sides)

    def _built(self, keys: list[bytes]) -> Iterator[_Row]:
        cuts = list(decoded(np.frombuffer(b"".join(keys), np.int64)))
        for cut in cuts:
            usable = self.space.with_turns or cut.family in ON_ARCS
            if not (usable and is_valid(self.space.instance, [cut.family, list(cut.nodes)])):
                raise CheckError(f"its {cut.family} cut does not hold for this instance")
        number, variables, values, rhs = self.space.rows(cuts)
        spans = pairwise(np.searchsorted(number, np.arange(len(cuts) + 1)).tolist())
        for key, cut, (a, b), side in zip(keys, cuts, spans, rhs.tolist(), strict=True):
            # The two turns of a 2-cycle are equal, so their cut may get a weight of either sign.
            floor = -LARGEST if cut.family == "skew" else -self.paid.get(cut, 0)
            size = abs(side) + heaviest([(cut.family, 8)])
            self._rows.keep(key, row := (variables[a:b], values[a:b], side, floor, size), b - a)
            yield row

    def multipliers(self, step: Step) -> tuple[Ints, CutRows, Ints]:
        """A step's multipliers, cuts and weights on this grid, moved into the allowed range."""
        rows = self.rows(step.cuts)
        require_count(step.numbers, len(self.duals.values), "multipliers")
        require_count(step.weights, len(rows.rhs), "weights for cuts")
        places = self.scale.places(step.exponent)
        most = LARGEST >> places
        numbers = np.minimum(np.maximum(step.numbers, -most), most) << places
        weights = np.maximum(
            np.minimum(np.maximum(step.weights, -most), most) << places, rows.floor
        )
        if np.abs(weights) @ (rows.size * 1.0) > 2.0**59:  # the sums could overflow
            weights = 0 * weights
        return numbers, rows, weights

    def moved(self, step: Step, bound: int) -> Duals:
        """The duals of the next subproblem: these plus a step's multipliers.

        A cut whose weight is within the gap is left out, and later steps can price it again.
        """
        numbers, _, weights = self.multipliers(step)
        scale, duals = self.scale, self.duals
        fine = scale.finer(step.cutoff - bound)
        cuts = {cut: weight << (duals.fine - fine) for cut, weight in duals.cuts.items()}
        for cut, weight in zip(decoded(step.cuts), weights.tolist(), strict=True):
            cuts[cut] = cuts.get(cut, 0) + (weight << (scale.exponent - fine))
        small = max(step.cutoff - bound, 0) * scale.unit / Fraction(2) ** fine
        cuts = {c: w for c, w in cuts.items() if (abs(w) if c.family == "skew" else w) > small}
        values = shifted(duals.values, duals.fine - fine) + shifted(numbers, scale.exponent - fine)
        return Duals(values, cuts, fine)
