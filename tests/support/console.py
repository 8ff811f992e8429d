"""The console in a real browser."""

import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.services import ADMIN

expect.set_options(timeout=180_000)


class Console:
    """A page that notes every error, and every request that is not for its own service."""

    def __init__(self, page):
        self.page, self.errors, self.elsewhere, self.home = page, [], [], "file:"
        page.set_default_timeout(180_000)
        page.on("console", lambda message: self.errors.extend([message.text] * (message.type == "error")))
        page.on("pageerror", lambda error: self.errors.append(error.stack))
        page.on("dialog", lambda dialog: dialog.accept() if dialog.type == "confirm" else self.errors.append("dialog"))
        page.route("**", self._only_home)

    def _only_home(self, route):
        if route.request.url.startswith((self.home, "blob:", "file:")):
            route.fallback()
        else:
            self.elsewhere.append(route.request.url)
            route.abort()

    def sign_in(self, server, key=ADMIN):
        self.home = server.url
        self.page.goto(server.url)
        self.page.get_by_label("API key").fill(key)
        self.press("Sign in")

    def press(self, name, within=None):
        (within or self.page).get_by_role("button", name=name, exact=True).click()

    def go(self, view):
        self.page.locator("nav").get_by_text(view).click()
        expect(self.page.locator("nav [aria-current]")).to_have_text(view)
        self.settled()

    def load(self, example):
        self.go("Start")
        self.press("Load", self.page.locator(f".example:has(h3:has-text('{example}'))"))
        expect(self.page.locator(".example")).to_have_count(0)

    def sees(self, text):
        expect(self.page.locator("main").get_by_text(text).first).to_be_visible()

    def forgive(self, status):
        """The browser logs a refused request as an error. Just one was expected."""
        assert [str(status) in error for error in self.errors] == [True]
        self.errors.clear()

    def report(self, folder):
        """Downloads the shown run's report, and returns its address."""
        with self.page.expect_download() as download:
            self.press("Download report")
        download.value.save_as(folder / "report.html")
        return (folder / "report.html").as_uri()

    def settled(self):
        expect(self.page.locator("[aria-busy], .plot:not(:has(.main-svg)), button:disabled")).to_have_count(0)

    def look(self, name):
        """Nothing may stick out sideways. With GASGRID_SCREENSHOTS set, pictures go to that folder."""
        folder = os.environ.get("GASGRID_SCREENSHOTS")
        for width, height in [(1920, 1080)] * bool(folder) + [(1366, 768)]:
            self.page.set_viewport_size({"width": width, "height": height})
            self.settled()
            self.page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth", timeout=20_000)
            if folder:
                self.page.wait_for_timeout(1500)
                self.page.screenshot(path=Path(folder, f"{name}-{width}.png"), full_page=True)


@pytest.fixture
def console(start):
    """It asks for `start` so that it closes before the services do."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        found = Console(browser.new_page(viewport={"width": 1366, "height": 768}))
        yield found
        browser.close()
    assert (found.errors, found.elsewhere) == ([], [])
