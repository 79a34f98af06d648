"""The project's settings, each read from the one file that sets it."""

import re
import tomllib
from pathlib import Path
from typing import Any

import yaml

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "_build"


def version() -> str:
    """Return the version of the book and its solver."""
    return tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]


def wheel() -> str:
    """Return the file name of the solver's wheel."""
    return f"repairable-{version()}-py3-none-any.whl"


def pins() -> list[str]:
    """List the exact versions that reproduce the book."""
    return [x for x in (ROOT / "requirements.txt").read_text("utf-8").splitlines() if "==" in x]


def pinned(package: str) -> str:
    """Return a package's name, with its version if the book has just one for it."""
    exact = (x for x in pins() if re.fullmatch(rf"{package}==[\w.]+", x, re.I))
    return next(exact, package)


def _settings(root: Path) -> Any:
    return yaml.safe_load((root / "_config.yml").read_text("utf-8"))


def repository(root: Path = ROOT) -> tuple[str, str]:
    """Return the repository's address, which may be empty, and its branch."""
    settings = _settings(root)["repository"]
    url = (settings["url"] or "").rstrip("/").removesuffix(".git")
    if url and not re.fullmatch(r"https://github\.com/[\w.-]+/[\w.-]+", url):
        raise ValueError(f"repository.url must be https://github.com/OWNER/NAME, not {url!r}")
    return url, settings["branch"]


def site(root: Path = ROOT) -> str:
    """Return the site's address: `html.baseurl`, or the repository's pages, or else nothing."""
    if address := _settings(root).get("html", {}).get("baseurl"):
        return address.rstrip("/") + "/"
    return re.sub(r"github\.com/(.+)/(.+)", r"\1.github.io/\2/", repository(root)[0])
