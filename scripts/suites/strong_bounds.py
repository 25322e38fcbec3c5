"""RLT1, RGL, LBB2, LBB3 and SDP on the published instances."""

from scripts.measure import Files, agree, heading, line, ours, peer, reach, seconds

PEER_SECONDS = 20


def run(files: Files) -> None:
    ours("rgl --iterations 1", files.published("ER_1"), repeats=1)  # compiles
    heading(
        "RLT1",
        "Instance",
        "Printed",
        "Reached in",
        "Whole run",
        "Explicit LP in IPX",
        "Trimmed LP in IPX",
    )
    for name, printed, compared in (
        ("ER_1", 301, True),
        ("ER_2", 331, True),
        ("ER_11", 181, True),
        ("ER_12", 141, False),
        ("MH_18", 683, False),
    ):
        file = files.published(name)
        reached, whole, cells = (
            reach("rlt1", file, printed, 60),
            ours("rlt1", file, repeats=1),
            ["", ""],
        )
        for column, model in enumerate(("rlt1", "rlt1-trimmed") if compared else ()):
            theirs = peer("lp.py", files.arrays(file), model, "ipx", PEER_SECONDS)
            agree(whole["bound"], theirs["value"])
            over = "" if theirs["value"] else "over "
            cells[column] = (
                f"{over}{seconds(theirs.seconds)}, {theirs.seconds / reached.seconds:.3g}×"
            )
        line(name, printed, seconds(reached.seconds), seconds(whole.seconds), *cells)

    heading("RGL", "Instance", "Printed", "Reached in", "Final bound", "Steps", "Whole run")
    for name, printed in (
        ("ER_1", 285),
        ("ER_2", 280),
        ("ER_11", 129),
        ("ER_12", 89),
        ("MH_10", 175),
        ("MH_2", 371),
    ):
        file = files.published(name)
        reached, whole = (
            reach("rgl", file, printed, 60, 1),
            ours("rgl --time-limit 60", file, repeats=1),
        )
        steps = len(whole["details"]["steps"])
        line(
            name,
            printed,
            seconds(reached.seconds),
            whole["rounded_bound"],
            steps,
            seconds(whole.seconds),
        )

    heading("LBB2 and LBB3 on ER_2", "Method", "qbound", "The paper's LP, HiGHS defaults", "Ratio")
    file = files.published("ER_2")
    for method in ("lbb2", "lbb3"):
        result = ours(method, file)
        theirs = peer("lp.py", files.arrays(file), f"{method}-paper", "default", PEER_SECONDS)
        agree(result["bound"], theirs["value"])
        over = "" if theirs["value"] else "over "
        ratio = f"{over}{theirs.seconds / result.seconds:.3g}×"
        line(f"`{method}`", seconds(result.seconds), over + seconds(theirs.seconds), ratio)

    heading("SDP", "Instance", "Rounded bound", "Whole run")
    for name in ("ER_2", "ER_13"):
        result = ours("sdp", files.published(name), repeats=1)
        line(name, result["rounded_bound"], seconds(result.seconds))
