"""Start JupyterLab and work in it, as a student would."""

import os
import re

from playwright.sync_api import expect

PATIENCE = 180_000  # milliseconds


def settings_in(folder):
    return {f"JUPYTER_{x}_DIR": str(folder / x) for x in ("CONFIG", "DATA", "RUNTIME")}


def server_options():
    options = ["--no-browser", "--ip=127.0.0.1", *["--allow-root"] * (os.geteuid() == 0)]
    return [*options, "--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]


def address_of(server):
    printed = ""
    for line in server.stdout:
        printed += line
        if found := re.search(r"(http://127\.0\.0\.1:\d+)/lab\?token=(\w+)", line):
            return found.groups()
    raise AssertionError(printed)


def run_all_cells(page):
    """Run a handout to its end, where a self-check finds no answer."""
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
    blank = page.locator(".jp-OutputArea", has_text="not answered yet").last
    expect(blank).to_be_attached(timeout=PATIENCE)
