"""`solve` on the thesis's files, over all eight cost classes of each size."""

from scripts.measure import Files, heading, line, ours, seconds

CLASSES = ("balanced", "negskew", "nonneg", "nonnegpsd", "posskew", "psd", "rankone", "ranktwo")


def run(files: Files) -> None:
    heading("The thesis's files", "n", "Proved optimal", "Fastest", "Slowest")
    for n in (12, 15):
        flags = ("--linear", files.published(f"C{n}-0"), "--time-limit", 60)
        results = [
            ours("solve", files.published(f"Q{n}{name}-0"), *flags, repeats=1) for name in CLASSES
        ]
        times, proved = [r.seconds for r in results], sum(r["status"] == "optimal" for r in results)
        line(n, f"{proved} of {len(results)}", seconds(min(times)), seconds(max(times)))
