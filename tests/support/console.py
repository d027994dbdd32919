"""Drives the console as a person would, and checks every screen that it is asked to look at."""

import os
import re
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

WIDE, PHONE = {"width": 1200, "height": 800}, {"width": 360, "height": 720}
PATIENCE = 240_000
expect.set_options(timeout=PATIENCE)


class Console:
    """Set SCREENSHOTS to a folder to keep a picture of each screen."""

    def __init__(self, browser, url):
        self.url, self.faults = url, []
        self.page = browser.new_context(viewport=WIDE).new_page()
        self.page.set_default_timeout(PATIENCE)
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("dialog", lambda dialog: self.faults.append(f"a script ran: {dialog.message}"))
        self.page.on("console", self._note)
        self.page.on("request", self._keep_local)
        # The browser hands over its file dialog only some time after the first listener asks for it.
        self.page.on("filechooser", lambda _: None)

    def _note(self, message):
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            self.faults.append(message.text)

    def _keep_local(self, request):
        if not request.url.startswith((self.url, "blob:", "data:")):
            self.faults.append(f"outside request: {request.url}")

    def look(self, name):
        page = self.page
        for size, label in ((PHONE, "narrow"), (WIDE, "wide")):
            page.set_viewport_size(size)
            assert page.evaluate("document.documentElement.scrollWidth") <= size["width"], name
            if folder := os.environ.get("SCREENSHOTS"):
                page.screenshot(path=Path(folder, f"{name}-{label}.png"), full_page=True, caret="initial")
        found = (
            Axe()
            .run(page, options={"resultTypes": ["violations"], "iframes": False, "preload": False})
            .response["violations"]
        )
        assert [(v["id"], v["nodes"][0]["html"]) for v in found if v["impact"] in ("serious", "critical")] == []
        assert not re.search(r"\b(undefined|NaN|null)\b|\[object", page.locator("body").inner_text())
        assert self.faults == []

    def sees(self, text):
        expect(self.page.get_by_text(text).first).to_be_visible()

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def choose(self, **by_label):
        for label, choice in by_label.items():
            self.field(label).select_option(label=choice)

    def tick(self, legend, *names):
        for name in names:
            self.page.get_by_role("group", name=legend, exact=True).get_by_label(name, exact=True).check()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def follow(self, name):
        self.page.get_by_role("link", name=name, exact=True).click()

    def drop(self, table, name="study.csv"):
        files = self.page.evaluate_handle(
            "([text, name]) => { const t = new DataTransfer(); t.items.add(new File([text], name)); return t }",
            [table if isinstance(table, str) else table.write_csv(), name],
        )
        self.page.locator(".drop").dispatch_event("drop", {"dataTransfer": files})

    def error_beside(self, control):
        expect(control).to_have_attribute("aria-invalid", "true")
        expect(control).to_be_focused()
        return self.page.locator(f"#{control.get_attribute('aria-describedby').split()[-1]}").inner_text()

    def saved(self, button):
        with self.page.expect_download() as download:
            self.press(button)
        return Path(download.value.path())

    def snippet(self, language):
        return self.page.locator(f"pre[data-language={language}]").text_content()

    @property
    def id(self):
        return re.search(r"#/\w+/(\w+)", self.page.url)[1]
