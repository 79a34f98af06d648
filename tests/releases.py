"""The released commits, as they stand in the git history."""

import io
import subprocess
import tomllib
import zipfile

from project import ROOT

FIRST_EDITION, COURSE = RELEASES = ["fd69be9", "986ae98"]


def archive(release, *paths):
    command = ["git", "-c", "core.autocrlf=false", "archive", "--format=zip", release, *paths]
    done = subprocess.run(command, cwd=ROOT, capture_output=True)
    assert not done.returncode, f"this test needs the git history back to {release}"
    return zipfile.ZipFile(io.BytesIO(done.stdout))


def check_out(release, folder):
    archive(release).extractall(folder)
    return folder


def version_of(release):
    settings = archive(release, "pyproject.toml").read("pyproject.toml").decode()
    return tomllib.loads(settings)["project"]["version"]
