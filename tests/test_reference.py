"""The published instances against reference.csv."""

import re

import numpy as np
import pytest

import qbound
from tests.data import DATA, needs_data, published, recomputed, reference_rows
from tests.verify import run

STRONG = ("lbb2", "lbb3", "rlt1", "cg", "rgl")
FAST = ("lbb1", "lbb1 --skew", "gl", "milp")


@pytest.mark.parametrize(
    "row", reference_rows(lambda f, c: f.startswith(("qccp/", "qaplib/")) and c in FAST)
)
def test_fast_bounds(row):
    result = run(row["command"], published(row["file"]))
    assert result.status == "optimal"
    assert result.bound == recomputed(row)
    if row["published"]:
        assert result.rounded_bound == int(row["published"])


@pytest.mark.parametrize(
    "row", reference_rows(lambda f, c: f.startswith(("qccp/", "qaplib/")) and c in STRONG)
)
@pytest.mark.slow
def test_strong_bounds(row):
    call = "rgl --iterations 150" if row["command"] == "rgl" else row["command"]
    result = run(call, published(row["file"]))
    if row["recomputed"]:
        assert (result.status, result.bound) == ("optimal", recomputed(row))
    if row["command"] == "rgl":
        assert result.rounded_bound >= int(row["published"])
    elif row["published"]:
        assert result.rounded_bound == int(row["published"])


def solvable(file, command):
    """The solve rows that CI has time for, and that have a proved or recomputed optimum."""
    large = re.search(r"PointSet_(50_6|8|1\d\d)", file)
    return command.startswith("solve") and not large and (file, command) != OPEN


OPEN = ("points/PointSet_50_1.tsp", "solve --costs angle")


@pytest.mark.parametrize("row", reference_rows(solvable))
def test_optima(row):
    flags = dict(re.findall(r"--(\w+) (\S+)", row["command"]))
    if "linear" in flags:
        flags["linear"] = DATA / flags["linear"]
    result = run("solve", published(row["file"], **flags))
    expected = float(row["recomputed"] or row["published"])
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected, abs=0.006))
    assert result.bound == pytest.approx(result.objective, rel=1e-8)


@needs_data
def test_the_heuristic_reaches_the_genetic_algorithms_tour():
    instance = published("points/PointSet_50_6.tsp", costs="angle")
    assert run("solve --heuristic --iterations 400000", instance).objective <= 26181.745


@needs_data
@pytest.mark.parametrize(("file", "expected"), [("ER_2.txt.gz", 386), ("ER_13.txt.gz", 197)])
@pytest.mark.slow
def test_sdp(file, expected):
    assert run("sdp", published(f"qccp/{file}")).rounded_bound == expected


@needs_data
@pytest.mark.parametrize(("file", "expected"), [("ER_1.txt", 132), ("MH_1.txt", 87.5)])
def test_the_compact_lp_gives_gl(file, expected):
    assert run("gl --compact", published(f"qccp/{file}")).bound == pytest.approx(expected)


@needs_data
@pytest.mark.parametrize(("file", "dims"), [("MH_1.txt", [5, 5]), ("MH_10.txt.gz", [4, 4, 4])])
def test_the_manhattan_generator_gives_the_authors_graphs(file, dims):
    theirs, ours = published(f"qccp/{file}").graph, qbound.manhattan(dims).graph
    assert np.array_equal(theirs.tail, ours.tail)
    assert np.array_equal(theirs.head, ours.head)
