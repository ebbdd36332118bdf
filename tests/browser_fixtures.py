"""Fixtures for pages in real Chromium. conftest.py offers them to every test."""

import json

import pytest

PHONE = {"width": 390, "height": 760}
UNDRAWN = """[...document.querySelectorAll("[data-chart]")]
    .filter((plot) => !plot.querySelector(".point, .js-line")).map((plot) => plot.ariaLabel)"""
OVERFLOWING_LISTS = """[...document.querySelectorAll(".scroll:has(.curves)")]
    .filter((list) => list.scrollWidth > list.clientWidth).length"""


@pytest.fixture
def visit(chromium, spawn):
    """Gives a signed-in page. Any console error, or a request to another origin, fails the test."""
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    problems = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)

        def start(*flags):
            server = json.loads(spawn("serve", "--port", 0, "--control", "--json", *flags).stdout.readline())
            context = browser.new_context(base_url=server["url"])
            context.set_default_timeout(60_000)
            context.on("console", lambda message: message.type == "error" and problems.append(message.text))
            context.on("weberror", lambda error: problems.append(error.error))
            context.on("request", lambda request: request.url.startswith(server["url"]) or problems.append(request.url))
            page = context.new_page()
            page.goto(f"/login?token={server['token']}")
            return page

        yield start
        browser.close()
    assert problems == []


@pytest.fixture
def look():
    """Opens a page on a phone, waits until every chart is drawn, and gives their titles."""

    def at(page, path):
        page.set_viewport_size(PHONE)
        assert page.goto(path).ok
        page.locator("[data-chart]:not(:has(.main-svg))").first.wait_for(state="detached")
        assert page.evaluate(UNDRAWN) == []
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
        assert page.evaluate(OVERFLOWING_LISTS) == 0  # the flags are in the last column
        return page.locator(".chart h3").all_text_contents()

    return at
