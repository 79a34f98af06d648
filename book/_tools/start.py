"""Install what the handouts in this folder need, and open them in JupyterLab.

Everything is installed in the folder .venv beside this file. Delete that folder to remove it.
It is brought up to date whenever the handouts are. Any arguments are passed to JupyterLab.
"""

import contextlib
import hashlib
import os
import subprocess
import sys
from pathlib import Path

OLDEST_PYTHON = (3, 11)
HERE = Path(__file__).resolve().parent
ENVIRONMENT = HERE / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
INSTALLED = ENVIRONMENT / "installed"
# Windows may limit a path to 259 characters, and JupyterLab's deepest file leaves us these.
LONGEST_FOLDER = 97

KEEP_YOUR_WORK = (
    "Unpacking handouts again overwrites the notebooks that have the same names. To keep your "
    'work, choose "Save Notebook As" from the "File" menu, and give it a name of your own.'
)


def run(task: str, *command: object) -> None:
    """Run a command in this folder, and stop with a plain message if it fails."""
    print(f"Starting to {task}.", flush=True)
    if subprocess.run([str(word) for word in command], cwd=HERE).returncode:
        sys.exit(f"Could not {task}: see the reason above. Then run this command again.")


def paths_are_limited() -> bool:
    """Tell whether this is Windows, with its long paths switched off."""
    if sys.platform != "win32":
        return False
    import ctypes

    enabled = getattr(ctypes.windll.ntdll, "RtlAreLongPathsEnabled", None)
    return not (enabled and enabled() & 0xFF)  # it returns one byte


def install() -> None:
    """Install the packages, unless just these ones are installed already."""
    lines = (HERE / "requirements.txt").read_text("utf-8").splitlines()
    wheel = next(line for line in lines if line.endswith(".whl"))
    contents = ((HERE / x).read_bytes() for x in ("requirements.txt", "versions.txt", wheel))
    edition = hashlib.sha256(b"".join(contents)).hexdigest()
    if not (INSTALLED.exists() and PYTHON.exists()):
        if len(str(HERE)) > LONGEST_FOLDER and paths_are_limited():
            sys.exit(
                f"This folder's path is too long for Windows: it may have {LONGEST_FOLDER} "
                r"characters. Move it to a place such as C:\course, and run this command there."
            )
        run("make an environment", sys.executable, "-m", "venv", "--clear", ENVIRONMENT)
    elif INSTALLED.read_text("utf-8") == edition:
        return
    pip = (PYTHON, "-m", "pip", "install")
    # A lecturer's own solver may have the same version, which pip would take for the old one.
    run("install the solver", *pip, "--force-reinstall", "--no-deps", wheel)
    run("install the other packages", *pip, "-r", "requirements.txt")
    INSTALLED.write_text(edition, "utf-8")


if __name__ == "__main__":
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("The handouts need Python {}.{} or newer.".format(*OLDEST_PYTHON))
    install()
    print(KEEP_YOUR_WORK)
    with contextlib.suppress(KeyboardInterrupt):  # the usual way to stop it
        run("run JupyterLab", PYTHON, "-m", "jupyterlab", *sys.argv[1:])
