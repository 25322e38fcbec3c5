"""A first `solve` on an empty cache, and start-up, against the last release."""

import os
import sys
import tempfile

import qbound
from scripts.measure import RELEASE, ROOT, Files, heading, line, measure, ours, seconds

# The notes of a run's progress count the tree's nodes from the moment that there is a tree.
_PROGRAM = """
import json, sys, time
began, moments = time.perf_counter(), {}
import qbound
def note(state):
    if "nodes" in state.note:
        moments.setdefault("tree", time.perf_counter() - began)
qbound.solve(qbound.read(sys.argv[1], costs="angle-distance"), qbound.Limits(progress=note))
print(json.dumps(moments))
"""


def _cold(*command, folder):
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        try:
            return measure(sys.executable, *command, folder=folder)
        finally:
            del os.environ["NUMBA_CACHE_DIR"]


def run(files: Files) -> None:
    def compare(what: str, before: float, now: float) -> None:
        line(what, seconds(before), seconds(now), f"{now / before:.2f}×")

    heading("On an empty cache", "Run", RELEASE, "Now", "Ratio")
    folders, shipped = (files.release, ROOT), ROOT / "instances"
    old, new = (_cold("-c", _PROGRAM, shipped / "points-40.csv", folder=f) for f in folders)
    compare("The README's `solve`, until its tree search starts", old["tree"], new["tree"])
    compare("The same, to the end", old.wall, new.wall)
    tiny = files.generated(qbound.thesis("psd", 8))
    compare(
        "`solve`, 8 nodes", *(_cold("-m", "qbound", "solve", tiny, folder=f).wall for f in folders)
    )
    bounds = (ours("lbb1", shipped / "erdos-renyi-15.json", repeats=9, folder=f) for f in folders)
    compare("`lbb1` on erdos-renyi-15", *(each.wall for each in bounds))
