"""Numbers, links and formulas, as the browser shows them."""

import re
from io import BytesIO

import numpy as np
import pytest
from matplotlib.image import imread
from notebooks import read
from numbering import SHOWN, chapters, citations, cited, defined

PHONE = 390
each_chapter = pytest.mark.parametrize("path", chapters(), ids=lambda path: path.stem)

# What an element calls itself: "(2.4)", "Figure 2.1" or "Table 2.1".
OWN_NUMBER = (
    "x => x?.querySelector('.eqno, .caption-number')?.textContent.replace('#', '').trim()"
)


@each_chapter
def test_the_page_shows_the_numbers_that_the_notebook_has(visit, path):
    page = visit(f"book/{path.stem}.html", typeset=False)
    typed = defined(read(path))
    assert len(typed) == page.locator("article :is(.eqno, .caption-number)").count() > 0
    for kind, number in typed:
        shown = page.locator(f"#{kind.lower()}-{number.replace('.', '-')}").evaluate(OWN_NUMBER)
        assert shown == (f"({number})" if kind == "Equation" else f"{kind} {number}")


@each_chapter
def test_every_cited_number_is_a_link_to_the_thing_with_that_number(visit, path):
    page = visit(f"book/{path.stem}.html", typeset=False)
    links = page.locator("article a.reference.internal").evaluate_all(
        f"""async links => {{
            const pages = {{}}, found = [];
            for (const a of links) {{
                pages[a.pathname] ??= new DOMParser().parseFromString(
                    await (await fetch(a.pathname)).text(), 'text/html');
                const target = pages[a.pathname].getElementById(a.hash.slice(1));
                found.push([a.textContent, ({OWN_NUMBER})(target)]);
            }}
            return found }}"""
    )
    linked = [(text, target) for text, target in links if SHOWN.fullmatch(text)]
    assert linked and all(text == target for text, target in linked)
    text = "\n\n".join(x.source for x in read(path).cells if x.cell_type == "markdown")
    assert [cited(SHOWN.fullmatch(x)) for x, _ in linked] == citations(text)


@each_chapter
def test_on_a_phone_only_a_matrix_scrolls(visit, path):
    page = visit(f"book/{path.stem}.html", PHONE)
    page.evaluate("document.querySelectorAll('article details').forEach(d => d.open = true)")
    too_wide = page.locator("article div.math").evaluate_all(
        """blocks => blocks.filter(block => [block, block.querySelector('mjx-container')]
            .some(x => x.scrollWidth > x.clientWidth + 1))
        .map(block => MathJax.startup.document.getMathItemsWithin(block)[0].math)"""
    )
    assert not [latex for latex in too_wide if not re.search(r"\\begin\{pmatrix\}", latex)]
    assert too_wide or path.stem != "yang"  # its matrix E cannot fit, so the test sees widths

    column = page.locator("article.bd-article").bounding_box()["width"]
    inline = page.locator("article span.math mjx-math").evaluate_all(
        "formulas => formulas.map(x => x.getBoundingClientRect().width)"
    )
    assert all(width <= column for width in inline)


@pytest.mark.parametrize(
    ("name", "selector"),
    [
        ("yang", "div.math mjx-container"),
        ("yang", ".cell_input pre"),
        ("findings", ".pst-scrollable-table-container"),
    ],
)
def test_what_scrolls_has_a_shadow_at_its_edge(visit, name, selector):
    page = visit(f"book/{name}.html", PHONE)
    boxes = page.locator(f"article {selector}:visible").all()

    def shaded(scrolling):
        scrolls = "x => x.scrollWidth > x.clientWidth + 40"
        fits = "x => x.scrollWidth == x.clientWidth"
        box = next(x for x in boxes if x.evaluate(scrolls if scrolling else fits))
        pixels = imread(BytesIO(box.screenshot()))[:, :, :3].mean(axis=2)
        return np.median(pixels) - np.median(pixels[:, -3]) > 0.15

    assert shaded(scrolling=True) and not shaded(scrolling=False)
