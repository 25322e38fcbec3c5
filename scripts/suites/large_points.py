"""Whole commands on large point sets, and on a large sparse graph."""

import json

import numpy as np

import qbound
from scripts.measure import RELEASE, Files, agree, heading, line, ours, peer, seconds
from tests.files import tsplib_text

OPTIMA = {"pcb442": (50778, 20), "pr1002": (259045, 20), "fnl4461": (182566, 60)}


def run(files: Files) -> None:
    ours(
        "solve --costs angle-distance --time-limit 3", files.published("pr1002"), repeats=1
    )  # compiles
    _with_turns(files)
    _bounds(files)
    _plain(files)


def _with_turns(files: Files) -> None:
    cases = [
        (files.published(n), s) for n, s in (("pr1002", 20), ("fnl4461", 60), ("usa13509", 120))
    ]
    for n, limit in ((10_000, 30), (100_000, 300)):
        cases.append((files.folder / f"uniform-{n}.tsp", limit))
        # As dense as pr1002, whatever their number.
        cases[-1][0].write_text(
            tsplib_text(np.random.default_rng(1).integers(0, int(400 * n**0.5), (n, 2)))
        )
    heading(
        "`solve --costs angle-distance`",
        "Instance",
        "Limit",
        "Gap",
        "First tour",
        "Whole command",
        "Memory",
        "`check`",
    )
    for file, limit in cases:
        saved, costs = files.folder / "result.json", ("--costs", "angle-distance")
        result = ours("solve", file, *costs, "--time-limit", limit, "-o", saved, repeats=1)
        check = ours("check", file, saved, *costs, repeats=1)
        agree(check["proved_bound"], result["bound"])
        first = next(state[0] for state in json.loads(saved.read_text())["history"] if state[2])
        gap = f"{1 - result['bound'] / result['objective']:.2%}"
        line(
            file.stem,
            seconds(limit),
            gap,
            seconds(first),
            seconds(result.wall),
            f"{result.megabytes:.0f} MB",
            seconds(check.wall),
        )


def _bounds(files: Files) -> None:
    heading("`lbb1`", "Instance", "Bound", "Whole command", "Memory", "Remark")
    arguments = files.solve_arguments("PointSet_190_2 angle-distance")
    ours(
        "lbb1",
        files.published("ER_10"),
        "--algorithm",
        "first-order",
        repeats=1,
        folder=files.release,
    )  # compiles
    old, new = ours("lbb1", *arguments, repeats=1, folder=files.release), ours("lbb1", *arguments)
    agree(new["bound"], old["bound"])
    grid = files.generated(qbound.manhattan([80] * 3, 1))
    for name, result, remark in (
        ("PointSet_190_2, angle-distance", new, f"{old.wall / new.wall:.1f}× as fast as {RELEASE}"),
        (
            "pcb442, angle",
            ours("lbb1 --time-limit 19", *files.solve_arguments("pcb442 angle"), repeats=1),
            "",
        ),
        ("Manhattan 80×80×80", ours("lbb1 --time-limit 60", grid, repeats=1), ""),
    ):
        remark = remark or f"estimated gap {result['details']['estimated_gap']:.3%}"
        line(
            name,
            f"{result['bound']:,.1f}",
            seconds(result.wall),
            f"{result.megabytes:.0f} MB",
            remark,
        )


def _plain(files: Files) -> None:
    heading(
        "Plain distances, against the optimum",
        "Instance",
        "Whole command",
        "Tour",
        "Bound",
        "LKH's tour",
        "LKH's time",
    )
    for name, (optimum, limit) in OPTIMA.items():
        file, points = files.published(name), files.folder / "points.npz"
        np.savez(points, points=qbound.read(file).points)
        result = ours("solve", file, "--time-limit", limit, repeats=1)
        lkh = peer("heuristics.py", "lkh", points, limit)
        tour, bound = (f"{result[key] / optimum - 1:+.2%}" for key in ("objective", "bound"))
        theirs = "none in time" if lkh["value"] is None else f"{lkh['value'] / optimum - 1:+.2%}"
        line(name, seconds(result.wall), tour, bound, theirs, seconds(lkh.seconds))
