import os
from unittest import mock

# On a new machine this builds the font cache, which a notebook would announce as an output.
import matplotlib.font_manager  # noqa: F401
import pytest
from repairable.textbook._text_check import STRICT

# Notebook kernels inherit these. A progress bar would be an output that differs between
# runs, and tests already run side by side.
os.environ["TQDM_DISABLE"] = "1"
os.environ.setdefault("OMP_NUM_THREADS", "1")

# These import peers, which `make test` lacks.
collect_ignore = ["tests/storm.py", "tests/their_plants.py"]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    """Start nbval's kernels with strict checks. Other tests' kernels are like a reader's."""
    with mock.patch.dict(os.environ, {STRICT: "1"} if item.path.suffix == ".ipynb" else {}):
        return (yield)
