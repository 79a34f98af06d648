"""The reader of typeset equations must pass only what is true."""

import numpy as np
import pytest
from typeset import Unread, check

MEANINGS = {"a": 2, "a_1": 3, "M": np.array([[1, 2], [0, 1]]), r"\int f": 7}


@pytest.mark.parametrize(
    ("true", "false"),
    [
        (r"\frac{a_1}{a}\,a^2 = 6", r"\frac{a}{a_1}\,a^2 = 6"),
        (r"a = 2, \quad -a + a_1(1 - a) = -5", r"a = 2, \quad -a + a_1(1 + a) = -5"),
        (r"\int f = 7 = a + 5 . \tag{1.1}", r"\int f = 7 = a + 4 . \tag{1.1}"),
        (r"a/a_1 \approx 0.667", r"a/a_1 \approx 0.666"),
        (r"M^{-1} = \begin{pmatrix} 1 & -a \\ 0 & 1 \end{pmatrix}", "M^{-1} = M"),
        (r"\sqrt{a + 7} \approx 1.5\,a", r"\sqrt{a} + 7 \approx 1.5\,a"),
        ("MM = M^2", "M = 1"),
        ("a = a", "a_2 = a_2"),
        ("a + 1 = a_1", "a + 1"),
    ],
)
def test_only_a_true_equation_passes(true, false):
    check(true, MEANINGS)
    with pytest.raises(AssertionError):
        check(false, MEANINGS)


def test_only_an_approximation_is_given_room():
    check(r"a \approx 0.67 a_1", MEANINGS, near=0.01)
    for false in (r"a = 0.67 a_1", r"a \approx 0.68 a_1"):
        with pytest.raises(AssertionError):
            check(false, MEANINGS, near=0.01)


@pytest.mark.parametrize(
    ("true", "false"),
    [
        (r"\left(a + 1\right)^2 = 9", r"\left(a + 1\right)^2 = 5"),
        (r"\dfrac{a_1}{a} = \tfrac32", r"\dfrac{a_1}{a} = \tfrac23"),
        (r"2 \times 3 = a \cdot a_1 = 12 \div 2", r"2 \cdot 3 = 23"),
        (r"1 < a \le 2 \leq a_1 \ne 4", r"1 < a_1 \le a"),
        (r"a_1 \ge a > 1", r"a > 2"),
        (r"\text{MTTF} = 2\,a \text{ hours}", r"\text{MTTF} = 3\,a \text{ hours}"),
        (r"a = 2 \quad\text{and}\quad a_1 = 3", r"a = 2 \quad\text{and}\quad a_1 = 4"),
        (r"\exp(\ln a) = \min(a, a_1)", r"\exp(\ln a) = \max\{a, a_1\}"),
        (r"a/3000 \approx 6.7\times10^{-4}", r"a/3000 \approx 6.6\times10^{-4}"),
        (r"a/a_1 \approx 66.7\%", r"a/a_1 \approx 66.6\%"),
        ("a = 2{,}000 / 1000 % a comment\n", "a = 2 % a comment\n + 1"),
        (r"\sum_i t_i^2 + 1 = 35", r"\sum_i (t_i^2 + 1) = 35"),
        (r"M = \begin{bmatrix} 1 & a \\ 0 & 1 \end{bmatrix}", r"M \ne M"),
    ],
)
def test_ordinary_latex_is_read(true, false):
    meanings = MEANINGS | {r"\mathrm{MTTF}": 4, r"\sum_i": [{"t_i": 3}, {"t_i": 5}]}
    check(true, meanings)
    with pytest.raises(AssertionError) as failure:
        check(false, meanings)
    assert failure.type is not Unread


@pytest.mark.parametrize("latex", ["U = 42 + a", r"\text{MTBF} = 5", "a =", "(a = 2", "a = 2)"])
def test_what_cannot_be_read_says_which_equation_and_what_to_do(latex):
    with pytest.raises(Unread, match=r"(?s)In equation \(3\.4\).*% unchecked"):
        check(latex + r" \tag{3.4}", MEANINGS)
