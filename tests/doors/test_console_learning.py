import pytest

from tests.support.client import KNOWN_MODELS, simulated
from tests.support.console import Console


@pytest.fixture
def console(browser, sqlite_server):
    opened = Console(browser, sqlite_server.url)
    yield opened
    opened.page.context.close()


def test_the_largest_gap_bounds_the_rates_that_are_shown(console, embedded):
    fit = embedded.fit(simulated(1000), **KNOWN_MODELS)
    console.page.goto(f"{console.url}/#/fits/{fit['id']}")
    console.sees("the search will assume that the outcome should be high")
    console.choose(**{"Kind of policy": "A weighted sum", "Treat evenly by": "g"})
    console.field("Largest gap").fill("0.01")
    console.press("Learn")
    console.sees("the highest and lowest rates are 1.0 percentage points apart")
    console.sees("The search assumed that the outcome should be high")
    rows = console.page.get_by_role("group", name="Treatment rates by “g”").get_by_role("row").all_inner_texts()
    women, men = (float(row.split()[-1].removesuffix("%")) for row in rows[1:])
    assert abs(women - men) <= 1.11
    console.look("largest-gap")
