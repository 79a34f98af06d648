"""Change a chapter's parameters, and run it as a reader would."""

import copy
import os
import re
from tempfile import TemporaryDirectory

from cells import parameters
from nbclient import NotebookClient
from notebooks import tagged
from repairable.textbook._text_check import STRICT

SMALL = 10  # a whole number below this is taken to be a count


def parameters_cell(notebook):
    (cell,) = (cell for cell in notebook.cells if tagged(cell, "parameters"))
    return cell


def shifted(value, factor):
    """Return another value of the same kind. One that may be a probability stays one."""
    if isinstance(value, list | tuple):
        return type(value)(shifted(x, factor) for x in value)
    if isinstance(value, dict):
        return {key: shifted(x, factor) for key, x in value.items()}
    if type(value) is int:
        return value + 1 if value < SMALL else round(value * factor)
    if type(value) is float:
        return float(f"{value / factor if value <= 1 else value * factor:.3g}")
    return value


def all_shifted(notebook):
    """Change every parameter, each by a factor of its own, so that their ratios change too."""
    values = parameters(parameters_cell(notebook))
    return {name: shifted(x, 1.15 + n % 4 / 10) for n, (name, x) in enumerate(values.items())}


def with_parameters(notebook, **values):
    changed = copy.deepcopy(notebook)
    cell = parameters_cell(changed)
    assert values.keys() <= parameters(cell).keys()
    cell.source = "\n".join(
        f"{name} = {x!r}" for name, x in (parameters(cell) | values).items()
    )
    return changed


def run_all(notebook):
    """Run a notebook in an empty folder. An error in any cell raises."""
    environment = {name: x for name, x in os.environ.items() if name != STRICT}
    with TemporaryDirectory() as folder:
        client = NotebookClient(notebook, timeout=600, coalesce_streams=True)
        return client.execute(cwd=folder, env=environment)


def shown(cell):
    """Return all the text and pictures that a cell has put out."""
    outputs = cell.get("outputs", [])
    return "".join(x.get("text") or str(sorted(x.data.items())) for x in outputs)


def printed(cells):
    """Return the words and numbers that cells have put out."""
    outputs = [x for cell in cells for x in cell.get("outputs", [])]
    text = "\n".join(x.get("text") or x.data.get("text/plain", "") for x in outputs)
    return re.sub("<Figure .*>", "", text)
