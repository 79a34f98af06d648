"""LaTeX counts for itself, and must arrive at the numbers that the notebooks have."""

import re

from numbering import numbers
from project import ROOT

BUILT = ROOT / "_build" / "latex" / "repairable-systems"


def test_the_pdf_has_the_numbers_of_the_notebooks():
    labels = BUILT.with_suffix(".aux").read_text("utf-8")
    found = {
        ("Equation", typed): shown
        for typed, shown in re.findall(
            r"newlabel\{equation:[\w/]+:([\d.]+)\}\{\{(.*?)\}", labels
        )
    }
    for kind, chapter, n, shown in re.findall(
        r":(figure|table)-(\d+)-(\d+)\}\{\{(.*?)\}", labels
    ):
        found[kind.title(), f"{chapter}.{n}"] = shown
    assert found == numbers()


def test_every_reference_resolves():
    assert "undefined references" not in BUILT.with_suffix(".log").read_text("utf-8", "replace")
