"""The best bound and solution on each public cover and point set. Each proof is verified.

SECONDS_PER_FILE sets the time limit, and CASES a comma-separated choice like `ER_8,thesis psd 18`.
"""

import math
import os

from scripts.measure import Files, heading, line, ours, seconds

COVERS = [
    *(f"ER_{k}" for k in range(1, 16)),
    *(f"MH_{k}" for k in (1, 2, 8, 10, 18, 26, 33)),
    *("REL_1", "REL_25", "RER_1", "RER_2"),
]
POINTS = ["10_4", "30_1", "30_3", "50_1", "50_6", "80_7", "85_4", "150_3", "165_5", "190_2"]
CASES = [
    *COVERS,
    *(f"PointSet_{name} {costs}" for costs in ("angle", "angle-distance") for name in POINTS),
    *("final_grid1", "final_grid2", "final_grid5", "nug20"),
]


def run(files: Files) -> None:
    limit = os.environ.get("SECONDS_PER_FILE", "600")
    result, proof = files.folder / "result.json", files.folder / "proof"
    heading(f"Within {limit} s", "Instance", "Bound", "Solution", "Proved in")
    for case in os.environ["CASES"].split(",") if "CASES" in os.environ else CASES:
        file, *flags = files.solve_arguments(case)
        flags += ["--proof", proof]
        found = ours("solve", file, *flags, "--time-limit", limit, "-o", result, repeats=1)
        if optimal := found["status"] == "optimal":
            assert ours("check", file, result, *flags, repeats=1)["optimal"]
        best = "none" if found["objective"] is None else f"{round(found['objective'], 2):,.10g}"
        bound = best if optimal else f"{found['rounded_bound'] or math.floor(found['bound']):,}"
        line(case, bound, best, seconds(found.seconds) if optimal else "open")
