"""The cells of an exercise, and how it is set with other numbers.

An exercise is a run of tagged cells. Its "exercise" cell asks the question, with the data in
bold. Its "given" cell names those numbers in the same order, one to a line, and lists other
values for each under "choices" in its metadata. Any other data in that cell stay as they are.
The "solution" cells work from the names, and their checks hold for every choice. One that is
also tagged "book-numbers" checks the digits in the solution's text, and so is left out when the
numbers change. The "self-check" cell comes last.
"""

import ast
import copy
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from notebooks import place, syntax, tagged

ANSWERING = ("solution", "given", "self-check")
BOLD_NUMBER = re.compile(r"\*\*(\d[\d,]*(?:\.\d+)?)\*\*")
ASSIGNMENT = re.compile(r"^(\w+) = (\d[\d_]*(?:\.\d+)?)(?=\s|$)", re.M)
GROUPED_FROM = 10_000  # the book writes 8760, but 10,000


@dataclass
class Exercise:
    """The cells of one exercise, in order."""

    cells: list[Any]

    def part(self, tag: str) -> list[Any]:
        """Return the cells that have a tag."""
        return [cell for cell in self.cells if tagged(cell, tag)]

    @property
    def question(self) -> Any:
        """The cell that asks the question."""
        return self.cells[0]

    @property
    def title(self) -> str:
        """The heading of the question."""
        return self.question.source.partition("\n")[0].lstrip("# ")

    @property
    def data(self) -> dict[str, float]:
        """The given numbers that may vary, by name."""
        lines = ASSIGNMENT.findall("\n".join(cell.source for cell in self.part("given")))
        return {name: ast.literal_eval(x) for name, x in lines if name in self.choices}

    @property
    def choices(self) -> dict[str, list[float]]:
        """The other values that each given number may take."""
        listed = (cell.metadata.get("choices", {}) for cell in self.part("given"))
        return {name: values for choices in listed for name, values in choices.items()}

    @property
    def asked(self) -> dict[str, tuple[int, int | None]]:
        """By name, each answer's number of entries, and its digits or None for a formula."""
        (check,) = self.part("self-check")
        asked = {}
        for call in ast.walk(syntax(check)):
            if isinstance(call, ast.Call) and ast.unparse(call.func) == "self_check":
                plain = (x for x in call.keywords if x.arg in ("seal", "digits"))
                options = {x.arg: ast.literal_eval(x.value) for x in plain}
                kind = len(options["seal"].split()), options.get("digits")
                asked[ast.literal_eval(call.args[0])] = kind
        return asked

    def with_numbers(self, numbers: Mapping[str, float]) -> "Exercise":
        """Return a copy that has other numbers in its question and its given cell."""
        bold = [float(x.replace(",", "")) for x in BOLD_NUMBER.findall(self.question.source)]
        if bold != list(self.data.values()) or set(numbers) != set(self.data):
            raise ValueError(
                f"{self.title}: the bold numbers are {bold}, the given ones are {self.data}, "
                f"and there are new values for {sorted(numbers)}. Put in bold, in the order of "
                "the given cell, just those numbers that have choices in its metadata."
            )

        def reassigned(line: re.Match[str]) -> str:
            name = line[1]
            return f"{name} = {_typed(numbers[name], '_')}" if name in numbers else line[0]

        new = Exercise([copy.deepcopy(x) for x in self.cells if not tagged(x, "book-numbers")])
        in_order = (numbers[name] for name in self.data)
        new.question.source = BOLD_NUMBER.sub(
            lambda _: f"**{_typed(next(in_order), ',')}**", new.question.source
        )
        for cell in new.part("given"):
            cell.source = ASSIGNMENT.sub(reassigned, cell.source)
        return new


def _typed(number: float, separator: str) -> str:
    grouping = separator if number >= GROUPED_FROM else ""
    return f"{number:{grouping}.10f}".rstrip("0").rstrip(".")


def split(notebook: Any) -> tuple[list[Any], list[Exercise]]:
    """Return the cells of a chapter's text, and the exercises that end it."""
    text: list[Any] = []
    exercises: list[Exercise] = []
    for cell in notebook.cells:
        if tagged(cell, "exercise"):
            exercises.append(Exercise([cell]))
        elif not exercises:
            text.append(cell)
        elif tagged(cell, *ANSWERING):
            exercises[-1].cells.append(cell)
        else:
            raise ValueError(
                f"{place(notebook, cell)}, stands among the exercises and has no tag. Move it "
                f"above them, or tag it as one of: exercise, {', '.join(ANSWERING)}."
            )
    return text, exercises
