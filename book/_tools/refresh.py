"""Correct the book's numbers and links, then run the notebooks and store their outputs.

Every change to the text is printed. A notebook that fails keeps the outputs that it had.
"""

import argparse
import io
import sys
from pathlib import Path

import nbformat
from execution import CellFailed, execute, side_by_side
from notebooks import NOTEBOOKS, read
from upkeep import bring_up_to_date


def refresh(path: Path) -> bool:
    """Run one notebook, seal its self-checks, and tell whether that worked."""
    notebook = read(path)
    try:
        execute(notebook, path.name)
    except CellFailed as failure:
        print(failure, file=sys.stderr)
        return False
    nbformat.write(notebook, path)
    print(f"refreshed {path.name}")
    return True


def main() -> None:
    """Refresh the notebooks that the command line names, or all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="such as book/unit.ipynb")
    paths = parser.parse_args().notebooks or NOTEBOOKS
    if missing := [path for path in paths if not path.is_file() or path.suffix != ".ipynb"]:
        parser.error(f"there is no notebook {missing[0]}. Give a path such as book/unit.ipynb.")
    if isinstance(sys.stdout, io.TextIOWrapper):  # Windows may have no code for a symbol
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        bring_up_to_date()
    except ValueError as fault:
        sys.exit(f"Nothing was changed: {fault}")
    with side_by_side() as pool:
        worked = list(pool.map(refresh, paths))
    if failed := [path.name for path, done in zip(paths, worked, strict=True) if not done]:
        sys.exit(f"Not refreshed, for the reasons above: {', '.join(failed)}")


if __name__ == "__main__":
    main()
