"""`linearize` near the limit of what doubles hold."""

import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qbound
from tests.awkward import (
    PROBLEMS,
    SCALES,
    awkward_spec,
)
from tests.brute import Brute

SEEDS = st.integers(0, 2**32)


@given(SEEDS, st.sampled_from(PROBLEMS), st.sampled_from([1, 10**12, 10**15, 4 * 10**15]))
def test_a_linearization_is_called_exact_only_if_it_is(seed, problem, size):
    rng = random.Random(seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(
            SCALES, "near", lambda _: lambda rng: rng.choice([0, size]) + rng.randint(0, 9)
        )
        spec = awkward_spec(seed, problem, rng.choice(["turns", "general"]), "near", most=4)
    brute, result = Brute(spec), qbound.linearize(qbound.make_instance(**spec))
    if result.linearizable:
        vector = {(i, j): Fraction(cost) for i, j, cost in result.linearization}
        allowed = Fraction(result.details["tolerance"] or 0) * (size + 9) * brute.n**2
        for arcs in brute.solutions():
            if (cost := brute.cost(arcs)) < np.inf:
                assert abs(sum(map(vector.get, arcs)) - cost) <= allowed
