"""`solve` against the last release, in fresh processes that take turns."""

from statistics import geometric_mean

from scripts.measure import RELEASE, ROOT, Files, agree, heading, line, ours, seconds
from scripts.suites.general_costs import CLASSES
from scripts.suites.solve_peers import COVERS, TOURS

GROUPS = {
    "Covers": COVERS,
    "Tours": TOURS,
    **{f"Thesis, n = {n}": [f"Q{n}{kind}-0" for kind in CLASSES] for n in (12, 15)},
}


def run(files: Files) -> None:
    folders = (files.release, ROOT)
    for folder in folders:
        for case in ("ER_1", "bma2_15", "PointSet_30_3 angle", "nug12"):  # compiles
            ours("solve", *files.solve_arguments(case), repeats=1, folder=folder)
    heading("Geometric means", "Files", RELEASE, "Now", "Speed-up")
    for group, cases in GROUPS.items():
        times = []
        for case in cases:
            old, new = (
                ours("solve", *files.solve_arguments(case), repeats=1, folder=f) for f in folders
            )
            agree(new["objective"], old["objective"])
            times.append((old.seconds, new.seconds))
        before, now = map(geometric_mean, zip(*times, strict=True))
        line(group, seconds(before), seconds(now), f"{before / now:.2f}×")
