"""Drives the console as a person would, and checks every screen that it is asked to look at."""

import os
import re
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

WIDE, PHONE = {"width": 1280, "height": 800}, {"width": 360, "height": 720}
COLLECTIONS = {"ds": "datasets", "fit": "fits", "ev": "evaluations", "opt": "optimizations", "aud": "audits"}
COLLECTIONS |= {"eff": "effects"}
PATIENCE = int(os.environ.get("BROWSER_PATIENCE", 240_000))
CLIPPED_LABELS = """[...document.querySelectorAll(".chart text")].filter((text) => {
  const [own, whole] = [text, text.closest("svg")].map((node) => node.getBoundingClientRect());
  return own.left < whole.left - 3 || own.right > whole.right + 3;
}).map((text) => text.textContent)"""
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

    def look(self, name, shows_json=False):
        page = self.page
        for size, label in ((PHONE, "narrow"), (WIDE, "wide")):
            page.set_viewport_size(size)
            # Plots are drawn again at their new width.
            page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
            assert page.evaluate("document.documentElement.scrollWidth") <= size["width"], name
            if folder := os.environ.get("SCREENSHOTS"):
                page.screenshot(path=Path(folder, f"{name}-{label}.png"), full_page=True, caret="initial")
        found = (
            Axe()
            .run(page, options={"resultTypes": ["violations"], "iframes": False, "preload": False})
            .response["violations"]
        )
        assert [(v["id"], v["nodes"][0]["html"]) for v in found if v["impact"] in ("serious", "critical")] == []
        assert page.evaluate(CLIPPED_LABELS) == []
        assert shows_json or not re.search(r"\b(undefined|NaN|null)\b|\[object|`", page.locator("body").inner_text())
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

    def ask(self, question):
        self.page.get_by_role("link", name=question).click()

    def unfold(self, *titles):
        for title in titles:
            self.page.locator("summary", has_text=title).first.evaluate("summary => summary.parentNode.open = true")

    def fill(self, **by_label):
        for label, text in by_label.items():
            self.field(label).fill(text)

    def submit(self, button):
        """Presses it, and waits until the page that it leads to has its result. Gives the id of that."""
        before = self.page.url
        self.press(button)
        expect(self.page).not_to_have_url(before)
        expect(self.page.locator("summary", has_text="The request that made this")).to_be_visible()
        expect(self.page.get_by_role("progressbar")).to_have_count(0)
        return self.id

    def open(self, resource, below=""):
        kind = COLLECTIONS[resource["id"].split("_")[0]]
        self.page.goto(f"{self.url}/app#/{kind}/{resource['id']}{below}")
        return self

    def text_of(self, selector):
        return self.page.locator(selector).first.inner_text()

    def drop(self, table, name="study.csv"):
        files = self.page.evaluate_handle(
            "([text, name]) => { const t = new DataTransfer(); t.items.add(new File([text], name)); return t }",
            [table if isinstance(table, str) else table.write_csv(), name],
        )
        self.page.locator(".drop:visible").first.dispatch_event("drop", {"dataTransfer": files})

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
