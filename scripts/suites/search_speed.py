"""The exact search against the last release, inside a warm process, and against DIDP on tours."""

import sys
from statistics import geometric_mean

from scripts.measure import RELEASE, ROOT, Files, agree, heading, line, measure, peer, seconds

GROUPS = {
    "Tours": [
        *("PointSet_30_1 angle", "PointSet_30_3 angle", "PointSet_50_1 angle-distance"),
        *("bma2_40", "ml2_40"),
    ],
    "Covers": ["ER_5", "ER_6", "ER_7", "ER_13", "MH_26"],
}
_WARM_UP = ["ER_3", "bma2_25"]
_PEER_SECONDS = 10


def run(files: Files) -> None:
    for group, cases in GROUPS.items():
        heading(group, "Instance", "Optimum", RELEASE, "Now", "Speed-up", "DIDP's solution")
        parts = [case.partition(" ")[::2] for case in _WARM_UP + cases]
        words = [f"{files.published(name)}:{costs}" for name, costs in parts]
        old, new = (
            measure(sys.executable, ROOT / "scripts" / "warm_solve.py", *words, folder=f)["runs"]
            for f in (files.release, ROOT)
        )
        for case, (before, expected), (now, optimum) in zip(cases, old, new, strict=True):
            agree(optimum, expected)
            other = _didp(files, case) if group == "Tours" else ""
            line(
                case, f"{optimum:.8g}", seconds(before), seconds(now), f"{before / now:.1f}×", other
            )
        mean = geometric_mean(a[0] / b[0] for a, b in zip(old, new, strict=True))
        line("Geometric mean", "", "", "", f"{mean:.1f}×", "")


def _didp(files: Files, case: str) -> str:
    name, _, costs = case.partition(" ")
    found = peer("didp.py", files.arrays(files.published(name), costs=costs or None), _PEER_SECONDS)
    proved = f"proved in {seconds(found.seconds)}" if found["optimal"] else "not proved"
    return f"{found['value']:.8g}, {proved}"
