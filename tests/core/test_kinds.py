"""The choice of a kind of number."""

import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import repairable
import sympy
from repairable._core.kinds import Kind, alike

x = sympy.Symbol("x", positive=True)


@pytest.mark.parametrize(
    ("values", "kind", "held_as"),
    [
        ([1, 2], Kind.FLOAT, np.float64),
        ([Fraction(1, 2), 0.5], Kind.FLOAT, np.float64),
        ([sympy.sqrt(2), 0.5], Kind.FLOAT, np.float64),
        ([1, Fraction(1, 2)], Kind.FRACTION, Fraction),
        ([Fraction(1, 2), np.ones(2)], Kind.ARRAY, float),
        ([0.5, x], Kind.SYMBOL, sympy.Rational),
        ([Fraction(1, 2), sympy.sqrt(2)], Kind.SYMBOL, sympy.Rational),
    ],
)
def test_mixed_numbers_become_one_kind(values, kind, held_as):
    (vector,) = alike(values)
    assert Kind.to_hold(values) is Kind.of(vector) is kind
    assert isinstance(vector[0], held_as) and float(vector[0]) == float(values[0])


def test_only_the_core_knows_how_each_kind_is_stored():
    package = Path(repairable.__file__).parent
    knowing = {
        path.parent.name
        for path in package.rglob("*.py")
        if re.search(r"dtype [!=]= object", path.read_text("utf-8"))
    }
    assert knowing == {"_core"}
