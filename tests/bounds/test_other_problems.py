"""Bounds and `solve` on paths, assignments and general binary programs."""

import itertools
import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qbound
from tests.brute import Brute
from tests.specs import COSTS, random_dag, specs
from tests.verify import assert_valid, close, run, value

fewer = settings(max_examples=settings().max_examples // 2)


@st.composite
def path_specs(draw, forbidden=(0, 0, 0.15)):
    rng = random.Random(draw(st.integers(0, 10**6)))
    spec, cost = (
        random_dag(rng, draw(st.sampled_from(range(7, 1, -1)))),
        COSTS[draw(st.sampled_from(sorted(COSTS)))],
    )
    chance, arcs = draw(st.sampled_from(forbidden)), spec["arcs"]

    def entry():
        return None if rng.random() < chance else cost(rng)

    pairs = (
        [[*e, *f, entry()] for e in arcs for f in arcs if rng.random() < 0.6]
        if draw(st.booleans())
        else []
    )
    turns = [[*e, f[1], entry()] for e in arcs for f in arcs if e[1] == f[0]]
    return spec | {"arcs": [[*arc, entry()] for arc in arcs], "turns": turns, "pairs": pairs}


def as_binary_program(spec):
    """Q with the arc costs on its diagonal, and the flow or assignment equations."""
    brute = Brute(spec)
    q = np.array(
        [[brute.q.get((e, f), 0) + brute.c[e] * (e == f) for f in brute.arcs] for e in brute.arcs],
        dtype=float,
    )
    tails, heads = (
        np.array([[e[end] == i for e in brute.arcs] for i in range(brute.n)], dtype=float)
        for end in (0, 1)
    )
    if spec["problem"] == "path":
        return q, tails - heads, np.eye(brute.n)[spec["source"]] - np.eye(brute.n)[spec["target"]]
    return q, np.vstack([tails, heads]), np.ones(2 * brute.n)


@fewer
@given(path_specs())
def test_paths_against_brute_force(spec):
    optimum = Brute(spec).optimum()
    results = {
        call: run(call, spec)
        for call in ("gl", "ggl", "rlt1", "lbb-star", "sdp", "solve", "lbb1", "milp", "sos")
    }
    for result in results.values():
        assert_valid(result, optimum)
    assert value(results["solve"]) == close(float(optimum))
    assert results["solve"].solution is None or results["solve"].solution[0] == spec["source"]
    for weaker, stronger in itertools.pairwise(["gl", "ggl", "rlt1", "lbb-star", "sdp"]):
        assert value(results[weaker]) <= value(results[stronger]) + 1e-4
    assert value(results["lbb-star"]) == close(value(results["rlt1"]))


@fewer
@given(
    st.one_of(
        path_specs(forbidden=[0]), specs(most=4, forbidden=0, general=True, problem="assignment")
    )
)
def test_the_general_bounds_equal_those_for_graphs(spec):
    """LBB′ = RLT1, and GL is GL, on the equations as Hu and Sotirov write them."""
    optimum = Brute(spec).optimum()
    if optimum == math.inf:
        return
    bounds = {
        m: qbound.bound_binary_program(*as_binary_program(spec), method=m).bound
        for m in ("gl", "ggl", "lbb")
    }
    assert bounds["gl"] == close(run("gl", spec).bound)
    assert bounds["lbb"] == close(run("rlt1", spec).bound)
    assert bounds["gl"] - 1e-6 <= bounds["ggl"] <= bounds["lbb"] + 1e-6
    assert run("solve", spec).objective == close(float(optimum))


@fewer
@given(st.integers(0, 10**6), st.integers(0, 3))
def test_binary_programs_against_brute_force(seed, rows):
    rng = np.random.default_rng(seed)
    q, matrix = rng.integers(-9, 10, (6, 6)), rng.integers(-2, 4, (rows, 6)) / 2
    rhs = matrix @ rng.integers(0, 2, 6) + (seed % 5 == 0) * 0.25
    points = np.array(list(itertools.product((0, 1), repeat=6)))
    optimum = min(
        (int(x @ q @ x) for x in points if np.array_equal(matrix @ x, rhs)), default=math.inf
    )
    bounds = [
        value(qbound.bound_binary_program(q, matrix, rhs, method=m)) for m in ("gl", "ggl", "lbb")
    ]
    assert max(bounds) <= optimum
    assert optimum == math.inf or bounds[0] - 1e-6 <= bounds[1] <= bounds[2] + 1e-6


def test_a_missing_path_exits_3(cli, save):
    path = save({"nodes": 3, "arcs": [[0, 1], [2, 1]], "problem": "path", "source": 0, "target": 2})
    for command in ("solve", "gl", "linearize"):
        assert "no path leads from 0 to 2" in cli(command, path, status=3).stderr


@pytest.mark.parametrize(("nodes", "arcs", "optimum"), [(13, 78, 38), (14, 91, 45), (15, 105, 50)])
def test_the_tournament_optima(nodes, arcs, optimum):
    instance = qbound.tournament(nodes)
    result = run("solve", instance)
    assert (instance.m, result.status, result.objective) == (arcs, "optimal", optimum)


def test_table_1(cli):
    assert "9 cells match, 0 differ" in cli("reproduce", "sos").stderr


def test_grid_paths():
    instance = qbound.grid_path(3, 4, seed=1)
    assert (instance.n, instance.m, len(run("solve", instance).solution)) == (12, 17, 6)


def test_lbb_star_names_the_methods_for_covers():
    with pytest.raises(qbound.NotApplicableError, match="rlt1"):
        qbound.lbb_star(qbound.manhattan([4, 4]))
