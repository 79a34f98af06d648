"""A chapter's numbers stand in one cell, and its checks in cells of their own."""

import cells
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from notebooks import read
from numbering import chapters

CHECK = "text_check = TextCheck()\n@text_check\ndef _():\n    assert life == 500"


@pytest.mark.parametrize("path", chapters(), ids=lambda path: path.stem)
def test_a_chapter_keeps_the_rules(path):
    faults = cells.faults(read(path))
    assert not faults, "\n".join(f"{path.name}, {fault}" for fault in faults)


def faults(parameters="life = 500", check=CHECK, use="print(life)", tags=("parameters",)):
    code = [(parameters, tags), (check, ["hide-input"]), (use, [])]
    code = [new_code_cell(source, metadata={"tags": list(tags)}) for source, tags in code]
    return cells.faults(new_notebook(cells=[new_markdown_cell("# One"), *code]))


@pytest.mark.parametrize(
    ("change", "cell", "advice"),
    [
        ({"tags": []}, 4, "tag it `parameters`"),
        ({"tags": ["parameters", "hide-input"]}, 2, "must see the parameters"),
        ({"parameters": "life = days * 24"}, 2, "plain value"),
        ({"use": "print(500)"}, 2, "no later cell reads `life`"),
        ({"check": "import numpy"}, 2, "makes `text_check`"),
        ({"check": CHECK + "\nplot(life)"}, 3, "to another cell"),
        ({"use": "assert life"}, 4, "a cell of their own"),
        ({"use": "def f():\n    quoted(life, '500')"}, 4, "a cell of their own"),
    ],
)
def test_a_broken_rule_names_the_cell_and_says_what_to_do(change, cell, advice):
    assert not faults()
    (fault,) = faults(**change)
    assert fault.startswith(f'cell {cell} under "One"') and advice in fault
