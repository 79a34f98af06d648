"""Run commands as a user would, in a copy of the project if they may change it."""

import os
import shutil
import subprocess
import sys

from project import ROOT


def run(*command, folder=None, library=None, check=True):
    env = os.environ | ({"PYTHONPATH": str(library)} if library else {})
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=env, capture_output=True, text=True
    )
    assert not (check and done.returncode), done.stdout + done.stderr
    return done


def python(*arguments, **options):
    return run(sys.executable, *arguments, **options)


def copy_project(folder):
    left_out = shutil.ignore_patterns(".*", "_build", "__pycache__")
    return shutil.copytree(ROOT, folder, ignore=left_out)
