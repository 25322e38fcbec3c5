"""The readers for tours and assignments: aqtsp, TSPLIB, the thesis's files and QAPLIB."""

import itertools
import math

import numpy as np
import pytest

import qbound
from qbound.certificates.check import solution_cost

POINTS = [(3, 4, 1), (10, 7, 200), (0, 0, 2), (6.5, -8, 0)]


def tsplib(kind, body, extra=""):
    section = "EDGE_WEIGHT_SECTION" if kind == "EXPLICIT" else "NODE_COORD_SECTION"
    header = f"NAME: t\nTYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: {kind}\n"
    return f"{header}{extra}{section}\n{body}\nEOF\n"


def with_points(kind, axes=2):
    return tsplib(
        kind, "\n".join(f"{i} " + " ".join(map(str, p[:axes])) for i, p in enumerate(POINTS, 1))
    )


@pytest.mark.parametrize(
    ("kind", "axes", "distance"),
    [
        *[("EUC_2D", 2, 8), ("MAN_2D", 2, 10), ("MAX_2D", 2, 7), ("CEIL_2D", 2, 8), ("ATT", 2, 3)],
        *[("EUC_3D", 3, 199), ("MAN_3D", 3, 209), ("MAX_3D", 3, 199), ("GEO", 2, 847)],
        *[("XRAY1", 3, 19900), ("XRAY2", 3, 17304)],
    ],
)
def test_tsplib_metrics(save, kind, axes, distance):
    instance = qbound.read(save(with_points(kind, axes)))
    assert (instance.problem, instance.m, instance.arc_cost[0]) == ("tour", 12, distance)


@pytest.mark.parametrize("layout", ["UPPER", "LOWER", "UPPER_DIAG", "LOWER_DIAG"])
@pytest.mark.parametrize("way", ["ROW", "COL"])
def test_tsplib_triangles(save, layout, way):
    cells = [(i, j) if way == "ROW" else (j, i) for i in range(4) for j in range(4)]
    cells = [
        (i, j)
        for i, j in cells
        if (i == j and "DIAG" in layout) or (i != j and (i < j) == ("UPPER" in layout))
    ]
    body = " ".join(str(10 * min(cell) + max(cell)) for cell in cells)
    instance = qbound.read(save(tsplib("EXPLICIT", body, f"EDGE_WEIGHT_FORMAT: {layout}_{way}\n")))
    assert instance.arc_cost.tolist() == [
        10 * min(a) + max(a) for a in itertools.permutations(range(4), 2)
    ]


def test_an_asymmetric_matrix(save):
    text = tsplib("EXPLICIT", " ".join(map(str, range(16))), "EDGE_WEIGHT_FORMAT: FULL_MATRIX\n")
    instance = qbound.read(save(text.replace(": TSP", ": ATSP")))
    assert solution_cost(instance, [[1, 2, 3, 4]]) == 1 + 6 + 11 + 12


@pytest.mark.parametrize(
    ("costs", "angle", "length"), [("angle", 1000, 0), ("angle-distance", 4000, 100)]
)
def test_costs_from_points(save, cli, costs, angle, length):
    path, points = save(with_points("EUC_2D")), [complex(*p[:2]) for p in POINTS]
    steps = [b - a for a, b in zip(points, points[1:] + points[:1], strict=True)]
    turning = sum(abs(np.angle(b / a)) for a, b in zip(steps, steps[1:] + steps[:1], strict=True))
    instance = qbound.read(path, costs=costs)
    expected = angle * turning + length * sum(map(abs, steps))
    assert solution_cost(instance, [[1, 2, 3, 4]]) == pytest.approx(expected, rel=1e-14)
    cli("convert", path, "table.json", "--costs", costs)
    assert qbound.read("table.json").fingerprint == instance.fingerprint


def test_aqtsp(save):
    triples = list(itertools.permutations(range(1, 5), 3))
    costs = [
        -1 if (1, 3) in (t[:2], t[1:]) or t == (4, 3, 2) else 100 * t[0] + 10 * t[1] + t[2]
        for t in triples
    ]
    instance = qbound.read(save("\n".join(map(str, [4, *costs])), "x"))
    assert (instance.problem, instance.m) == ("tour", 11)
    assert solution_cost(instance, [[1, 2, 3, 4]]) == 123 + 234 + 341 + 412
    with pytest.raises(qbound.CheckError, match="forbidden"):
        solution_cost(instance, [[1, 4, 3, 2]])


