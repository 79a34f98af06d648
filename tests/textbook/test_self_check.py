"""What a student is told about an answer."""

from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from repairable.textbook import self_check
from repairable.textbook._self_check import seal_of

lam, mu = sp.symbols("lambda mu", positive=True)
HINT = "Think again."
DOWNTIME = 8760 * 30 / 830  # 316.63 hours


@pytest.fixture
def told(capsys):
    def told(answer, right, **options):
        self_check("answer", seal=seal_of(right, **options), hint=HINT, **options)
        (line,) = capsys.readouterr().out.splitlines()
        return line.removeprefix("answer: ")

    return told


@pytest.mark.parametrize(
    "answer",
    [317, 316.6, DOWNTIME, Fraction(26280, 83), sp.Rational(26280, 83), np.array([DOWNTIME])],
)
def test_a_number_is_right_to_the_stated_digits_or_more(told, answer):
    assert told(answer, DOWNTIME, digits=3) == "correct."


def test_every_rounding_of_a_right_answer_passes_and_a_wrong_last_digit_does_not(told):
    random = np.random.default_rng(0)
    for right in random.choice([-1, 1], 200) * 10 ** random.uniform(-12, 12, 200):
        for digits in range(3, 8):
            assert told(float(f"{right:.{digits}g}"), right, digits=3) == "correct."
        assert told(right * 1.02, right, digits=3).startswith("not yet")


@pytest.mark.parametrize("answer", [12.2, 12.3, 12.25])
def test_a_tie_may_be_rounded_either_way(told, answer):
    assert told(answer, 12.25, digits=3) == "correct."


@pytest.mark.parametrize(
    "answer",
    [
        1 - lam / (lam + mu),
        1 / (1 + lam / mu),
        1.0 * mu**2 / (lam * mu + mu**2),
        sp.Symbol("mu") / (sp.Symbol("lam") + sp.Symbol("mu")),
    ],
)
def test_an_equivalent_formula_is_right(told, answer):
    assert told(answer, mu / (lam + mu)) == "correct."


@pytest.mark.parametrize("answer", [lam / (lam + mu), 1 - lam / mu, mu / (2 * lam + mu)])
def test_another_formula_gets_the_hint(told, answer):
    assert told(answer, mu / (lam + mu)) == f"not yet. {HINT}"


def test_a_formula_may_answer_for_a_number(told):
    at = {lam: 1 / 800, mu: 1 / 30}
    assert told(8760 * lam / (lam + mu), DOWNTIME, digits=3, at=at) == "correct."
    assert "Put in a number for x" in told(sp.Symbol("x") * lam, DOWNTIME, digits=3, at=at)


@pytest.mark.parametrize("blank", [..., None, [1, ...]])
def test_a_blank_is_no_mistake(told, blank):
    assert told(blank, DOWNTIME, digits=3).startswith("not answered yet. Give a number, to 3")


def test_a_name_that_was_never_set_is_a_blank(capsys):
    self_check("never_set", seal=seal_of(lam), hint=HINT)
    assert "not answered yet. Give a formula" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("answer", "help"),
    [
        (329.5, HINT),
        (0, HINT),
        (320, "give 3 significant digits"),
        (315.4, "It is close"),
        (-DOWNTIME, "Check the sign"),
        (100 * DOWNTIME, "factor of 100"),
        ("about three hundred", "This str does not work out"),
        (len, "does not work out"),
        (1j, "does not work out"),
        (np.nan, "not finite"),
        (sp.oo, "not finite"),
        ([317, 317], "Give a number"),
        ([], "Give a number"),
    ],
)
def test_a_wrong_answer_gets_one_line_that_does_not_show_the_right_one(told, answer, help):
    line = told(answer, DOWNTIME, digits=3)
    assert line.startswith("not yet") and help in line and "31" not in line


def test_a_list_is_checked_entry_by_entry(told):
    right = [1 / 3, 2 / 3, 0]
    assert told(np.array([0.333, 0.667, 0]), right, digits=3) == "correct."
    assert told((0.333, 0.9, 0), right, digits=3) == f"not yet in entry 2. {HINT}"
    assert "a list of 3 entries" in told(0.333, right, digits=3)


def test_the_seals_in_handouts_that_students_keep_still_open():
    assert seal_of(DOWNTIME, digits=3) == "fb54f968fec0"
    assert seal_of([mu / (lam + mu), 1 / lam]) == "6b12736730f0 8d02cbd38928"


@pytest.mark.parametrize(
    "answer", ["8.15%", " 8.15 %", "0.0815", "8.15e-2", "163/2000", ["8.15%"]]
)
def test_a_percentage_or_a_number_may_be_in_quotes(told, answer):
    assert told(answer, 0.08152, digits=3) == "correct."


@pytest.mark.parametrize("answer", ["0.0815%", "815%", "8.15", "-8.15%", "8.25%", "8,15%"])
def test_a_wrong_percentage_is_not_right(told, answer):
    assert told(answer, 0.08152, digits=3).startswith("not yet")


@pytest.mark.parametrize(
    "answer",
    [
        "mu/(lam + mu)",
        "mu / (lambda+mu)",
        "μ/(λ + µ)",
        "1 − λ×(λ + μ)^-1",
        "(1 + lam/mu)**-1",
        "e^(-ln(1 + lam/mu))",
        "sp.exp(-sp.log(1 + lam/mu))",
    ],
)
def test_a_formula_may_be_in_quotes(told, answer):
    assert told(answer, mu / (lam + mu)) == "correct."
    assert told(answer, lam / (lam + mu)) == f"not yet. {HINT}"


def test_a_name_in_quotes_is_a_symbol_even_if_sympy_has_a_use_for_it(told):
    right = sp.prod(sp.symbols("beta gamma S N E I"))
    assert told("beta*gamma*S*N*E*I", right) == "correct."


def test_a_list_may_be_in_quotes(told):
    for answer in ("[33.3%, 2/3]", "33.3%, 0.667", np.array(["33.3%", "66.7%"])):
        assert told(answer, [1 / 3, 2 / 3], digits=3) == "correct."


@pytest.mark.parametrize(
    "answer",
    ["", "317 h", "2 lam", "lam(1 + mu)", "(1", "317!", "exp", "mu.name", "print(317)"],
)
def test_text_that_is_not_arithmetic_gets_help_and_is_not_run(told, answer):
    assert "does not work out" in told(answer, DOWNTIME, digits=3)


@pytest.mark.parametrize(
    ("answer", "right"), [(3000, 2550), (0.1, 0.137), (1, 0.952), (5, 5.44)]
)
@pytest.mark.parametrize("digits", [3, 4])
def test_a_round_guess_is_not_encouraged(told, answer, right, digits):
    assert told(answer, right, digits=digits) == f"not yet. {HINT}"


def test_a_complex_number_is_not_taken_for_its_real_part(told):
    assert told(np.complex128(DOWNTIME, 40), DOWNTIME, digits=3).startswith("not yet")
    assert told(np.complex128(DOWNTIME, 0), DOWNTIME, digits=3) == "correct."
