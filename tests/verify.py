"""Assertions that hold for every result."""

import json
import math
from fractions import Fraction

import pytest

import qbound
from qbound.methods import parse_call


def run(call, spec, **limits):
    """The checked result of a method as typed, after a trip through JSON."""
    instance = spec if isinstance(spec, qbound.Instance) else qbound.make_instance(**spec)
    result = parse_call(call)(instance, qbound.Limits(**limits))
    saved = json.loads(json.dumps(result.to_dict(certificate=True), allow_nan=False))
    del saved["format"]
    assert qbound.check(instance, qbound.Result(**saved))
    return result


def value(result):
    return math.inf if result.bound is None else result.bound


def assert_valid(result, optimum):
    """No tolerance: the bound is compared with the optimum as an exact fraction."""
    if result.status == "infeasible":
        assert optimum == math.inf
        assert result.message
    else:
        assert Fraction(result.bound) <= optimum
        assert result.rounded_bound is None or result.bound <= result.rounded_bound <= optimum


def close(number):
    return pytest.approx(number, rel=1e-6, abs=1e-6)
