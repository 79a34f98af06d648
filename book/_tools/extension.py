"""The Sphinx extension that turns plain notebooks into the book."""

import json
import re
from collections.abc import Callable
from concurrent.futures import Future
from itertools import groupby
from pathlib import Path
from typing import Any

import findings
import nbformat
import pack
import preface
from crossrefs import CrossReferences, target, with_roles
from docutils import nodes
from execution import execute, side_by_side
from exercises import ANSWERING
from links import for_sphinx
from notebooks import is_audit, is_check, read, tagged
from numbering import CAPTION, TITLE_NUMBER
from project import repository, wheel
from terms import GlossaryLinks

Cells = list[dict[str, Any]]

# A line such as "% findings: yang.ipynb" in a Markdown page is replaced by generated text.
# With no names, it stands for every notebook that has an audit.
GENERATED: dict[str, Callable[..., str]] = {
    "findings": findings.verdicts,
    "errors": findings.errors,
    "coverage": findings.coverage,
    "other findings": findings.others,
}
ANY_WHEEL = "repairable-VERSION-py3-none-any.whl"

RUNS: dict[str, Future[str]] = {}  # the notebooks that have been started, by name


def _run(path: Path) -> str:
    notebook = read(path)
    execute(notebook, path.name)
    return nbformat.writes(notebook)


def _start_notebooks(app: Any, env: Any, docnames: list[str]) -> None:
    """Run the notebooks side by side, which Jupyter Book would run one after another."""
    pool = side_by_side()
    for docname in docnames:
        if (path := Path(env.doc2path(docname))).suffix == ".ipynb":
            RUNS[docname] = pool.submit(_run, path)
    pool.shutdown(wait=False)


def _cancel_notebooks(*_: Any) -> None:
    """Spare a failed build the wait for notebooks that have not begun."""
    for run in RUNS.values():
        run.cancel()


def _write_pack(app: Any) -> None:
    """Write the files that the site offers for download."""
    pack.write(Path(app.srcdir) / "_build" / "downloads")


def _for_sphinx(text: str) -> str:
    return for_sphinx(with_roles(text))


def _without_jupyters_aids(cells: Cells) -> Cells:
    """Drop the preface and the title's number, and hand the links over to Sphinx."""
    cells = [cell for cell in cells if not tagged(cell, *preface.TAGS)]
    for cell in cells:
        if cell["cell_type"] == "markdown":
            cell["source"] = _for_sphinx("".join(cell["source"]))
    cells[0]["source"] = TITLE_NUMBER.sub("# ", cells[0]["source"])
    return cells


def _attach_captions(cells: Cells) -> Cells:
    """Make the Markdown cell under a figure into its caption."""
    kept: Cells = []
    for cell in cells:
        source = "".join(cell["source"])
        if (caption := CAPTION.match(source)) and caption[1] == "Figure":
            figure = {"caption": source[caption.end() :], "name": target(*caption.groups())}
            kept[-1]["metadata"]["mystnb"]["figure"] = figure
        else:
            kept.append(cell)
    return kept


def _hide_checks_of_exercises(cells: Cells) -> None:
    """Run these cells, but do not show them: they are of use only in a notebook."""
    for cell in cells:
        if tagged(cell, "self-check", "book-numbers"):
            cell["metadata"]["tags"] = [*cell["metadata"]["tags"], "remove-cell"]


def _for_screen(cells: Cells) -> Cells:
    """Fold the solutions, and say which folded cells hold nothing but checks."""
    for cell in cells:
        if (is_check(cell) or is_audit(cell)) and not cell["outputs"]:
            prompts = {f"code_prompt_{x.lower()}": f"{x} the checks" for x in ("Show", "Hide")}
            cell["metadata"]["mystnb"] = prompts
    folded: Cells = []
    fold = ['<details class="solution"><summary>Solution</summary>', "</details>"]
    for answering, group in groupby(cells, lambda c: tagged(c, *ANSWERING)):
        before, after = ([nbformat.v4.new_markdown_cell(tag)] * answering for tag in fold)
        folded += [*before, *group, *after]
    return folded


