"""The shipped instances, and the published ones that QBOUND_DATA points to."""

import csv
import functools
import os
from pathlib import Path

import pytest

import qbound

ROOT = Path(__file__).parent.parent
INSTANCES = ROOT / "instances"
DATA = Path(os.environ["QBOUND_DATA"]) if os.environ.get("QBOUND_DATA") else None

needs_data = pytest.mark.skipif(DATA is None, reason="QBOUND_DATA does not name the published data")


@functools.cache
def published(file, **reading):
    return qbound.read(DATA / file, **reading)


def reference_rows(wanted):
    """The rows of reference.csv for which wanted(file, command) holds, as test parameters."""
    if DATA is None:
        return [pytest.param(None, marks=needs_data)]
    with (DATA / "reference.csv").open() as stream:
        rows = [row for row in csv.DictReader(stream) if wanted(row["file"], row["command"])]
    assert rows
    return [pytest.param(row, id=f"{row['file']} {row['command']}") for row in rows]


def recomputed(row):
    """The reference value, to 1e-6 relative or to the five decimals that it is given in."""
    return pytest.approx(float(row["recomputed"]), rel=1e-6, abs=5e-6)
