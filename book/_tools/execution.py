"""Run a notebook in an empty folder, and seal its self-checks with its solutions' answers."""

import json
import os
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from notebooks import place, tagged
from repairable.textbook._text_check import STRICT

TIMEOUT = 600  # seconds for one cell
COLOURS = re.compile(r"\x1b\[[\d;]*m")  # in a traceback

# Run in the kernel in place of `self_check`, just before the self-check itself.
REPORTER = """
def _report(name, digits=None, at=None, **_):
    import json
    from repairable.textbook._self_check import in_full, seal_of
    answer = globals()[name]
    print(json.dumps([name, seal_of(answer, digits, at), in_full(answer, digits, at)]))
"""


class CellFailed(Exception):
    """A cell raised an error. The message says which cell, and what to do."""


def side_by_side() -> ThreadPoolExecutor:
    """Return a pool that runs one notebook on each core. Threads do: a kernel is a process."""
    return ThreadPoolExecutor(os.cpu_count())


def execute(notebook: Any, name: str = "the notebook") -> dict[str, dict[str, str]]:
    """Run a notebook, and store its outputs and seals in it.

    Returns
    -------
    dict
        For the id of each self-check, the right answers by name.
    """
    answers = {}
    with _kernel(notebook) as client:
        for index, cell in enumerate(notebook.cells):
            try:
                if tagged(cell, "self-check"):
                    answers[cell.id] = _seal(client, cell, index)
                client.execute_cell(cell, index)
            except CellExecutionError as error:
                raise CellFailed(
                    f"{COLOURS.sub('', str(error))}\nThat was {name}, {place(notebook, cell)}. "
                    "Correct that cell or what it rests on, and run `make refresh`."
                ) from None
    return answers


@contextmanager
def _kernel(notebook: Any) -> Iterator[NotebookClient]:
    # No progress bar may enter the book. The matrices are small, so more threads only wait.
    environment = {"OMP_NUM_THREADS": "1", **os.environ, "TQDM_DISABLE": "1", STRICT: "1"}
    client = NotebookClient(
        notebook, timeout=TIMEOUT, record_timing=False, coalesce_streams=True
    )
    with (
        TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        client.setup_kernel(cwd=folder, env=environment),
    ):
        yield client


def _seal(client: NotebookClient, check: Any, index: int) -> dict[str, str]:
    """Ask the kernel for the answers, and write their seals into the self-check."""
    reporting = REPORTER + check.source.replace("self_check(", "_report(")
    probe = nbformat.v4.new_code_cell(reporting)
    client.execute_cell(probe, index, store_history=False)
    reports = [json.loads(line) for x in probe.outputs for line in x.text.splitlines()]
    seals = (seal for _, seal, _ in reports)
    check.source = re.sub(r'seal="[^"]*"', lambda _: f'seal="{next(seals)}"', check.source)
    return {name: value for name, _, value in reports}
