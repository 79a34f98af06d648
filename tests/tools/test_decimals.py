"""Each decimal in the text is vouched for by a check."""

from decimal import Decimal

import decimals
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from notebooks import NOTEBOOKS, read

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@each_notebook
def test_every_decimal_in_the_text_is_checked(path):
    faults = decimals.faults(read(path))
    assert not faults, "\n".join(f"{path.name}, {fault}" for fault in faults)


@each_notebook
def test_raising_the_last_digit_of_any_decimal_is_caught(path):
    notebook = read(path)
    for cell in (cell for cell in notebook.cells if cell.cell_type == "markdown"):
        text = cell.source
        for match in decimals.stated(cell):
            number = Decimal(match["digits"].replace("{,}", "").replace(",", ""))
            raised = number + Decimal(1).scaleb(number.as_tuple().exponent)
            cell.source = f"{text[: match.start()]}{raised:f}{text[match.end('digits') :]}"
            assert decimals.faults(notebook), f"{match[0]} may be {raised}"
        cell.source = text


def faults(text, *quoted):
    check = new_code_cell(f"@text_check\ndef _():\n    quoted([0.25], {list(quoted)})")
    return decimals.faults(new_notebook(cells=[new_markdown_cell(f"# One\n{text}"), check]))


@pytest.mark.parametrize(
    ("text", "right", "wrong"),
    [
        ("It is 0.95.", "0.95", "0.952"),
        ("It is 0.50", "0.50", "0.5"),
        ("It is 0.25", "0.25", "10.25"),
        ("It is $A = 8.15$", "8.15", "0.0815"),
        ("It is 8.15%", "0.0815", "0.815"),
        (r"It is $1.2\times10^{-4}$", "1.2e-4", "1.2e-5"),
        ("It is 1,234.5", "1234.5", "234.5"),
        ("a shape (1.5)", "1.5", "1.6"),
    ],
)
def test_a_decimal_needs_exactly_its_own_digits(text, right, wrong):
    assert not faults(text, right)
    (fault,) = faults(text, wrong)
    assert fault.startswith('cell 1 under "One"') and "add quoted(value" in fault


def test_two_results_that_differ_in_the_last_digit_cannot_stand_for_each_other():
    assert not faults("1.3, 1.4 and 1.3", "1.3", "1.3", "1.4")
    assert faults("1.3, 1.4 and 1.4", "1.3", "1.3", "1.4")


def test_what_is_no_result_needs_no_check():
    assert not faults("[(1.5)](#A), `x = 0.1`, [a](https://doi.org/10.1/x), version 1.2.3")
    assert not faults("Table 3.1 of Rausand <!-- unchecked: 3.1 -->")
    assert faults("Table 3.1 of Rausand has 0.2 <!-- unchecked: 3.1 -->")
