"""How much the cover heuristic's value depends on its seed."""

from scripts.measure import Files, heading, line, ours


def run(files: Files) -> None:
    heading("`solve --heuristic` for 10 s", "Instance", "Seeds 0 to 4", "Worst above best")
    for name in ("ER_10", "ER_15"):
        command, file = "solve --heuristic --time-limit 10", files.published(name)
        values = [ours(command, file, "--seed", seed, repeats=1)["objective"] for seed in range(5)]
        line(name, ", ".join(f"{v:g}" for v in values), f"{max(values) / min(values) - 1:.1%}")
