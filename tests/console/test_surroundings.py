"""Signing out, printing, a network that drops, and another browser."""

import re
import shutil
from io import BytesIO

from playwright.sync_api import expect
from pypdf import PdfReader

from tests.support.client import KNOWN_MODELS, MEDIUM_MODEL, Client, simulated
from tests.support.firefox import firefox
from tests.support.processes import wait_until


def pages_in(pdf):
    return len(PdfReader(BytesIO(pdf)).pages)


def test_back_after_forgetting_the_key_asks_for_it(guarded, open_console):
    api = Client(guarded.url, "leaver-key")
    evaluation = api.evaluate(api.fit(simulated(), **KNOWN_MODELS), deltas=[2])
    console = open_console(f"{guarded.url}/tools/odds", f"app#/evaluations/{evaluation['id']}", key="leaver-key")
    page = console.page
    console.sees("Odds × 2")
    page.evaluate("addEventListener('pageshow', () => sessionStorage.restored = document.body.innerText)")
    console.follow("Open report")
    console.sees("Warnings")
    console.follow("← Back to the result")
    console.press("Forget key")
    console.sees("This server needs a key")
    for place in ("report.html", "app#"):
        page.evaluate("history.back()")
        expect(page).to_have_url(re.compile(place))
        console.sees("This server needs a key")
        assert "Odds ×" not in page.locator("body").inner_text()
    # This shows that the first page did come out of the cache, and was blank when it did.
    assert "Odds ×" not in page.evaluate("sessionStorage.restored")


def test_an_open_report_prints_whole(console, embedded, quick_fit):
    evaluation = embedded.evaluate(quick_fit, deltas=[0.5, 2, 5], by="g")
    console.page.goto(f"{console.url}/v1/evaluations/{evaluation['id']}/report")
    alone = pages_in(console.page.pdf())
    console.open(evaluation).follow("Open report")
    expect(console.page.locator("header")).to_have_css("border-left-width", "5px")
    console.look("report", shows_json=True)
    assert pages_in(console.page.pdf()) == alone > 1


def test_a_page_recovers_by_itself_when_the_network_returns(console, embedded):
    fit = embedded.try_fit(simulated(3000), propensity_model=MEDIUM_MODEL, outcome_model=MEDIUM_MODEL).json()
    page, refused = console.page, []

    def refuse_for_a_while(route):
        refused.append(route.request.url)
        # Seven tries span more than seven seconds.
        return route.abort() if len(refused) < 7 else route.continue_()

    page.route(f"**/fits/{fit['id']}*", refuse_for_a_while)
    console.open(fit).sees("The server cannot be reached. Trying again")
    console.sees("What do you want to know?")
    expect(page.locator("#reconnecting")).to_be_empty()


def test_firefox_drops_fits_saves_and_prints(sqlite_server, tmp_path, require):
    require(program := shutil.which("firefox-esr") or shutil.which("firefox"), "Firefox is not on PATH")
    with firefox(program, tmp_path) as browser:
        browser.go(f"{sqlite_server.url}/app")
        browser.drop(simulated(300).select("x", "z", "a", "y").write_csv(), "study.csv")
        browser.click("Upload")
        browser.choose("Outcome", "y")
        browser.click("Tick all")
        browser.click("Fit")
        browser.click("What if more or fewer were treated?")
        browser.click("Evaluate")
        browser.sees("Odds × 10")
        browser.sees("Adjusted for “x” and “z”")
        browser.click("Save report")
        wait_until(lambda: any("</html>" in file.read_text() for file in browser.downloads.glob("ev_*.html")), 240)
        browser.click("Open report")
        browser.sees("Warnings")
        assert pages_in(browser.pdf()) > 1
