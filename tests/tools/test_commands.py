"""The plain Python commands that stand in for make, and the start of the handouts."""

import re
import subprocess
import sys

import pytest
import start
from project import ROOT

GUIDE = (ROOT / "book" / "running.md").read_text("utf-8")
MAKEFILE = (ROOT / "Makefile").read_text("utf-8")


@pytest.mark.parametrize("target", ["book", "test", "lab", "refresh", "handouts", "pdf"])
def test_the_guide_gives_the_command_that_make_runs(target):
    (command,) = re.findall(rf"^\| `make {target}` \| `python ([^`]+)`", GUIDE, re.M)
    (recipe,) = re.findall(rf"^{target}:.*\n\t(.*)", MAKEFILE, re.M)
    recipe = recipe.replace("$(PYTEST)", '"$(BIN)/python" -m pytest')
    assert recipe.startswith(f'"$(BIN)/python" {command}')


@pytest.mark.parametrize("script", sorted(set(re.findall(r"python (book/\S+\.py)", GUIDE))))
def test_a_command_explains_itself(script, tmp_path):
    command = [sys.executable, ROOT / script, "--help"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.startswith("usage:")


@pytest.fixture
def install(monkeypatch, tmp_path):
    """Start some handouts, and return what that sets out to do."""

    def install(wheel, folder="handouts"):
        here, tasks = tmp_path / folder, []
        (here / ".venv").mkdir(parents=True, exist_ok=True)
        files = {
            "requirements.txt": "./a.whl",
            "versions.txt": "",
            "a.whl": wheel,
            ".venv/py": "",
        }
        for name, text in files.items():
            (here / name).write_text(text, "utf-8")
        monkeypatch.setattr(start, "HERE", here)
        monkeypatch.setattr(start, "PYTHON", here / ".venv" / "py")
        monkeypatch.setattr(start, "INSTALLED", here / ".venv" / "installed")
        monkeypatch.setattr(start, "run", lambda task, *_: tasks.append(task))
        start.install()
        return tasks

    return install


def test_the_handouts_install_again_only_when_they_have_changed(install):
    first = install("old")
    assert first[0] == "make an environment" and not install("old")
    assert install("new") == first[1:]


def test_a_path_too_long_for_windows_is_refused_with_advice(install, monkeypatch, tmp_path):
    monkeypatch.setattr(start, "paths_are_limited", lambda: True)
    monkeypatch.setattr(start, "LONGEST_FOLDER", len(str(tmp_path / "short")))
    with pytest.raises(SystemExit, match="too long for Windows.*Move it"):
        install("new", folder="longer")
    assert install("new", folder="short")
