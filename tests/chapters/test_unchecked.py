"""Every displayed equation of every notebook is either checked, or reported as unchecked."""

from pathlib import Path

import pytest
from notebooks import NOTEBOOKS
from typeset import UNCHECKED, Unread, check, displays


def own_test(notebook):
    return Path(__file__).with_name(f"test_{notebook.stem}_equations.py")


def has_own_test(notebook):
    test = own_test(notebook)
    return test.exists() and f'displayed("{notebook.stem}")' in test.read_text("utf-8")


def unchecked(notebook):
    """List the displays that nothing checks. Those that hold only numbers need no meanings."""
    found = []
    for heading, latex in displays(notebook):
        where = f'{notebook.name}, under "{heading}": {" ".join(latex.split())[:60]}'
        if UNCHECKED.search(latex):
            found.append(f"{where} (marked)")
        elif not has_own_test(notebook):
            try:
                check(latex, {})
            except Unread:
                found.append(f"{where} (give its meanings in {own_test(notebook).name})")
    return found


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda path: path.stem)
def test_no_equation_is_left_unchecked_in_silence(notebook):
    if found := unchecked(notebook):
        pytest.skip("\n".join([f"unchecked equations: {len(found)}", *found]))
