"""`solve` against brute force, and its limits, repeatability and files."""

import itertools
import json
import math
import random

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qbound
from qbound.heuristics import restarts
from qbound.search import general_costs
from qbound.support.limits import WORKING_TIME, Clock
from tests.brute import Brute
from tests.data import INSTANCES
from tests.specs import COSTS, EXTREME_COSTS, random_spec, specs, symmetrised
from tests.verify import assert_valid, run

PROBLEMS = st.sampled_from(["cover", "tour"])


def assert_solved(spec, **limits):
    brute, result = Brute(spec), run("solve", spec, **limits)
    optimum = brute.optimum()
    assert_valid(result, optimum)
    if optimum == math.inf:
        assert result.status == "infeasible"
    else:
        arcs = [arc for c in result.solution for arc in zip(c, c[1:] + c[:1], strict=True)]
        assert result.status == "optimal"
        assert result.objective == pytest.approx(float(brute.cost(arcs)), rel=1e-14)
        assert result.objective == pytest.approx(float(optimum), rel=1e-8, abs=1e-9)


SHAPES = {
    "as drawn": lambda spec: spec,
    "symmetric": symmetrised,
    "linear": lambda spec: spec | {"turns": []},
    "symmetric linear": lambda spec: symmetrised(spec) | {"turns": []},
}


@pytest.fixture(params=["with heuristics", "search alone"])
def maybe_no_heuristics(request, monkeypatch):
    """The annealers find these small optima at once, which would hide a search that loses them."""
    if request.param == "search alone":
        monkeypatch.setattr(restarts.Restarts, "_anneal", lambda self, start, *_: start)


@pytest.mark.usefixtures("maybe_no_heuristics")
@pytest.mark.parametrize("shape", SHAPES)
@given(spec=specs(most=7, general=False), problem=PROBLEMS, threads=st.sampled_from([1, 2]))
def test_arc_and_turn_costs(shape, spec, problem, threads):
    assert_solved(SHAPES[shape](spec) | {"problem": problem}, threads=threads)


@pytest.mark.usefixtures("maybe_no_heuristics")
@pytest.mark.parametrize("quick_nodes", [0, 10**6])
@given(spec=specs(general=True), problem=PROBLEMS)
def test_general_costs(quick_nodes, spec, problem):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(general_costs, "_QUICK_STEPS", 1)
        patch.setattr(general_costs, "_THOROUGH_STEPS", 1)
        patch.setattr(general_costs, "_QUICK_NODES", quick_nodes)
        assert_solved(spec | {"problem": problem})


@given(specs(EXTREME_COSTS, most=6), PROBLEMS)
def test_extreme_costs_leave_the_bound_valid(spec, problem):
    spec["problem"] = problem
    result, optimum = run("solve", spec, time_limit=5), Brute(spec).optimum()
    assert_valid(result, optimum)
    assert (result.objective is None) == (optimum == math.inf)
    assert result.status in ("optimal", "infeasible")


@pytest.mark.usefixtures("maybe_no_heuristics")
@pytest.mark.parametrize("problem", ["cover", "tour"])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("costs", ["negative", "fractional"])
def test_the_two_exact_searches_agree_beyond_brute_force(problem, shape, costs):
    spec = SHAPES[shape](random_spec(random.Random(4), 13, COSTS[costs], 0.6, 0.1, problem=problem))
    # A pair of arcs that no solution holds changes nothing, but calls for the other search.
    first, second = next(p for p in itertools.combinations(spec["arcs"], 2) if p[0][0] == p[1][0])
    general = spec | {"pairs": [[*first[:2], *second[:2], 1]]}
    results = run("solve", spec), run("solve", general)
    assert [result.status for result in results] == ["optimal"] * 2
    assert results[0].objective == pytest.approx(results[1].objective)


