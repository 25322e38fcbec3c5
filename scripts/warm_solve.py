"""Times `solve` in a warm process, with the qbound of the working folder.

Usage: python warm_solve.py FILE[:COSTS]...   The first two only warm up.
"""

import json
import sys

sys.path.insert(0, "")

import qbound

if __name__ == "__main__":
    runs = []
    for case in sys.argv[1:]:
        file, _, costs = case.partition(":")
        result = qbound.solve(qbound.read(file, costs=costs or None))
        runs.append((result.seconds, result.objective))
    print(json.dumps({"runs": runs[2:]}))
