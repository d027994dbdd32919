"""Takes the README's picture of the console. Needs the development environment and Chromium."""

import shutil

from playwright.sync_api import sync_playwright

from benchmarks.harness import FIGURES
from benchmarks.service import warm_server
from tests.support.client import NHEFS, NHEFS_STUDY

if __name__ == "__main__":
    with warm_server() as (server, api), sync_playwright() as playwright:
        dataset = api.post("/v1/datasets", params={"name": NHEFS.name}, content=NHEFS.read_bytes()).json()
        evaluation = api.evaluate(api.fit(dataset, **NHEFS_STUDY), deltas=[0.2, 0.5, 1, 2, 5])
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 1200, "height": 1025})
        page.goto(f"{server.url}/app#/evaluations/{evaluation['id']}")
        page.wait_for_selector(".chart")
        page.wait_for_timeout(500)
        page.screenshot(path=FIGURES / "console.png")
