"""An audit must fail when a verdict is wrong."""

import re

import numpy as np
import pytest
import sympy
from repairable.textbook import Audit, agree, quoted, simplified, table

x, y = sympy.symbols("x y", positive=True)
FORMS = {"reads": "$x$", "should_read": "$y$", "effect": "Large"}


@pytest.mark.parametrize(
    ("first", "same", "other"),
    [
        ((x + y) ** 2 / (x + y), x + y, x + y + sympy.Rational(1, 10**20)),
        (sympy.sin(x) ** 2, 1 - sympy.cos(x) ** 2, sympy.cos(x) ** 2),
        (sympy.Function("g")(x) * (x + 1), sympy.Function("g")(x) * (1 + x), x + 1),
        (1e-30, 1e-30 * (1 + 1e-12), 2e-30),
        ("0.8140", 0.81398, 0.81394),
        ("10,241", 10241.4, 10242),
        (sympy.eye(2), [[1, 0], [0, 1]], sympy.eye(3)),
        (np.ones(3), [1, 1, 1], 1),
        (True, True, False),
    ],
)
def test_a_verdict_stands_only_if_it_is_right(first, same, other):
    audit = Audit("Paper", [1])
    audit.reproduced("(1)", "claim", first, same)
    with pytest.raises(AssertionError, match="not reproduced"):
        audit.reproduced("(1)", "claim", first, other)
    audit.corrected("(1)", "claim", printed=other, corrected=same, derived=first, **FORMS)
    with pytest.raises(AssertionError, match="needs no correction"):
        audit.corrected("(1)", "claim", printed=same, corrected=same, derived=first, **FORMS)
    with pytest.raises(AssertionError, match="the correction of"):
        audit.corrected("(1)", "claim", printed=other, corrected=other, derived=first, **FORMS)


@pytest.mark.parametrize("pair", [([], []), (np.nan, 1.0)])
def test_an_empty_comparison_is_no_verdict(pair):
    with pytest.raises(ValueError):
        agree(*pair)


def test_every_equation_needs_exactly_one_verdict():
    audit = Audit("Paper", range(1, 6))
    audit.definition("(1)–(3), (5)", "claim")
    audit.definition("Under (4)", "claim")
    with pytest.raises(AssertionError, match=r"\[4\]"):
        audit.report()
    audit.not_checkable("(4)", "claim", "why")
    assert repr(audit.report()) == "3 verdicts: 2 definition, 1 not checkable"
    audit.definition("(2)", "claim")
    with pytest.raises(AssertionError, match=r"\[2\]"):
        audit.report()


@pytest.mark.parametrize(
    ("printed", "derived", "complaint"),
    [
        (x, x, "needs no correction"),
        ([y, x], [x, x], "needs no correction"),
        ([y], x, "unlike things"),
        (y, [x], "unlike things"),
        ([], [x], "unlike things"),
        (sympy.ones(2, 3), sympy.zeros(3, 2), "unlike things"),
        ([[1, 2], [3]], [[0], [0, 0]], "unlike things"),
        (True, 0.5, "unlike things"),
        (np.inf, 1.0, "unlike things"),
        (np.array([np.nan, 1]), np.zeros(2), "unlike things"),
        (x * sympy.zoo, x, "unlike things"),
    ],
)
def test_a_finding_needs_a_real_difference(printed, derived, complaint):
    values = {"printed": printed, "corrected": derived, "derived": derived}
    with pytest.raises(AssertionError, match=complaint):
        Audit("Paper", [1]).finding("error", "(1)", "claim", **values, **FORMS)


def test_a_finding_needs_two_methods_and_a_known_kind():
    audit = Audit("Paper", [1])
    with pytest.raises(AssertionError, match="the correction of"):
        audit.finding("error", "(1)", "claim", printed=1, corrected=2, derived=3, **FORMS)
    with pytest.raises(ValueError, match="not 'slip'"):
        audit.finding("slip", "(1)", "claim", printed=1, corrected=2, derived=2, **FORMS)
    with pytest.raises(ValueError, match="not 'error'"):
        audit.inspected("error", "(1)", "claim", **FORMS)


def test_findings_are_ranked_by_kind_and_then_by_change():
    audit, values = Audit("Paper", range(1, 5)), {"printed": 1, "corrected": 2, "derived": 2}
    audit.finding("extension", "(1)", "ours", **values, **FORMS, change=9)
    audit.inspected("misprint", "(2)", "seen", **FORMS)
    audit.finding("error", "(3)", "small", **values, **FORMS, change=0.01)
    with pytest.raises(AssertionError, match=r"\[4\]"):
        audit.summary()
    audit.finding("error", "(4)", "large", **values, **FORMS, change=-0.5)
    text = audit.report().bundle["text/markdown"]
    assert re.findall(r"\*\*\((\d)\)\*\*", text) == ["4", "3", "2", "1"]
    assert "| (2) | Seen | misprint, by inspection |" in text
    assert repr(audit.summary()) == "4 verdicts: 2 error, 1 misprint, 1 extension"
    assert audit.summary().metadata == audit.report().metadata


def test_a_caption_stands_above_its_table():
    assert repr(table(["a"], [[1]], caption="Ones.")) == "Ones.\n\n| a |\n| :-- |\n| 1 |"


def test_a_misquoted_number_fails():
    quoted([0.9714, 2.916], ["0.971", "2.9"])
    with pytest.raises(AssertionError):
        quoted(0.9716, "0.971")


def test_tables_round_and_keep_their_shape():
    rows = repr(table(["a", "b"], [[1 / 3, "x|y"], [2e-9, 123456.7]])).splitlines()[2:]
    assert rows == [r"| 0.3333 | x\|y |", r"| $2.000\times10^{-9}$ | 123,457 |"]


def test_simplified_cancels_hidden_factors_and_changes_no_value():
    top, bottom = sympy.expand((x + y) * (x + 2)), sympy.expand((x + y) * (y + 3))
    assert simplified(top / bottom) == (x + 2) / (y + 3)
    rng = np.random.default_rng(0)
    for _ in range(30):
        pool = [x, y, sympy.exp(-x), sympy.Rational(-2, 3)]
        for _ in range(7):
            a, b = (pool[k] for k in rng.integers(len(pool), size=2))
            pool.append([a + b, a * b, a / b, 1 - a][rng.integers(4)])
        assert sympy.cancel(simplified(pool[-1]) - pool[-1]) == 0


def test_a_tolerance_allows_for_a_paper_that_truncates():
    assert agree("8.727", 8.72767, rtol=1e-3) and agree([8.72767], ["8.727"], rtol=1e-3)
    assert not agree("8.727", 8.72767) and not agree("8.727", 8.74, rtol=1e-3)
    assert agree("9", 8.72767, rtol=1e-3)  # it still rounds to what is printed
    assert not agree("1.00000000001", 1.00000000002)  # and every printed digit still counts
    Audit("Example", [1]).reproduced("(1)", "MTSF", "8.727", 8.72767, rtol=1e-3)


def test_a_tolerance_for_the_second_method_does_not_excuse_a_wrong_digit():
    audit, values = Audit("Example", [1]), {"corrected": 8.73, "derived": 8.72767, "rtol": 0.01}
    audit.finding("misprint", "(1)", "MTSF", printed="8.772", **values, **FORMS)
    with pytest.raises(AssertionError, match="needs no correction"):
        audit.finding("misprint", "(1)", "MTSF", printed="8.728", **values, **FORMS)
