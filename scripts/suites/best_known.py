"""Measures how far `solve` gets on each published instance, against a time limit.

Each optimum's proof is verified. SECONDS_PER_FILE sets the limit, and CASES picks other
instances, as in CASES="ER_8,PointSet_80_7 angle".
"""

import math
import os

from scripts.files import Files
from scripts.measure import run_qbound
from scripts.tables import columns, row, seconds

TITLE = "Best bounds and solutions on published instances"
COVERS = (
    *(f"ER_{number}" for number in range(1, 16)),
    *(f"MH_{number}" for number in (1, 2, 8, 10, 18, 26, 33)),
    *("REL_1", "REL_25", "RER_1", "RER_2"),
)
POINT_SETS = (
    *("10_4", "30_1", "30_3", "50_1", "50_6", "60_1", "75_1", "80_7", "85_4"),
    *("100_1", "120_1", "150_3", "165_5", "190_2"),
)
CASES = (
    *COVERS,
    *(f"PointSet_{name} {costs}" for costs in ("angle", "angle-distance") for name in POINT_SETS),
    *("final_grid1", "final_grid2", "final_grid5", "nug20"),
)


def run(files: Files) -> None:
    limit = os.environ.get("SECONDS_PER_FILE", "600")
    cases = os.environ["CASES"].split(",") if "CASES" in os.environ else CASES
    saved, proof = files.scratch / "result.json", files.scratch / "proof"
    columns("Instance", "Bound", "Solution", "Proved in")
    for case in cases:
        arguments = [*files.arguments(case), "--proof", proof]
        result = run_qbound("solve", *arguments, "--time-limit", limit, "-o", saved)
        objective = result["objective"]
        solution = "none" if objective is None else f"{round(objective, 2):,.10g}"
        if result["status"] == "optimal":
            assert run_qbound("check", *arguments, saved)["optimal"]
            row(case, solution, solution, seconds(result.seconds))
        else:
            bound = result["rounded_bound"] or math.floor(result["bound"])
            row(case, f"{bound:,}", solution, "open")
