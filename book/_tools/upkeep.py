"""All that `make refresh` changes in the pages, apart from their outputs and seals."""

from collections.abc import Callable, Iterator
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

import nbformat
import numbering
from links import for_jupyter, headings, in_jupyter
from notebooks import read, tagged
from preface import add_preface
from project import ROOT


def _opened(path: Path) -> Any:
    """Read a page, and treat a Markdown file as a notebook of one cell."""
    if path.suffix == ".ipynb":
        return read(path)
    cell = nbformat.v4.new_markdown_cell(path.read_text("utf-8"), id="page")
    return nbformat.v4.new_notebook(cells=[cell])


def _cells(page: Any, kind: str = "markdown") -> list[Any]:
    return [cell for cell in page.cells if cell.cell_type == kind]


def _edit(cells: list[Any], change: Callable[..., str], *arguments: Any) -> None:
    for cell in cells:
        cell.source = change(cell.source, *arguments)


def _fold(notebook: Any) -> None:
    """Tell JupyterLab and Colab to fold the cells that the site folds."""
    for cell in _cells(notebook, "code"):
        if tagged(cell, "hide-input"):
            cell.metadata.setdefault("jupyter", {})["source_hidden"] = True
            cell.metadata["cellView"] = "form"


def outdated(root: Path = ROOT) -> dict[Path, Any]:
    """Return the pages that are not as they should be, each as it should be."""
    paths = sorted(x for x in (root / "book").iterdir() if x.suffix in (".ipynb", ".md"))
    pages = {path.name: _opened(path) for path in paths}
    order = [path.name for path in numbering.chapters(root)]
    if missing := [name for name in order if name not in pages]:
        raise ValueError(
            f"_toc.yml lists {missing[0]} as a chapter, but book/ has no such file."
        )
    for name, page in pages.items():
        if name.endswith(".ipynb"):
            if not (page.cells and numbering.TITLE_NUMBER.match(page.cells[0].source)):
                raise ValueError(f"{name} must begin with a Markdown cell, `# Its title`.")
            add_preface(page, order.index(name) + 1 if name in order else None, root)
            _fold(page)

    right = numbering.targets({name: pages[name] for name in order})
    anchors = {
        name: [in_jupyter(x[1]) for cell in _cells(page) for x in headings(cell.source)]
        for name, page in pages.items()
    }
    for name, page in pages.items():
        if name in order:
            _edit(_cells(page, "code"), numbering.renumbered_code, right)
            _edit(_cells(page), numbering.renumbered_definitions, right)
        _edit(_cells(page), numbering.renumbered_citations, name, right)
        _edit(_cells(page), numbering.renumbered_chapters, order)
        _edit(_cells(page), for_jupyter, name, anchors)
    return {path: pages[path.name] for path in paths if pages[path.name] != _opened(path)}


def changes(path: Path, new: Any) -> Iterator[str]:
    """Describe each change to a page in a line."""
    before = {cell.id: cell for cell in _opened(path).cells}
    for number, cell in enumerate(new.cells, start=1):
        where = path.name + f", cell {number}" * (path.suffix == ".ipynb")
        if cell.id not in before:
            yield f"{where}: added"
            continue
        if cell.metadata != before[cell.id].metadata:
            yield f"{where}: set its metadata"
        old, now = before[cell.id].source.split(), cell.source.split()
        for step, i, j, k, m in SequenceMatcher(None, old, now, autojunk=False).get_opcodes():
            if step != "equal":
                yield f"{where}: {' '.join(old[i:j])!r} -> {' '.join(now[k:m])!r}"


def bring_up_to_date(root: Path = ROOT) -> None:
    """Correct every page, or none if one has a fault, and print each change."""
    for path, page in outdated(root).items():
        print(*changes(path, page), sep="\n")
        if path.suffix == ".ipynb":
            nbformat.write(page, path)
        else:
            path.write_text(page.cells[0].source, "utf-8", newline="\n")