def test_a_graph_with_covers_but_no_tour_exits_3(cli, save):
    # Two triangles, joined at nodes that a tour would have to pass twice.
    edges = [(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3), (2, 3)]
    path = save({"nodes": 6, "arcs": [[*e] for e in edges] + [[*e[::-1]] for e in edges]})
    assert json.loads(cli("solve", path, "--json").stdout)["status"] == "optimal"
    assert (
        "no tour exists" in cli("solve", path, "--problem", "tour", "-o", "r.json", status=3).stderr
    )
    assert cli("check", path, "r.json", "--problem", "tour").stdout.startswith("valid")


def test_a_time_limit_with_no_solution_is_not_called_infeasible(cli, save):
    qbound.write(qbound.manhattan([8, 8]).with_problem("tour"), save("", "grid.json"))
    result = cli("solve", "grid.json", "--time-limit", 0, "--json")
    data = json.loads(result.stdout)
    assert (data["status"], data["solution"]) == ("time_limit", None)
    assert "no tour was found yet" in result.stderr


def test_many_points_need_no_table_of_turns(save, monkeypatch):
    points = np.random.default_rng(1).integers(0, 500, (400, 2))
    lines = "".join(f"{i} {x} {y}\n" for i, (x, y) in enumerate(points, 1))
    path = save(f"DIMENSION: 400\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n{lines}", "p.tsp")
    monkeypatch.setenv("QBOUND_MEMORY_GB", "0.5")
    instance = qbound.read(path, costs="angle-distance")
    with pytest.raises(qbound.TooLargeError, match="solve needs none"):
        qbound.lbb1(instance, algorithm="pricing")
    result = run("solve --heuristic --iterations 5000", instance)
    assert 0 < result.bound < result.objective
    assert sorted(result.solution[0]) == list(range(1, 401))


def test_a_solution_is_printed_saved_and_checked(cli, save, tmp_path):
    file = INSTANCES / "depot.json"
    output = cli("solve", file, "-o", "r.json", "--tour", "best.tour").stdout
    assert "objective      17\n" in output
    assert "solution       (depot mill quay yard)\n" in output
    assert "TOUR_SECTION\n1\n2\n3\n4\n-1\nEOF" in (tmp_path / "best.tour").read_text()
    assert "costs 17" in cli("check", file, "best.tour").stdout
    assert "the solution is one, and costs 17" in cli("check", file, "r.json").stdout

    saved = json.loads((tmp_path / "r.json").read_text())
    for change, message in (
        ({"objective": 16}, "its solution costs 17"),
        ({"solution": [["depot", "yard", "quay", "mill"]]}, "its solution costs 18"),
        ({"solution": [["depot", "mill"]]}, "misses node quay, yard"),
        ({"solution": [["depot", "mill", "yard", "quay"]]}, "mill -> yard, which is no arc"),
        ({"solution": [["depot", "yard"], ["mill", "quay"]]}, "forbidden"),
    ):
        assert message in cli("check", file, save(saved | change), status=1).stderr


@given(specs(most=7, general=False, problem="tour"))
def test_cuts_strengthen_lbb1_on_tours(spec):
    result = run("lbb1 --cuts", spec)
    assert_valid(result, Brute(spec).optimum())
    assert result.bound is None or result.bound >= run("lbb1", spec).bound - 1e-6


def test_compiling_does_not_use_up_the_time_limit():

    clock, paused = Clock(), []

    @numba.extending.overload(probe := lambda: 0)
    def while_compiling():
        paused.append((WORKING_TIME.paused, clock.elapsed == clock.elapsed))
        return lambda: 1

    assert numba.njit(lambda: probe())() == 1
    assert set(paused) == {(True, True)}
    assert not WORKING_TIME.paused


@pytest.mark.parametrize("clusters", [1, 4])
def test_points_in_clusters_get_subtour_cuts_before_any_tree(clusters):
    random = np.random.default_rng(2)
    points = random.uniform(0, 5000, (clusters, 2))[np.arange(32) % clusters]
    instance = qbound.from_points(points + random.uniform(0, 100, (32, 2)), costs="angle-distance")
    result = qbound.solve(instance)
    assert result.status == "optimal"
    assert (result.certificate["kind"] == "point-turns") == (clusters > 1)
    assert (
        qbound.verify(instance, result).proved_bound
        > (0.97 if clusters > 1 else 0.7) * result.bound
    )
