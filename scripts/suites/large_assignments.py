"""Whole commands on QAPLIB's large files, beside SciPy's FAQ with restarts on both cores."""

import numpy as np

import qbound
from scripts.measure import Files, heading, line, ours, peer, seconds

BEST_KNOWN = {"tai50a": 4938796, "tai100a": 21044752, "tai256c": 44759294}
_LIMIT = 15


def run(files: Files) -> None:
    ours("solve --time-limit 1", files.published("tai50a"), repeats=1)  # compiles
    columns = ("Solution", "SciPy's", "Bound", "Whole command", "Memory", "`gl`'s bound", "`gl`")
    heading("Against the best known value", "Instance", *columns)
    for name, best in BEST_KNOWN.items():
        file, matrices = files.published(name), files.folder / "matrices.npz"
        costs = qbound.read(file).costs
        np.savez(matrices, flow=costs.flow, distance=costs.distance)
        result, gl = ours(f"solve --time-limit {_LIMIT}", file, repeats=1), ours("gl", file)
        values = (
            result["objective"],
            peer("heuristics.py", "faq", matrices, _LIMIT)["value"],
            result["bound"],
            gl["bound"],
        )
        *shares, gl_share = (f"{value / best - 1:+.2%}" for value in values)
        line(
            name,
            *shares,
            seconds(result.wall),
            f"{result.megabytes:.0f} MB",
            gl_share,
            seconds(gl.wall),
        )
