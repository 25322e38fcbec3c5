"""LBB1, GL and MILP against brute force, the paper's LPs and each other."""

import random
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

import qbound
from qbound.bounds import milp as milp_module
from tests import literal
from tests.brute import Brute
from tests.specs import COSTS, EXTREME_COSTS, random_spec, specs
from tests.verify import assert_valid, close, run, value

CALLS = ["lbb1", "lbb1 --skew", "gl", "gl --compact", "milp"]
ALGORITHMS = ["simplex", "interior", "pricing", "first-order"]


@given(specs(), st.sampled_from(["cover", "tour"]))
def test_bounds_are_valid_and_ordered(spec, problem):
    spec["problem"] = problem
    optimum = Brute(spec).optimum()
    results = {call: run(call, spec) for call in CALLS}
    for result in results.values():
        assert_valid(result, optimum)
        assert result.status in ("optimal", "infeasible")
    assert value(results["lbb1"]) <= value(results["lbb1 --skew"]) + 1e-6
    assert value(results["gl"]) <= value(results["milp"]) + 1e-6
    assert value(results["gl --compact"]) == close(value(results["gl"]))


@given(specs(EXTREME_COSTS, most=5))
def test_bounds_are_valid_for_extreme_costs(spec):
    optimum = Brute(spec).optimum()
    for call in [*CALLS, "lbb1 --algorithm pricing"]:
        assert_valid(run(call, spec), optimum)


@given(specs(general=False), st.booleans(), st.sampled_from(ALGORITHMS))
def test_lbb1_equals_the_papers_lp(spec, skew, algorithm):
    result = run(f"lbb1 --algorithm {algorithm}" + " --skew" * skew, spec)
    assert value(result) == close(literal.lbb1(Brute(spec), skew))


@given(specs({"positive": COSTS["positive"]}, general=True, most=5, loops=False))
def test_lbb1_equals_the_papers_lp_for_nonnegative_general_costs(spec):
    assert value(run("lbb1", spec)) == close(literal.lbb1(Brute(spec)))


@given(specs(most=5))
def test_gl_equals_the_papers_lp(spec):
    assert value(run("gl", spec)) == close(literal.gl(Brute(spec)))


@given(specs(loops=False))
def test_milp_equals_the_papers_lp(spec):
    assert value(run("milp", spec)) == close(literal.milp(Brute(spec)))


@pytest.mark.parametrize("seed", range(6))
def test_gl_completes_neighbours_on_larger_sparse_graphs(seed):
    spec = random_spec(random.Random(seed), 18, COSTS["negative"], density=0.08, forbidden=0.03)
    assert value(run("gl", spec)) == close(value(run("gl --compact", spec)))


@pytest.mark.parametrize(
    "instance",
    [
        qbound.erdos_renyi(40, 0.4, seed=2, min_cost=-50),
        qbound.angle_distance(35, 0.5, seed=2),
        qbound.manhattan([7, 6, 5], seed=2),
        qbound.manhattan([15, 15], seed=2),
        qbound.reload(16, seed=2, colors=40),
        qbound.make_instance(**random_spec(random.Random(1), 30, COSTS["fractional"], 0.4, 0.8)),
    ],
    ids=lambda instance: instance.name,
)
@pytest.mark.parametrize("flags", ["", " --skew"])
def test_lbb1_algorithms_agree(instance, flags):
    expected = run(f"lbb1 --algorithm simplex{flags}", instance).bound
    for algorithm in ["auto", *ALGORITHMS[1:]]:
        result = run(f"lbb1 --algorithm {algorithm}{flags}", instance)
        assert (result.status, result.bound) == ("optimal", close(expected))


def test_compiled_first_order_steps_reach_the_optimum():
    instance = qbound.manhattan([11, 11, 11], seed=3)
    result = run("lbb1 --algorithm first-order", instance)
    assert result.bound == close(run("lbb1 --algorithm interior", instance).bound)
    loose = run("lbb1 --algorithm first-order --tolerance 1e-3", instance)
    assert loose.status == "converged"
    assert result.bound * (1 - 2e-3) < loose.bound < result.bound


