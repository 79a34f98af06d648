"""The install step, on a stand-in for Colab: a kernel that has imported its versions."""

import json
import subprocess
import sys

import nbformat
import pack
from nbformat.v4 import new_code_cell
from notebooks import read
from other_numbers import printed
from project import ROOT, repository, wheel
from repairable.textbook._text_check import NOTICE

COLAB = {"numpy": "2.1.3", "scipy": "1.16.3", "matplotlib": "3.10.0", "pandas": "2.2.2"}
AS_ON_COLAB = f"""
import sys, types, {", ".join(COLAB)}
sys.modules["google.colab"] = types.ModuleType("google.colab")
"""
STILL_AS_ON_COLAB = f"""
from importlib import metadata
assert {{name: metadata.version(name) for name in {list(COLAB)}}} == {json.dumps(COLAB)}
"""


def test_a_notebook_and_a_handout_install_and_run_on_colabs_versions(tmp_path):
    environment, content = tmp_path / "colab", tmp_path / "content"
    subprocess.run([sys.executable, "-m", "venv", environment], check=True)
    packages = ["ipykernel", "nbclient", *(f"{name}=={x}" for name, x in COLAB.items())]
    uv = [sys.executable, "-m", "uv", "pip", "install", "--quiet", "--python", environment]
    subprocess.run([*uv, *packages], check=True)
    handouts, _ = pack.write(tmp_path)
    content.mkdir()

    def run_all(path):
        notebook, uploaded = read(path), content / path.name
        notebook.cells.insert(0, new_code_cell(AS_ON_COLAB))
        notebook.cells.append(new_code_cell(STILL_AS_ON_COLAB))
        nbformat.write(notebook, uploaded)
        command = [environment / "bin" / "jupyter-execute", "--inplace", uploaded]
        done = subprocess.run(command, cwd=content, capture_output=True, text=True)
        return done.stderr if done.returncode else "ran: " + printed(read(uploaded).cells)

    if not repository()[0]:
        assert f"Upload {wheel()} in the Files panel" in run_all(handouts / "unit.ipynb")
    (handouts / wheel()).rename(content / wheel())
    for path in (ROOT / "book" / "records.ipynb", handouts / "your_system.ipynb"):
        result = run_all(path)
        assert result.startswith("ran: ") and NOTICE not in result, result
