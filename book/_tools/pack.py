"""Write the course pack: the handouts, with all that a student needs to run them.

Run it as `make handouts`. The build of the site makes the same pack for download.
"""

import argparse
import hashlib
import shutil
from pathlib import Path
from typing import Any

import nbformat
from execution import side_by_side
from handouts import KEY, handout, with_other_numbers
from hatchling.builders.wheel import WheelBuilder
from notebooks import further_packages, read
from numbering import TITLE_NUMBER, chapters
from project import BUILD, ROOT, pins
from start import KEEP_YOUR_WORK

FOLDER = "handouts"
LABEL_LENGTH = 6

README = """\
# Repairable Systems: the handouts

Each notebook is a chapter of the book, and ends with exercises for you to answer.

{contents}

With Python 3.11 or newer, run this in the folder that holds this file:

    python start.py

The first time, it downloads what the notebooks need into `.venv`, which takes a few minutes.
Then it opens JupyterLab. Open a chapter, and choose "Run All Cells" from the "Run" menu. Do
that each time that you open it, before you work on its exercises.

{keep} After you unpack newer handouts, `start.py` installs their newer solver.

If you have a Jupyter of your own, run `python -m pip install -r requirements.txt` instead.
On Colab, upload a notebook, and follow the note at its top.

The text and figures are by the authors of repairable, and are under CC BY 4.0. The code is
under the MIT licence. See `LICENSE`.
"""


def write(build: Path = BUILD, seed: int | None = None, checks: bool = True) -> list[Path]:
    """Write the handouts as a folder and as a zip, and the key if they have other numbers.

    Returns
    -------
    list of Path
        The folder, the zip and the key, if there is one.
    """
    notebooks = {path.name: read(path) for path in chapters()}
    name, key = FOLDER, ""
    if seed is not None:
        with side_by_side() as pool:
            sets = list(pool.map(lambda x: with_other_numbers(x, seed), notebooks.values()))
        notebooks = {file: new for file, (new, _) in zip(notebooks, sets, strict=True)}
        # A name of its own keeps a student's earlier work safe, and does not show the seed.
        name += "-" + hashlib.sha256(str(seed).encode()).hexdigest()[:LABEL_LENGTH]
        key = "\n\n".join([KEY.format(name=name, seed=seed).strip(), *(x for _, x in sets)])

    folder = build / name
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for file, notebook in notebooks.items():
        nbformat.write(handout(notebook, file, checks), folder / file)
    _add_installer(folder, notebooks)
    written = [folder, Path(shutil.make_archive(str(folder), "zip", build, name))]
    if key:
        written.append(build / f"{name}-key.md")
        written[-1].write_text(key + "\n", "utf-8")
    return written


def _add_installer(folder: Path, notebooks: dict[str, Any]) -> None:
    """Add the solver's wheel, the requirements at the book's versions, and the instructions."""
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    further = sorted({x for notebook in notebooks.values() for x in further_packages(notebook)})
    needed = ["-c versions.txt", f"./{Path(wheel).name}", "jupyterlab", *further]
    contents = [
        f"{number}. `{file}`: {TITLE_NUMBER.sub('', notebook.cells[0].source)}"
        for number, (file, notebook) in enumerate(notebooks.items(), start=1)
    ]
    readme = README.format(contents="\n".join(contents), keep=KEEP_YOUR_WORK)
    (folder / "requirements.txt").write_text("\n".join(needed) + "\n", "utf-8")
    (folder / "versions.txt").write_text("\n".join(pins()) + "\n", "utf-8")
    (folder / "README.md").write_text(readme, "utf-8")
    shutil.copy(Path(__file__).with_name("start.py"), folder)
    shutil.copy(ROOT / "LICENSE", folder)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, help="a whole number, for a set with other numbers")
    parser.add_argument("--checks", choices=["yes", "no"], default="yes", help="self-checks")
    options = parser.parse_args()
    for path in write(seed=options.seed, checks=options.checks == "yes"):
        print(f"wrote {path.relative_to(ROOT)}")
