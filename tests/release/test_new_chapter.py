"""A lecturer adds a chapter as the guide says, and the checks find it by themselves."""

import re

import nbformat
from commands import copy_project, python
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from notebooks import read
from project import ROOT

TEXT = r"""# A fan

The fan is down for 0.0476 of the time, as [(1.5)] and [(2.mine)] do not show.

$$ U = 42 + \dfrac{\lambda}{\lambda + \mu} \tag{2.mine} $$
"""
CHECKS = """from repairable.textbook import Audit, TextCheck, quoted

text_check = TextCheck()


@text_check
def _():
    quoted(repair / (life + repair), "0.0476")"""
AUDIT = """audit = Audit("Fan", equations=[1])
audit.reproduced("(1)", "Downtime", "0.0476", 25 / 525)
audit.summary()"""


def test_a_new_chapter_is_numbered_checked_and_reported(tmp_path):
    book = copy_project(tmp_path / "book")
    code = [("life = 500\nrepair = 25", "parameters"), (CHECKS, "hide-input")]
    code += [("print(life + repair)", "shown"), (AUDIT, "hide-input")]
    cells = [new_code_cell(source, metadata={"tags": [tag]}) for source, tag in code]
    chapter = new_notebook(cells=[new_markdown_cell(TEXT), *cells])
    chapter.metadata = read(ROOT / "book" / "unit.ipynb").metadata
    nbformat.write(chapter, book / "book" / "fan.ipynb")
    toc = (book / "_toc.yml").read_text("utf-8")
    first = "      - file: book/unit\n"
    (book / "_toc.yml").write_text(
        toc.replace(first, f"{first}      - file: book/fan\n"), "utf-8"
    )

    printed = python("book/_tools/refresh.py", "book/fan.ipynb", folder=book).stdout
    assert "primer.ipynb, cell 1: '2.' -> '3.'" in printed
    for path in (ROOT / "book").glob("*.ipynb"):  # every later chapter moved, but not its code
        old, new = (
            [re.sub(r"\*\*Table [\d.]+", "", x.source) for x in read(y).cells if "outputs" in x]
            for y in (path, book / "book" / path.name)
        )
        assert old == new
    assert read(book / "book" / "primer.ipynb").cells[0].source.startswith("# 3. ")

    tests = ["tests/tools/test_book.py", "tests/tools/test_numbering.py"]
    tests += ["tests/chapters/test_unchecked.py", "tests/chapters/test_verdicts.py"]
    report = python("-m", "pytest", "-v", "-k", "fan or up_to_date", *tests, folder=book).stdout
    assert "printed_form_is_replaced[fan-(1)] PASSED" in report
    assert re.search(r"unchecked equations: 1\s+fan.ipynb, under .*U = 42", report)
