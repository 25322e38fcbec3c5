"""What writing a proof adds to `solve`, how large it is, and how long `check` takes."""

from scripts.measure import Files, heading, line, ours, seconds

CASES = (
    *("ER_1", "ER_4", "ER_13", "MH_18", "bma2_20", "PointSet_30_3 --costs angle"),
    *("Q12psd-0", "Q15psd-0", "nug12", "ER_10 --time-limit 10"),
)


def run(files: Files) -> None:
    result, proof = files.folder / "result.json", files.folder / "proof"
    heading(
        "Whole commands",
        "Instance",
        "Proved",
        "`solve`",
        "With `--proof`",
        "`check`",
        "Proof",
        "Memory of `check`",
    )
    for case in CASES:
        name, *flags = case.split()
        file, stopped = files.published(name), "--time-limit" in flags
        reading, repeats = [] if stopped else flags, 1 if stopped else 3
        if name.startswith("Q"):
            reading = flags = ["--linear", files.published(f"C{name[1:3]}-0")]
        plain = ours("solve", file, *flags, repeats=repeats)
        proving = ours("solve", file, *flags, "-o", result, "--proof", proof, repeats=repeats)
        check = ours("check", file, result, *reading, "--proof", proof, repeats=repeats)
        assert check["optimal"] or (stopped and check["proved_bound"] >= proving["bound"])
        # At a time limit, what the proof costs shows in the nodes that are searched.
        cost = (
            plain["details"]["nodes"] / proving["details"]["nodes"]
            if stopped
            else proving.wall / plain.wall
        )
        line(
            case,
            f"{check['proved_bound']:.7g}",
            seconds(plain.wall),
            f"{cost:.2f}×",
            f"{check.wall / plain.wall:.2f}×",
            f"{proof.stat().st_size / 1e3:,.0f} kB",
            f"{check.megabytes:.0f} MB",
        )
