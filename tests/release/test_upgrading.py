"""Someone who has an earlier version gets the new one."""

import sys
import sysconfig

import pack
import pytest
from commands import python, run
from hatchling.builders.wheel import WheelBuilder
from packaging.version import Version
from project import ROOT, version
from releases import COURSE, RELEASES, check_out, version_of


def build_wheel(source, folder):
    (wheel,) = WheelBuilder(str(source)).build(directory=str(folder), versions=["standard"])
    return wheel


def package_in(folder):
    files = (x for x in folder.rglob("*") if x.is_file() and "__pycache__" not in x.parts)
    return {file.relative_to(folder): file.read_bytes() for file in files}


def require_new_version(package, new_version, released):
    if package_in(package) != package_in(released):
        assert Version(new_version) > Version(version_of(RELEASES[-1])), (
            "the package has changed since the last release, so raise the version in "
            "pyproject.toml, or pip will keep the old one"
        )


def test_a_changed_package_has_a_higher_version(tmp_path):
    released = check_out(RELEASES[-1], tmp_path) / "lib"
    require_new_version(ROOT / "lib", version(), released)


def test_a_changed_package_with_the_old_version_fails(tmp_path):
    released, edited = (check_out(RELEASES[-1], tmp_path / x) / "lib" for x in "ab")
    require_new_version(edited, version_of(RELEASES[-1]), released)
    (edited / "repairable" / "new.py").touch()
    with pytest.raises(AssertionError, match="raise the version"):
        require_new_version(edited, version_of(RELEASES[-1]), released)


def installed_in(environment):
    (package,) = environment.glob("lib/python*/site-packages/repairable")
    return package_in(package)


@pytest.mark.parametrize("release", RELEASES)
def test_the_new_wheel_replaces_an_old_one(release, tmp_path):
    python("-m", "venv", "--without-pip", environment := tmp_path / "environment")
    pip = [sys.executable, "-m", "pip", "--python", environment, "install", "--no-deps"]
    for source in (check_out(release, tmp_path / "old"), ROOT):
        run(*pip, build_wheel(source, tmp_path))
        assert installed_in(environment) == package_in(source / "lib" / "repairable")


def test_newer_handouts_install_their_solver_and_leave_a_students_own_files(tmp_path):
    # The environment as the course's start.py left it, with our libraries to save a download.
    environment = tmp_path / "student" / "handouts" / ".venv"
    python("-m", "venv", environment)
    old = build_wheel(check_out(COURSE, tmp_path / "old"), environment.parent)
    run(environment / "bin" / "python", "-m", "pip", "install", "--no-deps", old)
    (packages,) = environment.glob("lib/python*/site-packages")
    (packages / "ours.pth").write_text(sysconfig.get_path("purelib"), "utf-8")
    (environment / "installed").touch()
    (work := environment.parent / "my unit.ipynb").write_text("my work", "utf-8")

    _, handouts = pack.write(tmp_path)
    python("-m", "zipfile", "-e", handouts, ".", folder=tmp_path / "student")
    first, second = (
        python(environment.parent / "start.py", "--version").stdout for _ in range(2)
    )
    assert installed_in(environment) == package_in(ROOT / "lib" / "repairable")
    assert "install the solver" in first and "install the solver" not in second
    assert "To keep your work" in second and work.read_text("utf-8") == "my work"
