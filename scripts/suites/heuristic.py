"""`solve --heuristic` against the hybrid genetic algorithm's tours, and on 1,000 points."""

import numpy as np

from scripts.measure import Files, heading, line, ours, seconds

# The name, the genetic algorithm's tour, and our time limit.
CASES = (
    ("PointSet_50_6", 26181.74, 7),
    ("PointSet_80_7", 36350.30, 10),
    ("PointSet_150_3", 53544.16, 30),
    ("PointSet_165_5", 56164.14, 30),
    ("PointSet_190_2", 63244.13, 30),
)


def run(files: Files) -> None:
    heading(
        "Angle costs",
        "Instance",
        "Time limit",
        "Tour",
        "Against the genetic algorithm",
        "Whole command",
        "Memory",
    )
    points = np.random.default_rng(1).integers(0, 501, (1000, 2))
    rows = "".join(f"{i} {x} {y}\n" for i, (x, y) in enumerate(points, 1))
    large = files.folder / "1000-points.tsp"
    large.write_text(f"DIMENSION: 1000\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n{rows}")
    for file, theirs, limit in (
        *((files.published(n), t, s) for n, t, s in CASES),
        (large, None, 30),
    ):
        result = ours(f"solve --heuristic --costs angle --time-limit {limit}", file, repeats=1)
        excess = (
            ""
            if theirs is None
            else f"{round(100 * (result['objective'] / theirs - 1), 2) + 0:+.2f}%"
        )
        cells = (
            f"{result['objective']:.2f}",
            excess,
            seconds(result.wall),
            f"{result.megabytes:.0f} MB",
        )
        line(result["instance"], seconds(limit), *cells)