def matrix_text(matrix):
    return "\r\n" + "".join(" ".join(f"{x:f}" for x in row) + " \r\n" for row in matrix)


def test_the_thesis_files(save):
    q, c = np.arange(144).reshape(12, 12) - 50, np.arange(16).reshape(4, 4)
    instance = qbound.read(save(matrix_text(q), "q"), linear=save(matrix_text(c), "c"))
    arcs = [0, 4, 8, 9]  # 0→1, 1→2, 2→3 and 3→0, in row order
    assert solution_cost(instance, [[0, 1, 2, 3]]) == q[np.ix_(arcs, arcs)].sum() + 1 + 6 + 11 + 12


@pytest.mark.parametrize("header", ["3\n\n", " 3 99\n", "3 "])
def test_qaplib(save, header):
    a, b = np.arange(9).reshape(3, 3), np.arange(9).reshape(3, 3) ** 2
    instance = qbound.read(save(header + " ".join(map(str, [*a.flat, *b.flat])), "x"))
    p = [2, 0, 1]
    assert solution_cost(instance, [3, 1, 2]) == (a * b[np.ix_(p, p)]).sum()
    assert math.isfinite(qbound.gl(instance).bound)


GOOD = with_points("EUC_2D")


@pytest.mark.parametrize(
    ("name", "content", "flags", "message"),
    [
        (
            "a.tsp",
            GOOD[:-16],
            "",
            "line 8: NODE_COORD_SECTION has 8 numbers, not 12; is the file truncated?",
        ),
        ("a.tsp", GOOD.replace("10 7", "10 x"), "", 'line 7: "x" is not a usable number'),
        (
            "a.tsp",
            GOOD.replace("\n2 10", "\n1 10"),
            "",
            "line 7: node numbers must be whole and distinct",
        ),
        (
            "a.tsp",
            GOOD.replace("EUC_2D", "EUC_2"),
            "",
            '"EUC_2" is not supported; qbound reads EXPLICIT, EUC_2D',
        ),
        (
            "a.tsp",
            GOOD.replace("DIMENSION", "DIMENTION"),
            "",
            'line 3: "DIMENTION" is not supported in a TSPLIB file; did you mean "DIMENSION"?',
        ),
        ("a.tsp", GOOD.replace(": TSP", ": CVRP"), "", 'the TYPE "CVRP" is not supported'),
        ("a.tsp", GOOD.replace(": 4", ": 9000000"), "", "has 12 numbers, not 27,000,000"),
        ("a.tsp", with_points("EUC_3D", 3), "--costs angle", "need points in the plane"),
        (
            "a.aqtsp",
            "4\n1\n2\n3\n",
            "",
            "the file ends after 3 of the 24 numbers of the turn costs",
        ),
        (
            "a.dat",
            "2\n\n1 2\n3 4\n\n5 6\n",
            "",
            "the file ends after 2 of the 4 numbers of matrix B",
        ),
        ("q.txt", matrix_text(np.full((6, 6), 7))[:-30], "", "do not make a square matrix"),
        (
            "q.txt",
            matrix_text(np.full((6, 6), 7)),
            "--linear q.txt",
            "more than the 3×3 matrix of arc costs",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_bad_files(cli, save, name, content, flags, message):
    stderr = cli("solve", save(content, name).name, *flags.split(), status=2).stderr
    assert stderr.startswith(f"qbound: error: {name}: ")
    assert message in stderr


def test_a_qaplib_solution_is_checked(cli, save):
    instance = save("3\n0 1 2\n0 0 3\n0 0 0\n\n0 5 7\n11 0 13\n17 19 0\n", "q.dat")
    assert "costs 86" in cli("check", instance, save("3 86\n2 3 1\n", "q.sln")).stdout
    assert "but costs 86" in cli("check", instance, save("3 85\n2 3 1\n", "q.sln"), status=1).stderr
    assert (
        "repeats node 2" in cli("check", instance, save("3 0\n2 2 1\n", "q.sln"), status=1).stderr
    )
