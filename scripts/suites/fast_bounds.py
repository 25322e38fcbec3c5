"""LBB1, GL and MILP: against HiGHS on the whole LP, at scale, and at start-up."""

import sys

import qbound
from scripts.measure import ROOT, Files, agree, heading, line, measure, ours, peer, seconds


def run(files: Files) -> None:
    ours("lbb1", files.generated(qbound.manhattan([17] * 3, 1)), repeats=1)  # compiles
    against_highs(files)
    at_scale(files)
    overheads(files)


def against_highs(files: Files) -> None:
    heading("LBB1 against HiGHS", "Instance", "qbound", "Peer", "Peer's time", "Ratio")
    solvers = ["ipx", "hipo", "simplex", "pdlp"]
    for file, model, choices in (
        (files.published("ER_10"), "lbb1-paper", ["default"]),
        (files.generated(qbound.erdos_renyi(100, 0.3, 1)), "lbb1-dual", solvers),
        (files.generated(qbound.manhattan([17] * 3, 1)), "lbb1-dual", solvers),
    ):
        result, arrays = ours("lbb1", file), files.arrays(file)
        best, fastest = 120.0, ""
        for solver in choices:
            theirs = peer("lp.py", arrays, model, solver, best)
            agree(result["bound"], theirs["value"])
            if theirs.seconds < best:
                best, fastest = theirs.seconds, solver
        ratio = f"{best / result.seconds:.3g}×"
        line(
            result["instance"], seconds(result.seconds), f"{model}, {fastest}", seconds(best), ratio
        )


def at_scale(files: Files) -> None:
    heading(
        "Large instances",
        "Instance",
        "Method",
        "Status",
        "Bound",
        "Method's time",
        "Whole command",
        "Memory",
    )
    grid = files.generated(qbound.manhattan([37] * 3, 1))
    plane = files.generated(qbound.manhattan([50, 50], 1))
    for file, method, repeats in (
        (files.generated(qbound.erdos_renyi(300, 0.3, 1)), "lbb1", 1),
        (grid, "lbb1", 1),
        (grid, "lbb1 --tolerance 1e-5", 1),
        (plane, "gl", 3),
        (plane, "milp", 3),
    ):
        result = ours(method, file, repeats=repeats)
        times = seconds(result.seconds), seconds(result.wall)
        bound, memory = f"{result['bound']:,.1f}", f"{result.megabytes:.0f} MB"
        line(result["instance"], f"`{method}`", result["status"], bound, *times, memory)


def overheads(files: Files) -> None:
    heading("Start-up and reading", "Command", "Time", "Memory", "Ratio to the imports")
    imports = measure(sys.executable, "-c", "import numpy, scipy.sparse, highspy", repeats=15)
    for name, result in (
        ("Importing numpy, scipy.sparse and highspy", imports),
        (
            "`lbb1` on erdos-renyi-15",
            ours("lbb1", ROOT / "instances/erdos-renyi-15.json", repeats=15),
        ),
        ("`lbb1` on ER_1", ours("lbb1", files.published("ER_1"), repeats=15)),
        ("`info` on MH_33 (160 MB of text)", ours("info", files.published("MH_33"))),
    ):
        ratio = f"{result.wall / imports.wall:.2f}×"
        line(name, seconds(result.wall), f"{result.megabytes:.0f} MB", ratio)
