"""The top of a notebook: its numbered title, what it needs, and the install step for Colab.

The site leaves out all but the words of the title.
"""

import json
from pathlib import Path
from typing import Any

from nbformat.v4 import new_code_cell, new_markdown_cell
from notebooks import further_packages, tagged
from numbering import TITLE_NUMBER
from project import ROOT, pinned, repository, site, version, wheel

TAGS = ("setup", "colab")

NOTE = """\
> **To run this notebook** you need the book's solver, `repairable` {version} or newer. The \
handouts' `start.py` and `make lab` install it for you. Otherwise, download the file `{wheel}` \
from {page}, and run this where you saved it:
>
> `python -m pip install {packages}`
>
> On Colab, {on_colab}.
>
> Choose **Run All Cells** from the **Run** menu each time that you open the notebook. The \
outputs are saved with it, but the variables are lost when Python stops."""

COLAB = """\
# On Colab, install what this notebook needs. Anywhere else, do nothing.
import sys

if "google.colab" in sys.modules:
    from importlib import metadata
    from os.path import exists

    solver = "{wheel}"
    if not exists(solver):
        {without_wheel}
    # Colab has already imported some of these, so they must keep their versions.
    loaded = {held}
    held = " ".join(f"{{name}}=={{metadata.version(name)}}" for name in loaded)
    %pip install -q {packages}"""

HELD = ["numpy", "scipy", "matplotlib", "pandas"]
# These ask for a newer numpy than Colab has, but run without it. Each needs those beside it.
WITHOUT_DEPENDENCIES = {"relife": ["numpydoc", '"optype[numpy]"']}


def add_preface(notebook: Any, chapter: int | None, root: Path = ROOT) -> None:
    """Put the title in a cell of its own, and the two generated cells below it."""
    stored = {cell.id: cell for cell in notebook.cells if tagged(cell, *TAGS)}
    cells = [cell for cell in notebook.cells if not tagged(cell, *TAGS)]
    title, _, text = cells[0].source.partition("\n")
    if text.strip():
        cells[0].source = text.strip("\n")
        cells.insert(0, new_markdown_cell(id="title"))
    cells[0].source = TITLE_NUMBER.sub(f"# {chapter}. " if chapter else "# ", title)

    further = further_packages(notebook)
    note = new_markdown_cell(_note(further, root), id="setup", metadata={"tags": ["setup"]})
    step = stored.get("colab") or new_code_cell(id="colab")  # it keeps its execution count
    step.source, step.metadata["tags"] = _install_step(further, root), ["colab", "hide-input"]
    notebook.cells = [cells[0], note, step, *cells[1:]]


def _note(further: list[str], root: Path) -> str:
    page = '"Running the book"'
    upload = "" if repository(root)[0] else "upload that file in the Files panel, and "
    return NOTE.format(
        version=version(),
        wheel=wheel(),
        page=f"[{page}]({site(root)}book/running.html)"
        if site(root)
        else f"the page {page} of the book's site",
        packages=" ".join(
            [wheel(), "jupyterlab", *(x if x in HELD else pinned(x) for x in further)]
        ),
        on_colab=f"{upload}the folded cell below installs what is needed",
    )


def _install_step(further: list[str], root: Path) -> str:
    url, branch = repository(root)
    missing = (
        'raise FileNotFoundError(f"Upload {solver} in the Files panel, and run all again.")'
    )
    packages, last_lines = ["{solver}", "{held}"], ""
    for name in further:
        if name in WITHOUT_DEPENDENCIES:
            packages += WITHOUT_DEPENDENCIES[name]
            last_lines += f"\n    %pip install -q --no-deps {pinned(name)}"
        elif name not in HELD:
            packages.append(pinned(name))
    without_wheel = f'solver = "git+{url}@{branch}"' if url else missing
    step = COLAB.format(
        wheel=wheel(),
        held=json.dumps(HELD),
        without_wheel=without_wheel,
        packages=" ".join(packages),
    )
    return step + last_lines
