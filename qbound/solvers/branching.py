"""Choosing the arc or edge to branch on, by pseudocosts that strong branching starts off."""

import numpy as np

from qbound.bounds.cut_lp import CutLp, Point
from qbound.bounds.turn_model import TurnModel
from qbound.model.arrays import Bools, Floats, Ints
from qbound.model.limits import Clock
import os
_RELIABLE = int(os.environ.get("REL",1))
_MOST_PROBES = int(os.environ.get("PRB",6))
_PROBE_PIVOTS = int(os.environ.get("PIV",40))

Fixings = tuple[Bools, tuple[int, ...]]


def children(model: TurnModel, link: int, free: Bools, ones: tuple[int, ...]) -> list[Fixings]:
    """The free variables and the forced edges without the link, then with it."""
    without, forced = free.copy(), free.copy()
    without[model.turns_on(link)] = without[link] = False
    forced[model.rivals_of(link)] = False
    return [(without, ones), (forced, (*ones, link) if model.symmetric and not model.with_turns else ones)]


def rounded_cover(model: TurnModel, values: Floats) -> Ints | None:
    """Each node's successor, if the links above one half make a cover."""
    graph = model.instance.graph
    used = np.append(values[: model.links] > 0.5 + 1e-6, False)[model.arc_variable]
    tail, head = graph.tail[used], graph.head[used]
    degree = 2 if model.symmetric else 1
    if np.any(np.bincount(tail, minlength=graph.n) != degree):
        return None
    if not model.symmetric:
        return head
    neighbours, successor = head.reshape(-1, 2).tolist(), [-1] * graph.n
    for node in range(graph.n):
        before = -1
        while successor[node] < 0:
            successor[node] = neighbours[node][neighbours[node][0] == before]
            before, node = node, successor[node]
    return np.array(successor)


class Brancher:
    """The mean gain in bound for each unit that a link was moved down or up."""

    def __init__(self, model: TurnModel) -> None:
        self._model = model
        self._gains, self._counts = np.zeros((2, model.links)), np.zeros((2, model.links))

    def observe(self, link: int, side: int, distance: float, gain: float) -> None:
        self._gains[side, link] += max(gain, 0) / distance
        self._counts[side, link] += 1

    def choose(
        self, lp: CutLp, point: Point, free: Bools, ones: tuple[int, ...], cutoff: float, clock: Clock
    ) -> int | None:
        """The link with the largest product of its two gains, or None if all are whole."""
        values = point.values[: self._model.links]
        links = np.flatnonzero((np.minimum(values, 1 - values) > 1e-6) & free[: len(values)])
        if len(links) == 0:
            return None
        distances = np.stack([values[links], 1 - values[links]])
        counts, room = self._counts[:, links], cutoff - point.bound
        mean = (self._gains.sum(axis=1) + 1e-9 * room) / (self._counts.sum(axis=1) + 1e-9)
        gains = distances * np.where(counts > 0, self._gains[:, links] / np.maximum(counts, 1), mean[:, None])
        floor = 1e-4 * min(room, self._model.scale)
        order = np.argsort(-np.maximum(gains, floor).prod(axis=0), kind="stable")[: 2 * _MOST_PROBES]
        probed = order[counts[:, order].min(axis=0) < _RELIABLE][:_MOST_PROBES]
        if len(probed) and len(links) > 1:
            basis = lp.basis()
            for k in probed.tolist():
                for side, fixings in enumerate(children(self._model, int(links[k]), free, ones)):
                    gains[side, k] = min(lp.probe(*fixings, basis, _PROBE_PIVOTS, clock) - point.value, room)
                    self.observe(int(links[k]), side, distances[side, k], gains[side, k])
            lp.restrict(free, ones)
            lp.restore(basis)
        return int(links[order[np.maximum(gains[:, order], floor).prod(axis=0).argmax()]])
