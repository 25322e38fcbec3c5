"""The bound and the best solution over time, and a batch's strength against time."""

import os
from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle
from statistics import geometric_mean, mean
from typing import Any

import numpy as np

from qbound.experiments.plots.canvas import COLOURS, canvas
from qbound.experiments.rows import Row
from qbound.formats.display import bound_text, cost_text, printable
from qbound.model.errors import InputError
from qbound.model.result import Result

_SHORTEST_SECONDS = 1e-4


def plot_progress(result: Result, path: str | os.PathLike[str]) -> None:
    if result.bound is None:
        raise InputError("this result has no bound to follow over time")
    states = np.array([*result.history, [result.seconds, result.bound, result.objective]], float)
    seconds = np.maximum.accumulate(states[:, 0])
    lines = [(np.minimum(states[:, 1], result.bound), f"bound ({bound_text(result.bound, 7)})")]
    if result.objective is not None:
        lines.append((states[:, 2], f"best solution ({cost_text(result.objective, 7)})"))
    with canvas(path, 6, 3.8) as axes:
        for (values, label), colour in zip(lines, COLOURS, strict=False):
            axes.step(seconds, values, where="post", color=colour, label=label, lw=1.8)
            axes.plot(seconds[-1], values[-1], "o", color=colour, ms=5)
        # A first solution may cost many times the optimum, and would flatten all the rest.
        last = result.bound if result.objective is None else result.objective
        reach = max(last - np.nanmin(lines[0][0]), 0.05 * abs(last))
        if reach > 0 and np.nanmax(lines[-1][0]) > last + 1.5 * reach:
            axes.set_ylim(last - 1.1 * reach, last + 1.5 * reach)
        title = printable(f"{result.method} on {result.instance[:60]}: {result.status}")
        axes.set(xlabel="seconds", ylabel="cost", title=title, xlim=(0, None))
        axes.grid(color="#eeeeee")
        axes.legend()


def plot_strength(rows: Sequence[Row], path: str | os.PathLike[str]) -> None:
    """A faint point for each row, and a large one at each method's mean."""
    points, measure = _shares(rows)
    with canvas(path, 7, 4.2) as axes:
        ranked = sorted(points, key=lambda method: -mean(share for _, share in points[method]))
        for method, colour, marker in zip(ranked, cycle(COLOURS), cycle("osD^vP")):
            seconds, shares = zip(*points[method], strict=True)
            style: dict[str, Any] = {"color": colour, "marker": marker}
            axes.scatter(seconds, shares, 16, alpha=0.35, linewidths=0, **style)
            centre, label = (geometric_mean(seconds), mean(shares)), printable(method)
            axes.scatter(*centre, 90, edgecolors="white", zorder=3, label=label, **style)
        axes.set(xscale="log", xlabel="seconds", ylabel=measure, title="Strength against time")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("{x:g}" if np.ptp(np.log10(axes.get_xlim())) < 1 else "")
        axes.grid(color="#eeeeee")
        axes.set_axisbelow(True)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), title="mean of")


def _shares(rows: Sequence[Row]) -> tuple[dict[str, list[tuple[float, float]]], str]:
    """For each method, its times and its bounds as a share of the best value; and what that is."""
    groups = defaultdict(list)
    for row in rows:
        if row.finished and row.bound is not None and row.seconds is not None:
            groups[row.fingerprint or row.instance].append(
                (row.method, row.seconds, row.bound, row)
            )
    if not groups:
        raise InputError("the table has no finished bound to draw")
    costs = [
        [r.objective for *_, r in group if r.objective is not None] for group in groups.values()
    ]
    solved, points = all(costs), defaultdict(list)
    for group, found in zip(groups.values(), costs, strict=True):
        bounds = [bound for _, _, bound, _ in group]
        best = min(found) if solved else max(bounds)
        unit = abs(best) or max(map(abs, bounds)) or 1.0
        for method, seconds, bound, _ in group:
            points[method].append(
                (max(seconds, _SHORTEST_SECONDS), 100 - 100 * (best - bound) / unit)
            )
    return points, f"bound, as % of the best {'solution' if solved else 'bound'}"
