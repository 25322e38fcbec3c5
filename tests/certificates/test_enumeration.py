"""Tiny instances, which `solve` enumerates."""

import dataclasses
import math

import pytest

import qbound
from qbound.certificates.enumeration import is_tiny
from tests.awkward import assert_solved_and_proved, awkward_spec

pytestmark = pytest.mark.enumerating


@pytest.mark.parametrize("seed", range(0, 300, 30))
def test_awkward_costs_match_brute_force(tmp_path, seed):
    for each in range(seed, seed + 30):
        spec = awkward_spec(each)
        if not is_tiny(qbound.make_instance(**spec)):
            continue
        result = assert_solved_and_proved(spec, tmp_path / "proof", 1)
        assert "nodes" not in result.details
        proved = qbound.verify(qbound.make_instance(**spec), result)
        assert proved.optimal or proved.infeasible


@pytest.mark.parametrize(
    "instance",
    [qbound.tournament(8), qbound.thesis("balanced", 9), qbound.linearizable("assignment", 8)],
    ids=["path", "tour", "assignment"],
)
def test_the_largest_agree_with_the_search(monkeypatch, instance):
    result = qbound.solve(instance)
    assert (result.certificate["kind"], qbound.verify(instance, result).optimal) == (
        "enumeration",
        True,
    )
    with pytest.raises(qbound.CheckError):
        qbound.check(instance, dataclasses.replace(result, details={}, bound=math.inf))
    monkeypatch.setattr("qbound.solver.solve.is_tiny", lambda instance: False)
    assert qbound.solve(instance).objective == result.objective


def test_a_large_instance_is_not_enumerated_on_a_certificate_s_word():
    result = qbound.gl(instance := qbound.manhattan([4, 4]))
    with pytest.raises(qbound.CheckError, match="too large"):
        qbound.check(instance, dataclasses.replace(result, certificate={"kind": "enumeration"}))
