"""The heuristic for large tours and covers, on instances small enough to solve exactly."""

import random

import numpy as np
import pytest

import qbound
from qbound.heuristics import regions
from qbound.heuristics.starts import curve_tour
from qbound.model.solution import cycles_of
from qbound.solver import plans
from tests.points import LAYOUTS, point_instance
from tests.specs import COSTS, random_spec, symmetrised
from tests.verify import run


@pytest.fixture(autouse=True)
def _small_regions(monkeypatch):
    monkeypatch.setattr(regions, "_NODES_PER_ARC", 4)
    monkeypatch.setattr(plans, "_ONE_REGION", 0)
    monkeypatch.setattr(plans, "QUICK_TURNS", 0)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("costs", [None, "angle", "angle-distance"])
@pytest.mark.parametrize("problem", ["tour", "cover"])
def test_every_layout_gets_a_solution_near_the_best(layout, costs, problem):
    instance = point_instance(layout, 1, 12, costs, problem)
    result = run("solve --heuristic --iterations 20000", instance)
    assert result.bound <= result.objective <= 1.1 * run("solve", instance).objective + 1e-9


@pytest.mark.parametrize("problem", ["tour", "cover"])
def test_a_seed_repeats_and_threads_keep_the_solution_whole(problem):
    instance = point_instance("uniform", 1, 300, "angle-distance", problem)
    call = "solve --heuristic --iterations 60000 --seed 3"
    first, again = (run(call, instance, threads=threads) for threads in (1, 2))
    assert first.solution == again.solution
    assert first.objective < 1.25 * first.bound
    timed = run("solve --heuristic", instance, threads=4, time_limit=0.5)
    assert len(timed.solution) == 1 or problem == "cover"


@pytest.mark.parametrize("shape", [dict, symmetrised])
@pytest.mark.parametrize("problem", ["tour", "cover"])
def test_listed_costs(shape, problem):
    spec = shape(random_spec(random.Random(1), 30, COSTS["positive"], 0.12, problem=problem))
    result = run("solve --heuristic --iterations 200000", spec)
    assert result.objective <= 1.1 * run("solve", spec).objective


def test_the_first_tour_follows_a_curve():
    points = np.random.default_rng(1).random((4000, 2))
    successor = curve_tour(points)
    assert len(cycles_of(successor)) == 1
    assert np.hypot(*(points[successor] - points).T).sum() < 1.1 * 4000**0.5


def test_large_grids_get_tours():
    result = run(
        "solve --heuristic --iterations 300000", qbound.manhattan([14, 14], 1).with_problem("tour")
    )
    assert len(result.solution) == 1
