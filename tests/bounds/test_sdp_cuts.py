"""Triangle inequalities raise the SDP bound, and keep it valid."""

import random

import pytest

import qbound
from tests.awkward import awkward_spec
from tests.brute import Brute
from tests.verify import assert_valid


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_is_valid_at_any_scale(seed):
    spec = awkward_spec(seed, random.Random(seed).choice(["cover", "tour", "assignment"]), most=6)
    instance = qbound.make_instance(**spec)
    result = qbound.sdp(instance, qbound.Limits(time_limit=1), cuts=True)
    assert_valid(result, Brute(spec).optimum())
    assert qbound.check(instance, result)


def test_the_cuts_close_part_of_a_gap():
    instance = qbound.erdos_renyi(18, 0.5, 1)
    plain, cut = (qbound.sdp(instance, cuts=c, tolerance=1e-2) for c in (False, True))
    assert plain.bound + 1 < cut.bound <= qbound.solve(instance).objective
    assert qbound.check(instance, cut)
