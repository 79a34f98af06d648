"""Links to sections, which JupyterLab and Sphinx spell in different ways.

The pages are stored with JupyterLab's spelling, ``primer.ipynb#The-generator``, and the build
turns it into Sphinx's, ``#the-generator``. An author may type either.
"""

import re
from collections.abc import Mapping
from urllib.parse import quote, unquote

from prose import CODE, blanked, rewritten

HEADING = re.compile(r"^#+ (.+)", re.M)
SECTION_LINK = re.compile(r"\]\((?P<page>[\w-]+\.(?:ipynb|md))?#(?P<anchor>[^\s()]+)\)")


def headings(text: str) -> list[re.Match[str]]:
    """Find the headings of a Markdown text, and not the comments in its code."""
    free = blanked(text, CODE)
    return [match for match in HEADING.finditer(text) if free[match.start()] == "#"]


def in_jupyter(heading: str) -> str:
    """Return the anchor that JupyterLab gives a heading, which keeps its capitals."""
    return quote(re.sub(r"[*`]", "", heading.strip()).replace(" ", "-"), safe=":,?'")


def in_sphinx(anchor: str) -> str:
    """Return the anchor on the site, from either spelling. A title loses its number."""
    return re.sub(r"^\d+\.-|[^\w-]", "", unquote(anchor).lower())


def for_jupyter(text: str, page: str, anchors: Mapping[str, list[str]]) -> str:
    """Spell the links of a page for JupyterLab, given the anchors of every page."""

    def respelt(link: re.Match[str]) -> str:
        target = link["page"] or page
        for anchor in anchors.get(target, []):
            if in_sphinx(anchor) == in_sphinx(link["anchor"]):
                return f"]({link['page'] or ''}#{anchor})"
        raise ValueError(
            f"{page} links to {target}#{link['anchor']}, but there is no such heading. "
            "Write the heading after the #, with a hyphen for each space."
        )

    return rewritten(text, SECTION_LINK, respelt)


def for_sphinx(text: str) -> str:
    """Spell the links of a page for the site."""
    return rewritten(
        text, SECTION_LINK, lambda link: f"]({link['page'] or ''}#{in_sphinx(link['anchor'])})"
    )
