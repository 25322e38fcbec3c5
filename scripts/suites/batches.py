"""Two jobs against one, and what a batch adds to each row."""

import csv
import sys

import qbound
from scripts.measure import Files, heading, line, measure, seconds


def run(files: Files) -> None:
    table = files.folder / "rows.csv"

    def batch(source: object, jobs: int) -> tuple[float, list[float]]:
        flags = ("--jobs", jobs, "--fresh", "-o", table)
        wall = measure(sys.executable, "-m", "qbound", "batch", source, *flags).wall
        with table.open() as stream:
            return wall, [float(row["seconds"]) for row in csv.DictReader(stream)]

    grid = files.folder / "grid.toml"
    family = 'family = "erdos-renyi"\nnodes = 100\ndensity = 0.3'
    grid.write_text(f"[[grid]]\n{family}\nseeds = {list(range(80))}\n")
    small = files.folder / "small"
    small.mkdir()
    for seed in range(1000):
        qbound.write(qbound.erdos_renyi(10, 0.6, seed), small / f"{seed}.json")

    heading("lbb1 in a batch", "Instances", "--jobs 1", "--jobs 2", "Ratio", "Overhead a row")
    for name, source in (("80 Erdős–Rényi, n = 100", grid), ("1,000 files, n = 10", small)):
        (one, times), (two, _) = batch(source, 1), batch(source, 2)
        overhead = f"{1000 * (one - sum(times)) / len(times):.1f} ms"
        line(name, seconds(one), seconds(two), f"{one / two:.2f}×", overhead)
