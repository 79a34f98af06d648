"""What readers wrote or downloaded against the first edition must go on giving its results.

Its notebooks and tests come from the git history, and run unchanged on today's package.
"""

import re
import subprocess
import sys

import pytest
from project import ROOT

RELEASE = "fd69be9"
NOTEBOOKS = ["index", "primer", "yang", "tyagi", "su", "your_system"]
# Every file of unit tests but test_book.py, which tests the book's sources and not the package.
TESTS = ["activities", "audit", "bad_input", "display", "large", "markov", "papers"]
TESTS += ["properties", "sensitivity", "simulation"]
# These patch a private module or read its source, so they are no part of the interface.
PRIVATE = [
    "test_large.py::test_every_probability_is_accurate_however_rare",
    "test_large.py::test_a_stiff_mttf_matches_the_lumped_chain",
    "test_large.py::test_a_reducible_chain_splits_between_its_classes",
    "test_large.py::test_the_sparse_path_matches_fractions_on_stiff_reducible_chains",
    "test_large.py::test_what_cannot_be_vouched_for_is_refused",
    "test_large.py::test_ticks_and_squaring_agree",
    "test_large.py::test_a_transient_that_needs_too_many_steps_is_refused",
    "test_simulation.py::test_the_simulator_imports_no_solver",
]
# This one asks for the refusal of two activities that start together, which are now solved.
ANSWERED = ["test_bad_input.py::test_overlapping_activities_point_to_the_simulator"]


def check_out(path, folder):
    stored = subprocess.run(["git", "show", f"{RELEASE}:{path}"], cwd=ROOT, capture_output=True)
    assert not stored.returncode, f"this test needs the git history back to {RELEASE}"
    (folder / path.rpartition("/")[2]).write_bytes(stored.stdout)


def require_pass(folder, *options):
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-x", *options],
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert not done.returncode and re.search(r"\d+ passed", done.stdout), (
        done.stdout + done.stderr
    )


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_released_notebook_gives_its_stored_outputs(name, tmp_path):
    check_out(f"book/{name}.ipynb", tmp_path)
    require_pass(tmp_path, "--nbval", "--nbval-current-env")


@pytest.mark.parametrize("name", TESTS)
def test_the_released_tests_pass(name, tmp_path):
    for path in ("tests/systems.py", f"tests/test_{name}.py"):
        check_out(path, tmp_path)
    left_out = [f"--deselect={x}" for x in PRIVATE + ANSWERED]
    require_pass(tmp_path, "-Werror::RuntimeWarning", *left_out)
