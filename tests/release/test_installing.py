"""The project as someone else receives it."""

import os
import shutil
import sys

import pytest
from commands import copy_project, python, run
from project import ROOT

TABLE_1 = """
import numpy as np, repairable
from repairable.papers import yang
x = np.arange(110, 301, 10)
m = yang.proportional(x[:, None], x)
print(repairable.__file__)
print(*(f"{f(z):.{d}f}" for z, d in [(m.availability(), 4), (m.rocof(), 5), (m.mttf(), 0)]
        for f in (np.max, np.min)))
"""


@pytest.fixture
def checkout(tmp_path):
    return copy_project(tmp_path / "checkout")


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_package_regenerates_table_1(source, checkout, tmp_path):
    if source == "wheel":
        python("-m", "build", "--outdir", tmp_path, folder=checkout)
        (package,) = tmp_path.glob("*.whl")
    else:
        run("git", "init", folder=checkout)
        run("git", "add", ".", folder=checkout)
        run(
            "git",
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@example.invalid",
            "commit",
            "-m",
            "test",
            folder=checkout,
        )
        package = f"git+{checkout.as_uri()}"
    library, elsewhere = tmp_path / "installed", tmp_path / "elsewhere"
    elsewhere.mkdir()
    python("-m", "pip", "install", "--no-deps", "--target", library, package, folder=elsewhere)
    where, values = python("-c", TABLE_1, folder=elsewhere, library=library).stdout.splitlines()
    assert where.startswith(str(library))
    assert values == "0.9166 0.8936 0.01667 0.00611 150 55"
    if source == "wheel":
        shutil.copy(ROOT / "book" / "yang.ipynb", elsewhere)
        python("-m", "jupyter", "execute", "yang.ipynb", folder=elsewhere, library=library)


def test_changing_one_rate_fails_the_tests_and_the_build(checkout):
    paper = checkout / "lib" / "repairable" / "papers" / "yang.py"
    text = paper.read_text("utf-8")
    assert text.count("10: {12: r12}") == 1  # the rarest state, which the tables hardly feel
    paper.write_text(text.replace("10: {12: r12}", "10: {12: r11}"), "utf-8")
    (checkout / "_toc.yml").write_text("format: jb-book\nroot: book/yang\n")
    where = {"folder": checkout, "library": checkout / "lib", "check": False}
    builder = os.path.join(os.path.dirname(sys.executable), "jupyter-book")
    tests = python("-m", "pytest", "-x", "book/yang.ipynb", **where)
    assert tests.returncode == 1 and "Cell outputs differ" in tests.stdout
    build = run(builder, "build", ".", "--all", **where)
    assert build.returncode and "expected ['0.9136', '0.9156']" in build.stdout + build.stderr
    assert "That was yang.ipynb, cell " in build.stdout + build.stderr


@pytest.mark.parametrize(
    ("schema", "file"),
    [
        ("github-workflows", ".github/workflows/pages.yml"),
        ("citation-file-format", "CITATION.cff"),
    ],
)
def test_publishing_files_follow_their_schemas(schema, file):
    done = python(
        "-m",
        "check_jsonschema",
        "--builtin-schema",
        f"vendor.{schema}",
        "--force-filetype",
        "yaml",
        file,
        folder=ROOT,
    )
    assert "ok" in done.stdout
