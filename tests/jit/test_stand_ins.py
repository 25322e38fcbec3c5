"""What a first run uses in place of kernels does the same."""

import copy

import numpy as np
import pytest

import qbound
from qbound.certificates.tree import turn_arrays, turn_kernel, turn_part
from qbound.search import first_order_nodes, node_arrays, node_kernel
from tests.awkward import assert_solved_and_proved, awkward_spec
from tests.handicaps import handicapped


def test_the_ledger_gets_the_same_integers(monkeypatch):
    calls = []

    def both(kernel, stand_in):
        def compared(*arguments):
            other, own = stand_in(*copy.deepcopy(arguments)), kernel(*arguments)
            assert (other[0].tolist(), other[0].dtype, other[1]) == (
                own[0].tolist(),
                own[0].dtype,
                own[1],
            )
            calls.append(kernel)
            return own

        return compared

    monkeypatch.setattr(turn_kernel, "sift", both(turn_kernel.sift, turn_arrays.sift))
    for module in (turn_kernel, turn_part):
        monkeypatch.setattr(module, "reduce", both(module.reduce, turn_arrays.reduce))
    for seed in range(240):
        with handicapped(1 + seed % 3):
            assert_solved_and_proved(awkward_spec(seed), None, 1)
    qbound.solve(qbound.erdos_renyi(24, 0.4, seed=1).with_problem("tour"))
    assert len(calls) > 1000


@pytest.mark.parametrize("problem", ["cover", "tour"])
def test_the_steps_reach_like_values(monkeypatch, problem):
    values = []

    def compared(*arguments):
        other = node_arrays.descend(*copy.deepcopy(arguments))
        values.append((other[0], (own := node_kernel.descend(*arguments))[0]))
        return own

    monkeypatch.setattr(first_order_nodes, "descend", compared)
    instance = qbound.erdos_renyi(26, 0.4, seed=2).with_problem(problem)
    optimum = qbound.solve(instance, qbound.Limits(threads=1)).objective
    assert np.median(np.abs(np.diff(values))) < 0.01
    monkeypatch.setattr(first_order_nodes, "descend", node_arrays.descend)
    assert qbound.solve(instance).objective == optimum
