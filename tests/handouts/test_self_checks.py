"""Run the handouts as a student would: unanswered, answered wrongly, and then solved.

This student has changed the chapter's numbers first, which must not affect the exercises.
"""

import pytest
from exercises import split
from handouts import handout
from nbformat.v4 import new_code_cell
from notebooks import read, tagged
from numbering import chapters
from other_numbers import all_shifted, run_all, with_parameters


@pytest.mark.parametrize("path", chapters(), ids=lambda path: path.stem)
def test_a_self_check_says_correct_only_to_the_solution(path):
    book = read(path)
    student, exercises = handout(book, path.name), split(book)[1]
    student = with_parameters(student, **all_shifted(book))
    checks = [cell for cell in student.cells if tagged(cell, "self-check")]
    expected = [(check, "not answered yet") for check in checks]

    def attempt(sources, check, verdict):
        student.cells += [*map(new_code_cell, sources), new_code_cell(check.source)]
        expected.append((student.cells[-1], verdict))

    # Last first, so that no solution can lean on an earlier one.
    for exercise, check in reversed(list(zip(exercises, checks, strict=True))):
        given = [cell.source for cell in exercise.part("given")]
        solution = [c.source for c in exercise.part("solution") if c.cell_type == "code"]
        attempt([*given, *(f"{name} = -1.2345" for name in exercise.asked)], check, "not yet")
        attempt(solution, check, "correct.")

    run_all(student)
    for check, verdict in expected:
        lines = "".join(output.text for output in check.outputs).splitlines()
        assert len(lines) == check.source.count("self_check(")
        assert all(line.partition(": ")[2].startswith(verdict) for line in lines), lines
