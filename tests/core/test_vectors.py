"""A large sweep gives at each point what a small one gives.

numpy reuses the memory of an array of 256 KiB or more that seems to be a temporary, and an
entry of a vector of objects seems to be one.
"""

import numpy as np
import pytest
import sympy
from repairable import Activity, Fixed, Model, System, Units, parallel, series
from repairable._core.vectors import objects

SIDE = 182  # its square is just over 256 KiB of floats


@pytest.mark.parametrize(
    "operation", [np.sum, np.negative, np.cumsum, lambda x: x * x, lambda x: x @ x]
)
def test_arithmetic_leaves_a_vector_as_it_was(operation):
    row, column = (objects(np.full(x, 2.0) for _ in range(3)) for x in (SIDE, (SIDE, 1)))
    for vector in (row * column, objects(np.full(SIDE**2, 4.0) for _ in range(3))):
        operation(vector)
        assert all((entry == 4).all() for entry in vector)


def pumps(life, repair):
    failures = [(2, 1, 2 / life), (1, 0, 1 / life)]
    return Model([*failures, (1, 2, 1 / repair), (0, 1, 1 / repair)], up=[2, 1])


def fixed_repairs(life, repair):
    failures = [(2, 1, 2 / life), (1, 0, 1 / (life + repair))]
    return Model(failures, activities=[Activity(Fixed(25), {1: 2, 0: 1})], up=[2, 1])


def plant(life, repair, crews=None):
    a, b, c = (Units(x, n, life=n * life, repair=repair) for n, x in enumerate("abc", start=1))
    return System(series(parallel(a, b), c), crews=crews)


@pytest.mark.parametrize("model", [pumps, fixed_repairs, plant, lambda *x: plant(*x, crews=1)])
def test_a_large_sweep_agrees_with_its_corners(model):
    life, repair = np.linspace(400, 600, SIDE)[:, None], np.linspace(20, 30, SIDE)
    large, small = model(life, repair), model(life[:: SIDE - 1], repair[:: SIDE - 1])
    for name in ("unavailability", "availability", "mttf", "rocof", "mean_down_time"):
        found = getattr(large, name)()
        assert type(found) is np.ndarray
        corners = found[:: SIDE - 1, :: SIDE - 1]
        assert corners == pytest.approx(getattr(small, name)(), rel=1e-9), name


@pytest.mark.parametrize("points", [SIDE**2 // 2, SIDE**2])  # a complex number is two floats
def test_a_large_sweep_has_the_sensitivity_of_the_closed_form(points):
    life, lives = sympy.Symbol("life", positive=True), np.linspace(400, 600, points)
    found = pumps(life, 25).sensitivity("mttf", life, at={life: lives})
    assert np.allclose(found, 3 / 2 + lives / 25, rtol=1e-9)