def _for_print(cells: Cells, welcome: bool) -> Cells:
    """Leave out folded code, and keep the welcome page's headings from becoming chapters."""
    for cell in cells:
        if tagged(cell, "hide-input"):
            cell["metadata"]["tags"] = ["remove-input"]
        if image := cell["metadata"].get("mystnb", {}).get("image"):
            image["width"] = "75%"  # drawn for a phone, a figure would fill half a page
        if welcome and cell["cell_type"] == "markdown":
            cell["source"] = re.sub(r"^## (.*)", r"**\1**", "".join(cell["source"]), flags=re.M)
    return cells


def _prepare(app: Any, docname: str, source: list[str]) -> None:
    path = Path(app.env.doc2path(docname))

    def generated(line: re.Match[str]) -> str:
        named = [path.parent / name for name in line[2].split()]
        return GENERATED[line[1]](*(named or findings.audited()))

    if path.suffix != ".ipynb":
        text = _for_sphinx(source[0]).replace(ANY_WHEEL, wheel())
        source[0] = re.sub(rf"^% ({'|'.join(GENERATED)}):(.*)", generated, text, flags=re.M)
        return
    notebook = json.loads(RUNS[docname].result())
    cells = _attach_captions(_without_jupyters_aids(notebook["cells"]))
    _hide_checks_of_exercises(cells)
    if app.builder.format == "latex":
        cells = _for_print(cells, welcome=docname == app.config.root_doc)
    else:
        cells = _for_screen(cells)
    source[0] = json.dumps(notebook | {"cells": cells})


def launch_options(url: str, branch: str) -> dict[str, Any]:
    """Return the theme's options for buttons: none, unless they have somewhere to lead."""
    launch = {"binderhub_url": "https://mybinder.org", "notebook_interface": "jupyterlab"}
    launch["colab_url"] = "https://colab.research.google.com"
    return {
        "repository_url": url,
        "repository_branch": branch,
        "use_repository_button": bool(url),
        "launch_buttons": launch if url else {},
    }


def _configure(app: Any, config: Any) -> None:
    config.html_theme_options.update(launch_options(*repository(Path(app.srcdir))))


def _drop_thebe(app: Any, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """Drop Thebe, which is unused, names an outside script, and fails from loading twice."""
    scripts = context["script_files"]
    scripts[:] = [x for x in scripts if "thebe" not in f"{x.filename}{x.attributes}".lower()]


def _wrap_tables_in_print(app: Any, doctree: Any, _: str) -> None:
    """Give wordy tables column widths, without which LaTeX lets them run off the page."""
    if app.builder.format != "latex":
        return
    for table in doctree.findall(nodes.table):
        rows = [[len(cell.astext()) for cell in row] for row in table.findall(nodes.row)]
        longest = [max(column) for column in zip(*rows, strict=True)]
        if sum(longest) > 70:
            table["classes"] = ["colwidths-given", "longtable"]
            for column, length in zip(table.findall(nodes.colspec), longest, strict=True):
                column["colwidth"] = 6 + min(length, 50)


def _keep_punctuation_with_formulas(app: Any, doctree: Any, _: str) -> None:
    """Stop a browser from breaking a line between a formula and the comma after it."""
    if app.builder.format != "html":
        return
    for formula in list(doctree.findall(nodes.math)):
        after = formula.next_node(descend=False, siblings=True)
        if isinstance(after, nodes.Text) and (marks := re.match(r"[,.:;)]+", after)):
            after.parent.replace(after, nodes.Text(after[marks.end() :]))
            together = nodes.inline("", "", classes=["unbroken"])
            formula.parent.replace(formula, together)
            together += [formula, nodes.Text(marks[0])]


def setup(app: Any) -> dict[str, bool]:
    """Register the hooks."""
    app.connect("config-inited", _configure)
    app.connect("builder-inited", _write_pack)
    app.connect("env-before-read-docs", _start_notebooks)
    app.connect("build-finished", _cancel_notebooks)
    app.connect("source-read", _prepare)
    app.add_transform(CrossReferences)
    app.add_transform(GlossaryLinks)
    app.connect("html-page-context", _drop_thebe, priority=900)
    app.connect("doctree-resolved", _wrap_tables_in_print)
    app.connect("doctree-resolved", _keep_punctuation_with_formulas)
    return {"parallel_read_safe": False}
