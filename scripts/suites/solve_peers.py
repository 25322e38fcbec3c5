"""`solve` against the fastest of HiGHS, SCIP and CP-SAT on each file."""

import os
from statistics import geometric_mean

from scripts.measure import Files, agree, heading, line, ours, peer, seconds

COVERS = ["ER_1", "ER_2", "ER_3", "ER_11", "ER_12", "ER_13", "MH_10", "MH_18"]
TOURS = [
    *("bma2_15", "bma2_20", "bma2_25", "bma2_30", "bma2_40", "ml2_20", "ml2_30", "ml2_40"),
    *("rel_15_1_10_10_1", "rel_20_1_5_10_1", "PointSet_30_1 angle", "PointSet_30_3 angle"),
    "PointSet_50_1 angle-distance",
]

_PEER_SECONDS = {"cover": 30, "tour": 45}


def run(files: Files) -> None:
    for name in ("ER_1", "bma2_15"):
        ours("solve", files.published(name), repeats=1)  # compiles
    for problem, names in (("cover", COVERS), ("tour", TOURS)):
        if os.environ.get("PEER_PROBLEM", problem) != problem:
            continue
        limit = float(os.environ.get("PEER_SECONDS", _PEER_SECONDS[problem]))
        heading(
            f"{problem.capitalize()}s",
            "Instance",
            "Optimum",
            "qbound",
            "Fastest peer",
            "Its time",
            "Ratio",
        )
        ratios = []
        for entry in names:
            name, _, costs = entry.partition(" ")
            file = files.published(name)
            result = ours("solve", file, *(["--costs", costs] if costs else []), repeats=1)
            assert result["status"] == "optimal"
            arrays, best, fastest = files.arrays(file, costs=costs or None), limit, "none finished"
            # A later peer gets only as long as the best one so far has needed.
            for solver in ("SCIP", "HiGHS", "CP-SAT"):
                theirs = peer("mip.py", arrays, problem, solver, best)
                agree(result["objective"], theirs["value"])
                if theirs.seconds < best:
                    best, fastest = theirs.seconds, solver
            ratios.append(best / result.seconds)
            line(
                entry,
                f"{result['objective']:.7g}",
                seconds(result.seconds),
                fastest,
                seconds(best),
                f"{ratios[-1]:.3g}×",
            )
        line("Geometric mean", "", "", "", "", f"{geometric_mean(ratios):.3g}×")
