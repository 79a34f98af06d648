"""Write student notebooks: solutions removed, self-checks left in."""

import ast
import copy
from itertools import groupby
from typing import Any

import nbformat
from notebooks import NOTEBOOKS, ROOT, read, tagged

FOLDER = ROOT / "_build" / "handouts"


def _names(cells: list[Any], use: type) -> list[str]:
    trees = [ast.parse(cell.source) for cell in cells if cell.cell_type == "code"]
    nodes = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Name)]
    return list(dict.fromkeys(node.id for node in nodes if isinstance(node.ctx, use)))


def handout(notebook: Any) -> Any:
    """Put a blank, naming what the self-check will look at, in place of each solution."""
    notebook = copy.deepcopy(notebook)
    cells: list[Any] = []
    for answering, group in groupby(
        notebook.cells, lambda c: tagged(c, "solution", "self-check")
    ):
        if not answering:
            cells += group
            continue
        answer = list(group)
        checks = [cell for cell in answer if tagged(cell, "self-check")]
        given = _names([cell for cell in answer if tagged(cell, "solution")], ast.Store)
        blanks = [f"{name} = ..." for name in _names(checks, ast.Load) if name in given]
        source, tags = "\n".join(["# Your answer", *blanks]), {"tags": ["answer"]}
        cells += [nbformat.v4.new_code_cell(source, id=answer[0].id, metadata=tags), *checks]
        for check in checks:
            check.update(outputs=[], execution_count=None, metadata={"tags": ["self-check"]})
    notebook.cells = cells
    return notebook


if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    for path in NOTEBOOKS:
        notebook = read(path)
        if any(tagged(cell, "exercise") for cell in notebook.cells):
            nbformat.write(handout(notebook), FOLDER / path.name)
            print(f"wrote {(FOLDER / path.name).relative_to(ROOT)}")
