"""`solve --heuristic` against the hybrid genetic algorithm's tours."""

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
    for name, theirs, limit in CASES:
        command = f"solve --heuristic --costs angle --time-limit {limit}"
        result = ours(command, files.published(name), repeats=1)
        excess = f"{round(100 * (result['objective'] / theirs - 1), 2) + 0:+.2f}%"
        cells = (excess, seconds(result.wall), f"{result.megabytes:.0f} MB")
        line(name, seconds(limit), f"{result['objective']:.2f}", *cells)