def test_milp_pricing_and_first_order_agree_with_the_whole_lp(monkeypatch):
    dense, sparse = qbound.erdos_renyi(30, 0.7, seed=1), qbound.manhattan([5, 5, 4], seed=1)
    priced, factorised = run("milp", dense), run("milp", sparse)
    monkeypatch.setattr(milp_module, "_FIRST_ARCS_PER_NODE", 30)
    assert run("milp", dense).bound == close(priced.bound)
    monkeypatch.setattr(milp_module, "_FIRST_ORDER_ARCS", 0)
    assert run("milp", sparse).bound == close(factorised.bound)


@pytest.mark.parametrize("call", ["lbb1", "lbb1 --skew", "gl"])
@pytest.mark.parametrize("penalty", [10**9, 10**18, 1e90])
def test_a_huge_penalty_acts_like_forbidding(call, penalty):
    spec = random_spec(random.Random(5), 25, COSTS["positive"], density=0.5)
    turns = spec["turns"]
    penalised = [[*t[:3], penalty if i % 3 else t[3]] for i, t in enumerate(turns)]
    forbidden = [[*t[:3], None if i % 3 else t[3]] for i, t in enumerate(turns)]
    result = run(call, spec | {"turns": penalised})
    assert result.bound == close(run(call, spec | {"turns": forbidden}).bound)
    assert result.status == "optimal"


@pytest.mark.parametrize("call", CALLS)
def test_a_huge_cost_that_cannot_be_avoided_is_counted(call):
    arcs = [[0, 1], [1, 2], [2, 0], [0, 2], [2, 1], [1, 0], [3, 0], [0, 3], [3, 1]]
    turns = [[0, 3, 0, 0], [0, 3, 1, 0], [3, 0, 3, 10**15], [2, 0, 3, 10**15], [1, 0, 3, 10**15]]
    spec = {"nodes": 4, "arcs": arcs, "turns": [*turns, [0, 1, 2, 1]]}
    assert run(call, spec).bound >= 0.49e15


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("factor", [2.0**-40, 1e-9, 1e13])
def test_bounds_scale_with_the_costs(call, factor):
    spec = random_spec(random.Random(2), 9, COSTS["negative"])
    spec["arcs"] = [arc[:2] for arc in spec["arcs"]]
    scaled = spec | {"turns": [[*turn[:3], turn[3] * factor] for turn in spec["turns"]]}
    assert run(call, scaled).bound / factor == close(run(call, spec).bound)


@given(specs(most=5), st.sampled_from(CALLS))
def test_bounds_are_valid_with_no_time(spec, call):
    result = run(call, spec, time_limit=0)
    assert result.status in ("time_limit", "infeasible")
    assert_valid(result, Brute(spec).optimum())


@pytest.mark.parametrize("call", ["lbb1", "lbb1 --skew", "lbb1 --algorithm simplex", "gl", "milp"])
def test_bounds_are_valid_wherever_they_are_stopped(call):
    instance = qbound.erdos_renyi(45, 0.4, seed=1, min_cost=-30)
    final = run(call, instance).bound

    class StopLater(threading.Event):
        def is_set(self):
            self.polls -= 1
            return self.polls < 0

    for polls in (0, 1, 3, 10, 30, 300):
        stop = StopLater()
        stop.polls = polls
        result = run(call, instance, stop=stop)
        assert result.bound <= final + 1e-6
        assert result.status == "interrupted" or result.bound == close(final)


def test_progress_reports_a_rising_bound():
    states = []
    result = run("lbb1", qbound.erdos_renyi(50, 0.4), progress=states.append)
    bounds = [state.bound for state in states]
    assert len(bounds) > 2
    assert bounds == sorted(bounds)
    assert bounds[-1] == close(result.bound)


def test_thread_counts_can_change_between_runs():
    instance = qbound.manhattan([6, 6], seed=1)
    results = [run("lbb1", instance, threads=threads) for threads in (1, 2, None, 2)]
    assert {(result.status, result.rounded_bound) for result in results} == {("optimal", 119)}
