"""Sets with other numbers: any seed must give sound exercises, and a key that fits them."""

import ast
import re
import zipfile
from itertools import product

import pack
import pytest
from execution import execute
from exercises import split
from handouts import LINK_IN_BOOK
from notebooks import is_check, read, tagged
from numbering import chapters
from repairable.textbook import self_check


@pytest.mark.parametrize("path", chapters(), ids=lambda path: path.stem)
def test_every_choice_of_numbers_is_solved_and_changes_an_answer(path):
    notebook = read(path)
    notebook.cells, exercises = split(notebook)
    variants = [
        (exercise, exercise.with_numbers(dict(zip(exercise.choices, values, strict=True))))
        for exercise in exercises
        for values in product(*exercise.choices.values())
    ]
    for _, variant in variants:
        for cell in filter(is_check, variant.cells):
            cell.source += f"\n# If only the choice {variant.data} fails, change the choices."
        notebook.cells += variant.cells
    execute(notebook, path.name)
    for exercise, variant in variants:
        (old,), (new,) = exercise.part("self-check"), variant.part("self-check")
        assert new.outputs[0].text == old.outputs[0].text  # all correct
        assert seals(new) != seals(old), f"{variant.title}: {variant.data} changes no answer"


def seals(check):
    return re.findall(r'seal="([^"]+)"', check.source)


@pytest.fixture
def write(monkeypatch, tmp_path):
    monkeypatch.setattr(pack, "chapters", lambda: chapters()[:1])
    return lambda seed: pack.write(tmp_path, seed)


def test_a_seed_gives_one_set_and_another_seed_another(write):
    first, other = write(7)[2].read_text("utf-8"), write(8)[2].read_text("utf-8")
    assert write(7)[2].read_text("utf-8") == first
    assert re.findall("Answer:.*", first) != re.findall("Answer:.*", other)


def test_the_key_passes_the_self_checks_and_is_not_in_the_zip(write, capsys):
    folder, archive, key = write(20261224)
    with zipfile.ZipFile(archive) as files:
        assert not any("key" in name for name in files.namelist())
        assert not any(b"20261224" in files.read(name) for name in files.namelist())

    cells = read(folder / chapters()[0].name).cells
    questions = [LINK_IN_BOOK.sub(r"\1", x.source) for x in cells if tagged(x, "exercise")]
    checks = [ast.parse(cell.source) for cell in cells if tagged(cell, "self-check")]
    assert len(questions) >= 6
    for question, check in zip(questions, checks, strict=True):
        entry = key.read_text("utf-8").partition(question)[2].partition("```")[0]
        answers = re.findall(r"Answer:\*\* `\w+ = (.*)`", entry)
        for text, line in zip(answers, check.body, strict=True):
            options = {x.arg: x.value for x in line.value.keywords}
            if "digits" in options:
                answer = ast.literal_eval(text)  # noqa: F841
                seal, digits = options["seal"].value, options["digits"].value
                self_check("answer", seal=seal, digits=digits, hint="")
                assert capsys.readouterr().out == "answer: correct.\n"
