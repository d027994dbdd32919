"""The pages in a real browser, at the width of a phone."""

import pytest

PHONE = {"width": 390, "height": 800}
PLOT_TEXT = """() => [...document.querySelectorAll("svg text")].map(text => {
    const box = text.getBoundingClientRect(), frame = text.ownerSVGElement.getBoundingClientRect();
    return {
        words: text.textContent,
        pixels: parseFloat(getComputedStyle(text).fontSize) * Math.hypot(text.getScreenCTM().a, text.getScreenCTM().b),
        inside: box.left >= frame.left - 1 && box.right <= frame.right + 1,
    };
})"""


@pytest.fixture
def visit(browser, sqlite_server):
    """Opens a path, and gives the page with a list of whatever goes wrong on it."""
    page, faults = browser.new_page(viewport=PHONE), []

    def keep_local(route):
        if route.request.url.startswith(f"{sqlite_server.url}/"):
            route.continue_()
        else:
            faults.append(f"outside request: {route.request.url}")
            route.abort()

    page.route("**/*", keep_local)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))

    def open_path(path):
        assert page.goto(sqlite_server.url + path).ok
        return page, faults

    yield open_path
    page.close()


@pytest.mark.parametrize(
    "kind",
    [
        "fit",
        "evaluation",
        "optimization",
        "frontier",
        "arms fit",
        "arms evaluation",
        "arms tree",
        "panel fit",
        "panel evaluation",
        "bounds",
        "certified",
    ],
)
def test_a_report_opens_cleanly_and_fits_a_phone(
    visit, hostile, learned, several_arms, over_time, defended, report_path, kind
):
    page, faults = visit(report_path((hostile | several_arms | over_time | defended | {"frontier": learned})[kind]))
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    texts = page.evaluate(PLOT_TEXT)
    assert texts and [text for text in texts if text["pixels"] < 11 or not text["inside"]] == []
    assert faults == []


def test_the_api_documentation_opens_cleanly(visit):
    page, faults = visit("/docs")
    page.wait_for_selector(".opblock")
    assert "/v1/evaluations" in page.inner_text("body")
    assert faults == []
