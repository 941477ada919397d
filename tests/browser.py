"""A page in headless Chromium, which must raise no error and make no request."""

import os
import re
import shutil
from contextlib import ExitStack, contextmanager

import pandas as pd
import pytest


@contextmanager
def chromium():
    """No workflow can run in this process while it is open, since both want an event loop."""
    names = ("chromium", "chromium-browser", "google-chrome")
    program = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("Chromium is not on the PATH; set CHROMIUM to its program")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=["--disable-quic"])
        yield browser
        browser.close()


@contextmanager
def open_page(path, width=1200, height=800, browser=None, **options):
    """In a `browser` that is open already, or else in one of its own."""
    with ExitStack() as stack:
        page = (browser or stack.enter_context(chromium())).new_page(
            viewport={"width": width, "height": height}, offline=True, **options
        )
        stack.callback(page.close)
        errors, requests = [], []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        yield page
    assert not errors
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]


def printed_pages(page, paper):
    return len(re.findall(rb"/Type /Page\b", page.pdf(format=paper)))


def unfolded(page):
    """All its text, with every fold open."""
    page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
    return page.inner_text("main")


def downloaded(page, name):
    with page.expect_download() as download:
        page.locator(f"a[download='{name}']").click()
    return pd.read_csv(download.value.path(), dtype={"period": str})


def rows_of(table):
    """The cells of each row, its headings included."""
    return table.evaluate("t => [...t.rows].map(r => [...r.cells].map(c => c.textContent.trim()))")


def cut_off(page):
    """Whatever scrolls sideways, or reaches beyond the screen."""
    return page.evaluate(
        """[document.documentElement, ...document.querySelectorAll('.scroll, figure, img, td')]
        .filter(e => e.scrollWidth > e.clientWidth + 1 && !e.matches('td')
                     || e.getBoundingClientRect().right > innerWidth + 1)
        .map(e => e.outerHTML.slice(0, 80))"""
    )


def as_printed(page):
    """The briefing on A4 less its margins: the millimetres of text that do not fit, and the
    least share of its width that any chart keeps."""
    page.set_viewport_size({"width": 703, "height": 1039})
    page.emulate_media(media="print")
    over = page.evaluate("(m => m.scrollHeight - m.clientHeight)(document.querySelector('main'))")
    kept = page.evaluate(
        "[...document.images].map(i => i.height / i.width * i.naturalWidth / i.naturalHeight)"
    )
    return over * 25.4 / 96, min(kept, default=1)
