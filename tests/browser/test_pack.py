"""A student who has only the site and Python."""

import os
import re
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

from numbering import chapters
from students import PATIENCE, address_of, run_all_cells, server_options, settings_in

PAGE = "book/running.html"


def download(page, pattern, folder):
    link = page.locator(f"article a.download[href$='{pattern}']").first
    with page.expect_download() as started:
        link.click()
    file = folder / started.value.suggested_filename
    started.value.save_as(file)
    return file


def test_the_site_offers_the_wheel(visit, tmp_path):
    wheel = download(visit(PAGE), ".whl", tmp_path)
    assert re.fullmatch(r"repairable-[\d.]+-py3-none-any\.whl", wheel.name)
    assert "repairable/textbook/_self_check.py" in zipfile.ZipFile(wheel).namelist()


def test_two_commands_open_the_handouts_in_an_empty_folder(visit, browser, tmp_path):
    page, folder = visit(PAGE), tmp_path / "my course"
    folder.mkdir()
    download(page, "handouts.zip", folder)
    unpack, start = map(str.split, page.locator("article pre").first.inner_text().splitlines())
    assert unpack[0] == start[0] == "python"

    # The Python that made this environment, which has none of the book's packages.
    python = Path(sys.executable).resolve()
    settings = settings_in(tmp_path)
    paths = os.environ["PATH"].split(os.pathsep)
    settings["PATH"] = os.pathsep.join(x for x in paths if not x.startswith(sys.prefix))
    where = {"cwd": folder, "env": os.environ | settings, "text": True}
    subprocess.run([python, *unpack[1:]], check=True, **where)
    with subprocess.Popen(
        [python, *start[1:], *server_options()],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,
        **where,
    ) as server:
        try:
            work_through_chapter_1(browser, *address_of(server))
        finally:
            os.killpg(server.pid, signal.SIGTERM)

    # The one chapter that needs more than the solver runs there too.
    jupyter = folder / "handouts" / ".venv" / "bin" / "jupyter"
    subprocess.run([jupyter, "execute", "handouts/records.ipynb"], check=True, **where)


def work_through_chapter_1(browser, address, token):
    page = browser.new_page()
    page.set_default_timeout(PATIENCE)
    page.route(lambda url: not url.startswith(address), lambda route: route.abort())
    page.goto(f"{address}/lab?token={token}")
    page.locator(".jp-DirListing-item", has_text=chapters()[0].name).dblclick()
    page.get_by_text("| Idle").wait_for()
    run_all_cells(page)
    page.close()
