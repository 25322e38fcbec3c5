"""Distances between points: the plain one, and those of TSPLIB (Reinelt)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qbound.model.arrays import Floats
from qbound.model.costs.geometry import lengths

_TSPLIB_EARTH = 6378.388
SPHERE = 0.0
_UP = 1 - 1e-9  # the offset that rounds up


class Form(NamedTuple):
    """A distance is at least ⌊factor·length + offset⌋ or, with no offset, factor·length.

    The length is a norm of the points' difference: 1, 2, infinity, or on the unit `SPHERE`.
    """

    norm: float
    factor: float = 1.0
    offset: float = 0.0


class Metric(NamedTuple):
    """`between` takes two arrays of points, and gives the distance in each row."""

    name: str
    between: Callable[[Floats, Floats], Floats]
    whole: bool = True
    longest: float | None = None  # where that does not follow from the points' extent
    form: Form | None = None
    radians: Callable[[Floats], Floats] | None = None  # latitude and longitude, on the sphere


def _nearest(values: Floats) -> Floats:
    return np.floor(values + 0.5)


def _tsplib_radians(points: Floats) -> Floats:
    return np.asarray(3.141592 * (np.trunc(points) + 5 * (points - np.trunc(points)) / 3) / 180)


def _geographical(a: Floats, b: Floats) -> Floats:
    """Kilometres between points in degrees.minutes, with TSPLIB's own π and Earth."""
    a, b = _tsplib_radians(a), _tsplib_radians(b)
    longitude = np.cos(a[:, 1] - b[:, 1])
    latitude = np.cos(a[:, 0] - b[:, 0])
    total = np.cos(a[:, 0] + b[:, 0])
    cosine = 0.5 * ((1 + longitude) * latitude - (1 - longitude) * total)
    return np.asarray(np.floor(_TSPLIB_EARTH * np.arccos(np.clip(cosine, -1, 1)) + 1))


def _xray(speeds: tuple[float, float, float]) -> Callable[[Floats, Floats], Floats]:
    """The time that the slowest of three motors needs; the first one turns full circle."""

    def distance(a: Floats, b: Floats) -> Floats:
        moves = np.abs(a - b)
        moves[:, 0] = np.minimum(moves[:, 0], np.abs(moves[:, 0] - 360))
        return _nearest(100 * (moves / speeds).max(axis=1))

    return distance


PLAIN = Metric("plain", lambda a, b: lengths(a - b), whole=False, form=Form(2))
TSPLIB_METRICS = {
    metric.name: metric
    for metric in (
        Metric("EUC", lambda a, b: _nearest(lengths(a - b)), form=Form(2, 1, 0.5)),
        Metric("MAN", lambda a, b: _nearest(np.abs(a - b).sum(axis=1)), form=Form(1, 1, 0.5)),
        Metric("MAX", lambda a, b: _nearest(np.abs(a - b).max(axis=1)), form=Form(np.inf, 1, 0.5)),
        Metric("CEIL", lambda a, b: np.ceil(lengths(a - b)), form=Form(2, 1, _UP)),
        Metric(
            "ATT",
            lambda a, b: np.ceil(np.sqrt(((a - b) ** 2).sum(axis=1) / 10)),
            form=Form(2, 0.31622776601683, _UP),
        ),
        Metric(
            "GEO",
            _geographical,
            longest=4 * _TSPLIB_EARTH,
            form=Form(SPHERE, _TSPLIB_EARTH, 0.999),
            radians=_tsplib_radians,
        ),
        Metric("XRAY1", _xray((1, 1, 1))),
        Metric("XRAY2", _xray((1.25, 1.5, 1.15))),
    )
}


def longest_distance(metric: Metric, points: Floats) -> float:
    """A distance that no two of these points exceed."""
    extent = float(np.ptp(points, axis=0).sum())
    return metric.longest or (100 if metric.name.startswith("XRAY") else 1) * extent + metric.whole
