"""Measures qbound beside its peers, and prints the tables of docs/benchmarks.md.

Usage: QBOUND_DATA=DIR make benchmark [SUITES="name ..."]. Run nothing else meanwhile.
"""

import os
import sys
from importlib import import_module
from pathlib import Path

from scripts.measure import ROOT, Files


def main() -> None:
    known = sorted(path.stem for path in (ROOT / "scripts" / "suites").glob("*.py"))
    if not os.environ.get("QBOUND_DATA") or not set(sys.argv[1:]) <= set(known):
        sys.exit(f"{__doc__}\nThe suites are: {', '.join(known)}")
    files = Files(Path(os.environ["QBOUND_DATA"]))
    for name in sys.argv[1:] or known:
        import_module(f"scripts.suites.{name}").run(files)


if __name__ == "__main__":
    main()
