"""Serve the built site under a sub-path on this machine, and open it in Chromium."""

import os
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import sync_playwright
from project import ROOT


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    (folder / "course").symlink_to(ROOT / "_build" / "html")
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(QuietHandler, directory=folder)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/course/"
        server.shutdown()


@pytest.fixture(scope="session")
def browser():
    path = (
        os.environ.get("CHROMIUM")
        or shutil.which("chromium")
        or shutil.which("chromium-browser")
    )
    if not path:
        pytest.fail("install Chromium (apt-get install chromium), or set CHROMIUM to its path")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser, site):
    """Open a page. Any outside request, missing file or script error fails the test."""
    context, faults = browser.new_context(), []

    def refuse(route):
        faults.append(f"outside the site: {route.request.url}")
        route.abort()

    def open_page(name, width=1280, typeset=True):
        page = context.new_page()
        if not typeset:  # which takes most of the time
            page.route("**/tex-chtml.js", lambda route: route.fulfill(body=""))
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(site + name)
        page.evaluate(
            "async () => { await window.MathJax?.startup?.promise; await document.fonts.ready }"
        )
        return page

    context.route(lambda url: not url.startswith(site), refuse)
    context.on("weberror", lambda error: faults.append(str(error.error)))
    context.on("response", lambda r: r.status >= 400 and faults.append(f"{r.status}: {r.url}"))
    yield open_page
    context.close()
    assert not faults
