import pytest

from tests.support.client import KNOWN_MODELS, simulated
from tests.support.console import Console
from tests.support.processes import Oddshift


@pytest.fixture(scope="session")
def guarded(tmp_path_factory):
    """A server with keys, behind a prefix. Each key has a workspace of its own."""
    keys = ",".join(f"{name}:{name}-key" for name in ("team", "leaver", "lists", "example"))
    with Oddshift(tmp_path_factory.mktemp("guarded"), api_keys=keys, root_path="/tools/odds") as server:
        yield server


@pytest.fixture
def open_console(browser):
    opened = []

    def visit(url, place="", key=None):
        opened.append(console := Console(browser, url))
        console.page.goto(f"{url}/{place}")
        if key:
            console.field("API key").fill(key)
            console.page.keyboard.press("Enter")
        return console

    yield visit
    for console in opened:
        console.page.context.close()


@pytest.fixture
def console(browser, sqlite_server):
    opened = Console(browser, sqlite_server.url)
    yield opened
    opened.page.context.close()
    assert opened.faults == []


@pytest.fixture(scope="session")
def quick_fit(embedded):
    return embedded.fit(simulated(1000), higher_is_better=True, **KNOWN_MODELS)
