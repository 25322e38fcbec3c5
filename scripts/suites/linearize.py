"""How the time to decide a linearizable instance grows."""

import math
import sys

import qbound
from scripts.measure import Files, heading, line, measure, seconds

# The instance is made in the process: as JSON, the largest would be 100 MB to read.
_PROGRAM = """
import json, sys, qbound
result = qbound.linearize(qbound.linearizable(sys.argv[1], int(sys.argv[2]), 1))
print(json.dumps({"seconds": result.seconds, "yes": result.linearizable}))
"""


def run(files: Files) -> None:
    heading("Deciding a linearizable instance", "Problem", "n", "Time", "Memory", "Growth")
    for problem, sizes in (
        ("tour", (20, 40, 60)),
        ("assignment", (25, 50, 70)),
        ("path", (30, 60, 90)),
    ):
        last = None
        for n in sizes:
            result = measure(sys.executable, "-c", _PROGRAM, problem, n)
            assert result["yes"]
            power = last and math.log(result.seconds / last[1]) / math.log(n / last[0])
            growth = f"n^{power:.1f}" if power else ""
            line(problem, n, seconds(result.seconds), f"{result.megabytes:.0f} MB", growth)
            last = n, result.seconds

    heading("The whole command, from JSON", "Problem", "n", "Time", "Memory")
    for problem, n in (("tour", 40), ("assignment", 50)):
        file = files.generated(qbound.linearizable(problem, n, 1))
        result = measure(sys.executable, "-m", "qbound", "linearize", file, "--json")
        line(problem, n, seconds(result.wall), f"{result.megabytes:.0f} MB")
