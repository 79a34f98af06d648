"""The rules for code cells that let a reader run a chapter with other numbers."""

import ast
from collections.abc import Iterator
from typing import Any

from exercises import split
from notebooks import is_audit, is_check, place, syntax, tagged


def faults(notebook: Any) -> list[str]:
    """Say which cells break a rule, and what to do about each."""
    broken = [*_of_parameters(notebook), *_of_checks(notebook), *_of_exercises(notebook)]
    return [f"{place(notebook, cell)}: {advice}" for cell, advice in broken]


def parameters(cell: Any) -> dict[str, Any]:
    """Return the values in a cell whose lines are all ``name = value``."""
    values = {}
    for line in syntax(cell).body:
        match line:
            case ast.Assign(targets=[ast.Name(id=name)], value=value):
                values[name] = ast.literal_eval(value)
            case _:
                raise ValueError(f"{ast.unparse(line)!r} is not `name = value`")
    return values


def _code(cells: list[Any]) -> list[Any]:
    return [cell for cell in cells if cell.cell_type == "code" and not tagged(cell, "colab")]


def _nodes(cell: Any) -> Iterator[ast.AST]:
    return ast.walk(syntax(cell))


def _of_parameters(notebook: Any) -> Iterator[tuple[Any, str]]:
    code = _code(split(notebook)[0])
    found = [cell for cell in code if tagged(cell, "parameters")]
    if len(found) != 1:
        advice = "put the example's numbers in one code cell, and tag it `parameters`."
        yield (found or notebook.cells)[-1], advice
        return
    (cell,) = found
    if tagged(cell, "hide-input", "remove-input", "remove-cell"):
        yield cell, "a reader must see the parameters, so remove the tag that hides them."
    try:
        names = parameters(cell)
    except ValueError:
        yield (
            cell,
            "write only lines of `name = plain value` here, and work out the rest below.",
        )
        return
    later = code[code.index(cell) + 1 :]
    if not (later and is_check(later[0]) and "TextCheck()" in later[0].source):
        advice = "follow it with a cell that makes `text_check` and asserts the text's values."
        yield cell, advice
    nodes = (node for other in later if not is_check(other) for node in _nodes(other))
    used = {node.id for node in nodes if isinstance(node, ast.Name)}
    for name in names.keys() - used:
        yield cell, f"no later cell reads `{name}`. Use it in place of its value, or remove it."


def _of_checks(notebook: Any) -> Iterator[tuple[Any, str]]:
    for cell in _code(notebook.cells):
        if is_check(cell):
            if not all(map(_belongs_with_checks, syntax(cell).body)):
                yield cell, "move all but the functions under `@text_check` to another cell."
            if not tagged(cell, "hide-input", "book-numbers"):
                yield cell, "fold this cell of checks, by giving it the tag `hide-input`."
        elif is_audit(cell):
            if not tagged(cell, "hide-input"):
                yield cell, "fold this cell of verdicts, by giving it the tag `hide-input`."
        elif any(map(_can_stop_a_reader, _nodes(cell))):
            yield (
                cell,
                "move `assert` and `quoted` to a cell of their own, under `@text_check`.",
            )


def _belongs_with_checks(line: ast.stmt) -> bool:
    if isinstance(line, ast.FunctionDef):
        return [ast.unparse(x) for x in line.decorator_list] == ["text_check"]
    return isinstance(line, ast.ImportFrom) or ast.unparse(line) == "text_check = TextCheck()"


def _can_stop_a_reader(node: ast.AST) -> bool:
    quoting = isinstance(node, ast.Call) and ast.unparse(node.func) == "quoted"
    return quoting or isinstance(node, ast.Assert)


def _of_exercises(notebook: Any) -> Iterator[tuple[Any, str]]:
    for exercise in split(notebook)[1]:
        if not any(is_check(x) and not tagged(x, "book-numbers") for x in exercise.cells):
            advice = "add a `solution` cell of checks, which asserts the conclusion in words."
            yield exercise.question, advice
