"""The step between the costs that solutions can have, and the size of an ordinary difference."""

import math
from fractions import Fraction

import numpy as np

from qbound.model.arrays import Floats, Ints
from qbound.model.instance import Instance
from qbound.model.relaxation import cost_limit

_SAMPLE = 20_000  # costs that are sorted to judge their spread


class Lattice:
    """Every solution costs a whole number of `unit`s, and fewer than `beyond`."""

    def __init__(self, instance: Instance) -> None:
        self.unit = _cost_unit(instance)
        self.beyond = self.units(Fraction(cost_limit(instance))) + 1

    def units(self, cost: Fraction) -> int:
        return math.floor(cost / self.unit)

    def ceiling(self, bound: Fraction | float) -> Fraction | float:
        """The least possible cost at or above a bound; infinite if there is none."""
        if bound == math.inf or (units := math.ceil(Fraction(bound) / self.unit)) >= self.beyond:
            return math.inf
        return units * self.unit


def _cost_unit(instance: Instance) -> Fraction:
    if instance.angles is not None or instance.costs.compact:
        return Fraction(1) if instance.whole else Fraction(1, 1 << 1074)  # the least double
    costs = instance.finite_costs()
    mantissa, exponent = mantissas(costs[costs != 0])
    if len(mantissa) == 0:
        return Fraction(1)
    lowest_bit = mantissa & -mantissa
    odd = mantissa // lowest_bit
    divisor = int(np.gcd.reduce(odd[:100]))
    divisor = divisor if divisor == 1 else int(np.gcd.reduce(odd))
    unit = abs(divisor) * Fraction(2) ** int((exponent + np.frexp(lowest_bit)[1] - 1).min())
    return Fraction(unit.numerator) if instance.whole else unit


def mantissas(values: Floats) -> tuple[Ints, Ints]:
    """Whole numbers k and e with k·2**e equal to each finite value."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(fraction, 53).astype(np.int64), exponent.astype(np.int64) - 53


def cost_spread(costs: Floats) -> float:
    """How widely the bulk of these costs varies, whatever offset or penalties they carry."""
    values = np.unique(costs[:: len(costs) // _SAMPLE + 1])
    steps = np.diff(values)
    # Fractions that differ in their last bits are ties that rounding has split.
    steps = np.sort(steps[(steps > 2.0**-48 * np.abs(values[1:])) | (steps >= 1)])
    return float(steps[(len(steps) - 1) // 2] * len(steps)) if len(steps) else math.inf
