"""The annealers' temperature and their price for a tour in several pieces.

Both are steered by what the last moves did, so neither needs tuning to the size of the costs.
"""

from typing import NamedTuple

import numpy as np

from qbound.jit import inlined


class Steering(NamedTuple):
    period: int  # moves between corrections
    gain: float  # how hard each corrects: more follows the schedule closer, and more nervously
    whole_share: float  # how often a tour should be in one piece: less explores more
    hottest: float  # in units of the annealer's costs


_COLDEST = 1e-12  # below this, rounding would decide which moves go uphill
_DEAREST = 1e4  # the price of an extra cycle, in units of the hottest temperature


@inlined
def steered(
    rule: Steering, temperature: float, price: float, target: float, uphill: int, whole: int
) -> tuple[float, float]:
    """The next temperature and price, after a period with so many moves uphill and in one piece.

    `target` is the share of moves that should go uphill.
    """
    expected = rule.period * target
    temperature *= np.exp(rule.gain * max(-3.0, (expected - uphill) / max(expected, 1.0)))
    temperature = min(max(temperature, _COLDEST), rule.hottest)
    price *= 1 + rule.gain if whole < rule.period * rule.whole_share else 1 - rule.gain
    return temperature, min(max(price, 0.1 * temperature), _DEAREST * rule.hottest)


@inlined
def scheduled(hot: float, cold: float, progress: float) -> float:
    """The share of moves that should go uphill, which falls geometrically over a run."""
    return float(hot * (cold / hot) ** progress)
