"""The handouts in JupyterLab: links, sliders, and a reader's own numbers."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import expect
from project import ROOT
from repairable.textbook._text_check import NOTICE
from students import PATIENCE, address_of, run_all_cells, server_options, settings_in


@pytest.fixture
def lab(browser, tmp_path):
    """Open a handout in a JupyterLab of its own."""
    folder = shutil.copytree(ROOT / "_build" / "downloads" / "handouts", tmp_path / "handouts")
    with subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *server_options()],
        cwd=folder,
        env=os.environ | settings_in(tmp_path),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as server:
        page = browser.new_page()
        try:
            address, token = address_of(server)
            page.set_default_timeout(PATIENCE)
            page.route(lambda url: not url.startswith(address), lambda route: route.abort())

            def open_notebook(name):
                page.goto(f"{address}/lab/tree/{name}?token={token}")
                page.get_by_text("| Idle").wait_for()
                return page

            yield open_notebook
        finally:
            page.close()
            server.terminate()
            server.communicate()


def scrolled_to(page, target):
    """Scroll down until JupyterLab, which draws only the cells in view, has drawn a target."""
    for _ in range(200):
        if target.count():
            target.first.scroll_into_view_if_needed()
            return target.first
        page.locator(".jp-WindowedPanel-outer:visible").evaluate("x => x.scrollTop += 600")
        page.wait_for_timeout(100)
    raise AssertionError(f"{target} is not in the notebook")


def test_links_and_citations_reach_their_sections(lab):
    page = lab("your_system.ipynb")
    expect(page.locator(".jp-Notebook h1")).to_contain_text("10. Model your own system")
    for words, heading in [
        ("frequencies and rewards", "How often the system fails"),
        ("Table 10.4", "Check it roughly by hand"),
    ]:
        page.locator(".lm-TabBar-tab", has_text="your_system.ipynb").first.click()
        scrolled_to(page, page.get_by_role("link", name=words, exact=True)).click()
        section = page.locator(".jp-NotebookPanel:visible :is(h2, h3)", has_text=heading)
        expect(section).to_be_in_viewport(timeout=PATIENCE)


def test_a_reader_changes_a_number_and_runs_all(lab):
    page = lab("your_system.ipynb")
    line = scrolled_to(page, page.locator(".cm-line", has_text="pump_life = 2000"))
    line.click()
    page.keyboard.press("Home")
    page.keyboard.type("pump_life = 2100  # ")
    run_all_cells(page)
    expect(page.locator(".jp-OutputArea [data-mime-type$='stderr']")).to_have_count(0)
    page.locator(".jp-WindowedPanel-outer:visible").evaluate("x => x.scrollTop = 0")
    scrolled_to(page, page.get_by_text(NOTICE))
    result = scrolled_to(page, page.locator(".jp-OutputArea", has_text="hours for each outage"))
    expect(result).to_contain_text(re.compile(r"^\s*5\.\d+ hours down"))
    expect(result).not_to_contain_text("5.89")


def test_a_slider_takes_the_arrow_keys(lab):
    page = lab("maintenance.ipynb")
    run_all_cells(page)
    page.locator(".jp-WindowedPanel-outer:visible").evaluate("x => x.scrollTop = 0")
    slider = scrolled_to(page, page.locator("repairable-sliders input"))
    slider.click()
    start = int(slider.input_value())
    for key, step in [("ArrowLeft", -1), ("ArrowRight", 0), ("ArrowDown", -1), ("ArrowUp", 0)]:
        page.keyboard.press(key)
        expect(slider).to_have_value(str(start + step))
