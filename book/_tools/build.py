"""Run every notebook and build the site, or the PDF. A warning is an error."""

import argparse
import os
import shutil
import subprocess
import sys

from project import BUILD, ROOT

PDF = BUILD / "latex" / "repairable-systems.pdf"
JUPYTER_BOOK = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
# Without --all, a change in lib/ would not rerun the notebooks.
OPTIONS = ["--all", "--warningiserror", "--nitpick", "--keep-going", "--quiet"]

TEX_PROGRAMS = ["latexmk", "xelatex", "xindy", "kpsewhich"]
TEX_FILES = ["tabulary.sty", "FreeSerif.otf", "tgtermes.sty"]
LATEXMK = ["latexmk", "-pdf", "-dvi-", "-ps-", "-quiet", "-halt-on-error"]
INDEX = {"XINDYOPTS": "-L english -C utf8 -M sphinx.xdy"}  # as in Sphinx's own Makefile
NO_TEX = (
    "The PDF needs LaTeX. Install TeX Live, or on Debian or Ubuntu run: sudo apt-get install "
    "latexmk texlive-xetex texlive-latex-extra texlive-latex-recommended "
    "texlive-fonts-recommended fonts-freefont-otf xindy tex-gyre"
)


def has_latex() -> bool:
    """Tell whether the programs, packages and fonts for the PDF are installed."""
    return all(map(shutil.which, TEX_PROGRAMS)) and not any(
        subprocess.run(["kpsewhich", file], capture_output=True).returncode
        for file in TEX_FILES
    )


def build(builder: str) -> None:
    """Build from nothing, so that no page outlives its source."""
    for folder in (builder, ".doctrees"):
        shutil.rmtree(BUILD / folder, ignore_errors=True)
    command = [*JUPYTER_BOOK, "build", ".", *OPTIONS, "--builder", builder]
    subprocess.run(command, cwd=ROOT, check=True)


def main() -> None:
    """Build what the command line asks for, and say where it is."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pdf", action="store_true", help="build the PDF, which needs LaTeX")
    pdf = parser.parse_args().pdf
    if pdf and not has_latex():
        sys.exit(NO_TEX)
    try:
        build("latex" if pdf else "html")
        if pdf:
            subprocess.run(
                [*LATEXMK, PDF.stem], cwd=PDF.parent, env=os.environ | INDEX, check=True
            )
    except subprocess.CalledProcessError:
        sys.exit("The build failed, for the reason above.")
    print(f"Open {(PDF if pdf else BUILD / 'html' / 'index.html').as_uri()}")


if __name__ == "__main__":
    main()
