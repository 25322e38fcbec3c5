"""The bound for points on listed edges, and the trees that start from it, against brute force."""

import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qbound
from qbound.certificates.points.turns import evaluate_turns, turn_certificate
from qbound.certificates.tree import steps
from qbound.certificates.tree.points_root import arc_rises
from qbound.formats.own.proofs import read_proof
from qbound.relaxations.candidates.ring import RingLp
from qbound.relaxations.candidates.turns import CandidateTurns
from qbound.runs.run import Run
from qbound.solver import tree_size
from tests.handicaps import on_candidate_edges
from tests.points import LAYOUTS, all_tours, assert_route_proved, random_route

SEEDS = st.integers(0, 2**32)
fewer = settings(max_examples=settings().max_examples // 8)


def solved_lp(instance, rounds=8):
    lp = CandidateTurns(RingLp(instance), Run("solve", instance, qbound.Limits()))
    any(number == rounds for number in lp)
    return lp


def assert_holds(instance, certificate):
    """No tour costs less than the bound, plus the rise of any of its arcs."""
    (arcs, costs), (rises, bound) = all_tours(instance), arc_rises(instance, certificate)
    least = float(bound) + np.maximum(rises[arcs].max(axis=1), 0)
    assert np.all(least <= costs + 1e-14 * np.abs(least))


@pytest.mark.parametrize("layout", LAYOUTS)
@given(SEEDS, st.integers(4, 7))
@fewer
def test_any_numbers_and_any_edges_make_a_valid_certificate(layout, seed, n):
    instance, rng = random_route(layout, seed, n), np.random.default_rng(seed)
    honest = solved_lp(instance).certificate
    assert_holds(instance, honest)
    for key, share in itertools.product(("nodes", "values", "cut_multipliers"), (1e-6, 0.1, 3)):
        noise = rng.normal(size=len(honest[key])) * np.abs(honest["nodes"]).max() * share
        changed = honest[key] + np.clip(noise, -(2**51), 2**51).astype(np.int64)
        assert_holds(instance, honest | {key: np.abs(changed) if "cut" in key else changed})
    edges, values = (honest[key].reshape(-1, 2) for key in ("edges", "values"))
    kept = np.r_[True, rng.random(len(edges) - 1) < 0.6]
    assert_holds(instance, honest | {"edges": edges[kept].ravel(), "values": values[kept].ravel()})


@pytest.mark.parametrize("layout", LAYOUTS)
@given(SEEDS, st.integers(5, 8))
@fewer
def test_a_tree_from_the_certificate_proves_the_optimum(tmp_path_factory, layout, seed, n):
    proof = tmp_path_factory.mktemp("tree") / "proof"
    assert_route_proved(random_route(layout, seed, n), proof, blind=seed % 2)


def uniform(n, seed=1, **options):
    return qbound.from_points(np.random.default_rng(seed).uniform(0, 500, (n, 2)), **options)


def test_cuts_and_a_turn_limit_raise_the_bound_above_the_ring_s():
    for options, gain in (({"costs": "angle-distance"}, 1.02), ({"max_turn": 90}, 1.08)):
        instance = uniform(300, **options)
        ring = qbound.lbb1(instance, cuts=True).bound
        assert evaluate_turns(instance, solved_lp(instance, 60).certificate)[0].bound > gain * ring


def test_the_tree_lists_no_table_of_all_turns(tmp_path):
    instance = uniform(70, costs="angle-distance")
    result = qbound.solve(instance, proof=tmp_path / "p")
    assert "normal" not in instance.derived
    assert steps.OPEN_POINTS in {step.rule for step in read_proof(tmp_path / "p", instance)}
    assert qbound.verify(instance, result, tmp_path / "p").optimal


def test_a_tree_for_a_part_of_the_gap_stays_below_the_optimum(monkeypatch):
    instance = uniform(40, costs="angle-distance")
    optimum = qbound.solve(instance).objective
    monkeypatch.setattr("qbound.solver.solve.fits_a_tree", lambda *_: False)
    monkeypatch.setattr(tree_size, "_FIRST_PARTIAL", 3000)
    monkeypatch.setattr(tree_size, "_LEAST_SHARE", 0)
    with on_candidate_edges():
        result = qbound.solve(instance, qbound.Limits(time_limit=60, threads=2))
    assert result.details["certified_bound"] < result.bound <= optimum == result.objective


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"edges": [1, 0]}, "in order"),
        ({"edges": [0, 1, 0]}, "in order"),
        ({"cuts": [["subtour", [0, 1]]], "cut_multipliers": [1]}, "does not hold"),
        ({"cuts": [["detour", [0, 1, 2]]], "cut_multipliers": [1]}, "does not hold"),
        ({"cuts": [["detour", [0, 1]]], "cut_multipliers": [-1]}, "integers from 0"),
        ({"cuts": [["edge-cycle", [0, 1, 1, 1, 2, 0, 2, 0, 0]]], "cut_multipliers": [1]}, "listed"),
        ({"cuts": [["edge-modular", [5, 1, 0, 2, 0, 1, 1]]], "cut_multipliers": [2**54]}, "large"),
    ],
)
def test_a_malformed_certificate_is_refused(change, message):
    instance = uniform(6, costs="angle")
    certificate = turn_certificate(np.array([[0, 1]]), np.ones(6), np.ones(2), {}, 1e-3)
    result = dataclasses.replace(qbound.lbb1(instance), certificate=certificate | change)
    with pytest.raises(qbound.CheckError, match=message):
        qbound.check(instance, result)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "limit"), [(150, 120), (300, 100), (600, 90), (300, 75)])
def test_a_route_is_found_under_a_turn_limit(n, limit):
    # A ring of points round the square leaves no corner too sharp.
    around = 400 * np.exp(2j * np.pi * np.arange(24) / 24)
    inside = np.random.default_rng(n).uniform(-250, 250, (n, 2))
    instance = qbound.from_points(np.r_[inside, np.c_[around.real, around.imag]], max_turn=limit)
    result = qbound.solve(instance, heuristic=True, iterations=1000 * n)
    assert result.bound > 0.85 * result.objective
