"""Drives the validation report in headless Chromium. STOPLINE_REPORT names its folder, and it must show QuantLib."""

import json
import os
import shutil
import threading
from collections.abc import Iterator
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from playwright.sync_api import Page, expect, sync_playwright

FOLDER = Path(os.environ["STOPLINE_REPORT"])
STUDIES = (
    (Path(__file__).parents[1] / "validation" / "studies.jsonl")
    .read_text("utf-8")
    .splitlines()
)


@pytest.fixture
def page() -> Iterator[Page]:
    """The report's first page. Afterwards, the pages must have logged no error and asked for nothing but themselves."""
    chromium = shutil.which("chromium")
    assert chromium, "chromium is not on the PATH"
    server = ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=FOLDER)
    )
    threading.Thread(target=server.serve_forever, daemon=True).start()
    site = f"http://127.0.0.1:{server.server_port}/"
    requests: set[str] = set()
    errors: list[str] = []
    with server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=["--disable-gpu", "--disable-quic"]
        )
        opened = browser.new_page(viewport={"width": 1400, "height": 900})
        opened.on("request", lambda request: requests.add(request.url.split("#")[0]))
        opened.on("console", lambda message: errors.append(message.text))
        opened.goto(site + "index.html")
        yield opened
        server.shutdown()
    assert not errors
    assert requests <= {site + "index.html", site + "speed.html"}


def test_the_matrix_counts_every_check(page: Page) -> None:
    count = sum(map(int, page.locator("#matrix td.holds").all_inner_texts()))
    assert count == len(json.loads((FOLDER / "results.json").read_text("utf-8"))) > 0
    expect(page.locator("h1")).to_contain_text(f"{count} of {count} checks hold")


def test_a_table_s_link_leads_to_its_rows(page: Page) -> None:
    page.locator("#matrix a").first.click()
    expect(page.locator("#t0")).to_be_in_viewport()
    details = page.locator("#t0 ~ details").first
    expect(details.locator("table")).to_be_hidden()
    details.locator("summary").click()
    checks = int(details.locator("summary").inner_text().split()[0])
    expect(details.locator("tr:visible")).to_have_count(checks + 1)


def test_an_erratum_opens_to_its_witnesses(page: Page) -> None:
    details = page.locator("details", has_text="Witnesses").first
    details.locator("summary").click()
    expect(details.locator("td:visible", has_text="±").first).to_contain_text(" by ")


def test_every_picture_is_drawn_and_fits_the_page(page: Page) -> None:
    pictures = page.locator("svg").all()
    assert len(pictures) > len(STUDIES)
    for picture in pictures:
        box = picture.bounding_box()
        assert box and box["height"] > 300 and box["x"] + box["width"] <= 1400
        assert picture.locator("polyline, circle, rect").count() > 20


def test_the_page_of_speed_shows_every_study_and_the_peer(page: Page) -> None:
    page.get_by_role("link", name="time against accuracy").click()
    expect(page.locator("h2")).to_have_text(
        [json.loads(study)["id"] for study in STUDIES]
    )
    heston = page.locator(".beside").nth(1)
    expect(heston.locator("svg")).to_contain_text("QuantLib")
    expect(heston.locator("table")).to_contain_text("FdHestonVanillaEngine")
    page.get_by_role("link", name="The validation report").click()
    expect(page.locator("#matrix")).to_be_visible()
