"""Change a chapter's numbers and run all: the reader gets their own results, and no error."""

import re

import pytest
from execution import CellFailed, execute
from exercises import split
from notebooks import is_audit, is_check, place, read, tagged
from numbering import chapters
from other_numbers import all_shifted, printed, run_all, shown, with_parameters
from project import ROOT
from repairable.textbook._text_check import NOTICE

HALL = ROOT / "book" / "your_system.ipynb"


def verdicts(cell):
    """Return a cell's verdicts, and apart their sizes, whose last digits vary by machine."""
    outputs = cell.get("outputs", [])
    entries = [dict(entry) for x in outputs for entry in x.get("metadata", {}).get("audit", [])]
    sizes = [entry.pop("change", 0) for entry in entries]
    return entries, sizes


@pytest.mark.parametrize("path", chapters(), ids=lambda path: path.stem)
def test_a_downloaded_chapter_runs_with_other_numbers(path):
    book = read(path)
    mine = run_all(with_parameters(book, **all_shifted(book)))
    assert printed(filter(is_check, mine.cells)).splitlines() == [NOTICE]

    text, changed = split(book)[0], []
    for old, new in zip(book.cells, mine.cells, strict=True):
        where = f"{path.name}, {place(book, old)}"
        warned = [x.text for x in new.get("outputs", []) if x.get("name") == "stderr"]
        assert not warned and not re.search(r"\bnan\b", printed([new])), where
        if is_audit(old) or old not in text:
            (words, sizes), (our_words, our_sizes) = verdicts(new), verdicts(old)
            same = printed([new]) == printed([old]) and words == our_words
            same = same and sizes == pytest.approx(our_sizes, rel=1e-4, abs=1e-9)
            assert same, f"{where}: give it numbers of its own, in place of the parameters"
        elif shown(old):
            changed.append(shown(new) != shown(old))
    assert any(changed), f"no result of {path.name} follows its parameters"


@pytest.mark.parametrize("path", chapters(), ids=lambda path: path.stem)
def test_other_numbers_fail_the_build_which_names_the_cell(path):
    book = read(path)
    name, value = next(iter(all_shifted(book).items()))
    with pytest.raises(CellFailed, match=rf"(?s)no longer agrees.*{path.name}, cell \d+"):
        execute(with_parameters(book, **{name: value}), path.name)


def test_the_data_hall_gives_a_readers_results_and_none_of_ours():
    times = {"pump_life": 3000, "chiller_life": 6000, "pump_repair": 24, "chiller_repair": 48}
    results = printed(run_all(with_parameters(read(HALL), **times)).cells)
    assert re.findall(r"^(\S+) hours down a year", results, re.M)[:2] == ["2.89", "3.94"]
    assert "41,581" in results

    ours = printed(cell for cell in split(read(HALL))[0] if not tagged(cell, "hide-input"))
    figures = set(re.findall(r"\d+\.\d{2,}|\d+,\d{3}", ours))
    assert {"5.89", "8.37", "74,700"} < figures
    assert figures.isdisjoint(re.findall(r"\d[\d,.]*\d", results))


@pytest.mark.parametrize(
    "plant",
    [
        {"pump_count": 5, "pump_need": 3, "crews": 2, "standby": 0.2},
        {"pump_count": 2, "chiller_count": 1, "journey": 0},
    ],
    ids=["two crews", "no spares"],
)
def test_the_data_hall_takes_another_structure(plant):
    hall = with_parameters(read(HALL), **plant)
    hall.cells = split(hall)[0]
    results = printed(run_all(hall).cells)
    same = re.findall(r"^\| (?:components|rule, no journey)[^|]*\| \d+ \| (\S+)", results, re.M)
    assert same[0] == same[1] != "8.37237"
    assert ("with exponential repairs" in results) == ("crews" in plant)
