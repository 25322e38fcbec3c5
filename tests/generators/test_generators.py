"""The families follow their definitions, and a seed fixes the file."""

import itertools
import json
import math

import numpy as np
import pytest

import qbound
from tests.data import INSTANCES


@pytest.mark.parametrize(
    ("file", "arguments"),
    [
        ("erdos-renyi-15.json", "erdos-renyi --nodes 15 --density 0.3"),
        ("manhattan-6x6.json", "manhattan --dims 6,6"),
        ("angle-distance-12.json", "angle-distance --nodes 12 --density 0.4"),
        ("reload-7.json", "reload --nodes 7 --colors 4"),
    ],
)
def test_a_seed_gives_the_shipped_file(cli, file, arguments):
    expected = (INSTANCES / file).read_text()
    assert cli("generate", *arguments.split(), "--seed", 1).stdout == expected
    other = json.loads(cli("generate", *arguments.split(), "--seed", 2).stdout)
    assert other["turns"] != json.loads(expected)["turns"]


def test_erdos_renyi():
    instance = qbound.erdos_renyi(80, 0.3, seed=4)
    assert instance.m == pytest.approx(0.3 * 80 * 79, rel=0.06)
    assert not np.any(instance.graph.tail == instance.graph.head)
    assert set(instance.turn_cost) == set(range(1, 101))


@pytest.mark.parametrize("dims", [[4, 6], [5, 3], [2, 3, 4]])
def test_manhattan(dims):
    instance = qbound.manhattan(dims)
    points = [tuple(map(int, point)) for point in instance.coordinates]
    expected = set()
    for point, axis in itertools.product(points, range(len(dims))):
        step = 1 if (sum(point) - point[axis]) % 2 == 0 else -1
        expected.add(
            (point, (*point[:axis], (point[axis] + step) % dims[axis], *point[axis + 1 :]))
        )
    arcs = zip(instance.graph.tail, instance.graph.head, strict=True)
    assert {(points[i], points[j]) for i, j in arcs} == expected
    assert set(instance.turn_cost) <= set(range(1, 11))


def test_angle_distance(cli):
    data = json.loads(cli("generate", "angle-distance", "--nodes", 11, "--density", 0.1).stdout)
    assert len(data["arcs"]) == 11  # although 0.1 * 11 * 10 > 11 in floating point
    data = json.loads((INSTANCES / "angle-distance-12.json").read_text())
    assert len(data["arcs"]) == math.ceil(0.4 * 12 * 11)
    points = [complex(*point) for point in data["coordinates"]]
    for i, j, k, cost in data["turns"]:
        before, after = points[j] - points[i], points[k] - points[j]
        angle = abs(np.angle(after / before))
        assert cost == math.ceil(0.1 * (40 * angle + (abs(before) + abs(after)) / 2))


def test_reload():
    assert qbound.reload(6).m == 30
    assert not qbound.reload(6, colors=1).turn_cost.any()
    assert len(set(qbound.reload(9, colors=2, max_cost=1000).turn_cost)) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("erdos-renyi --nodes 1 --density 0.5", "nodes must be a whole number"),
        ("erdos-renyi --nodes 5 --density 1.5", "density must be above 0"),
        ("erdos-renyi --nodes 5 --density nan", "density must be above 0"),
        ("erdos-renyi --nodes 5 --density 1 --seed -1", "seed must be"),
        ("erdos-renyi --nodes 5 --density 1 --max-cost 0", "the greatest cost must be"),
        ("erdos-renyi --nodes 100000 --density 1", "of memory"),
        ("manhattan --dims 5,1", "each side must be"),
        ("manhattan --dims five", "such as 10,10,10"),
    ],
)
def test_bad_parameters(cli, arguments, message):
    assert message in cli("generate", *arguments.split(), status=2).stderr
