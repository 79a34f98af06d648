"""The pins install without a compiler on every Python and platform that the README names.

uv resolves them. pip reads markers for the Python that runs it, whatever target it is given.
"""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import pytest
from project import ROOT

PYTHONS = ["3.11.0", "3.12.0", "3.13.0", "3.14.0", "3.15.0"]
PLATFORMS = {
    "Linux": "x86_64-manylinux_2_28",
    "Intel macOS": "x86_64-apple-darwin",
    "Apple silicon": "aarch64-apple-darwin",
    "Windows": "x86_64-pc-windows-msvc",
    "Debian 12": "x86_64-manylinux_2_36",
}
ATTEMPTS = 2  # one of the many requests to the index is sometimes lost
DEBIAN = ("3.11.2", "Debian 12")
TARGETS = [DEBIAN, *product(PYTHONS, ["Linux", "Intel macOS", "Apple silicon", "Windows"])]


def resolve(python, platform, *requirements):
    command = [
        *(sys.executable, "-m", "uv", "pip", "compile", "--python", sys.executable),
        *("--python-version", python, "--python-platform", PLATFORMS[platform]),
        *("--only-binary", ":all:", *requirements),
    ]
    for _ in range(ATTEMPTS):
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
        if "Failed to fetch" not in done.stderr:
            break
    return done


@pytest.fixture(scope="module")
def resolutions(request):
    """Start every selected target, several at a time: each mostly waits for the network."""
    targets = [
        (test.callspec.params["python"], test.callspec.params["platform"])
        for test in request.session.items
        if "resolutions" in test.fixturenames
    ]
    with ThreadPoolExecutor(6) as pool:
        yield {target: pool.submit(resolve, *target, "requirements.txt") for target in targets}


@pytest.mark.parametrize(("python", "platform"), TARGETS)
def test_the_books_pins_resolve_to_wheels(python, platform, resolutions):
    done = resolutions[python, platform].result()
    assert done.returncode == 0, done.stderr


def test_the_tools_resolve_with_them_on_debian():
    # autograd-gamma, which reliability needs, is pure Python but is published only as source.
    files = ["requirements.txt", "tests/requirements.txt"]
    done = resolve(*DEBIAN, *files, "--no-binary", "autograd-gamma")
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("target", "pin", "reason"),
    [
        (DEBIAN, "soupsieve==4.1.5", "Python>=3.11.5"),
        (("3.11.0", "Intel macOS"), "argon2-cffi-bindings==26.2.0", "no usable wheels"),
        (("3.15.0", "Linux"), "numpy==2.4.6", "no usable wheels"),
    ],
    ids=["Python too old", "no wheel for the platform", "no wheel for the Python"],
)
def test_a_pin_that_would_not_install_is_refused(target, pin, reason, tmp_path):
    file = tmp_path / "requirements.txt"
    file.write_text(pin)
    done = resolve(*target, file)
    assert done.returncode and reason in " ".join(done.stderr.split()), done.stderr
