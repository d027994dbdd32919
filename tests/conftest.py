import os
import shutil
import sys

import pytest
from hypothesis import settings
from playwright.sync_api import sync_playwright

from tests.support.client import NHEFS, NHEFS_STUDY, Client, simulated
from tests.support.processes import PUBLIC_DATA, Oddshift, Postgres, postgres_binaries

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
Oddshift.starts_quickly = sys.platform == "linux"


def pytest_collection_modifyitems(items):
    """The slowest folders go first, so that no process is left working alone at the end."""
    items.sort(key=lambda item: item.path.parent.name not in ("jobs", "storage"))


def skip_unless(available, reason):
    """CI installs everything, so there a missing tool is a failure."""
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def require():
    return skip_unless


@pytest.fixture(scope="session")
def public_file():
    def find(name):
        if not (PUBLIC_DATA / name).exists():
            pytest.skip(f"{name} is absent: see Public data in docs/development.md")
        return PUBLIC_DATA / name

    return find


@pytest.fixture(scope="module")
def browser():
    skip_unless(chromium := shutil.which("chromium"), "chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])


@pytest.fixture(scope="session")
def postgres():
    skip_unless(postgres_binaries(), "PostgreSQL is not installed, so only SQLite is tested")
    with Postgres() as cluster:
        yield cluster


@pytest.fixture(scope="session")
def sqlite_server(tmp_path_factory):
    server = Oddshift(tmp_path_factory.mktemp("sqlite"))
    server.starts_quickly = False
    with server:
        yield server


@pytest.fixture(scope="session")
def postgres_server(tmp_path_factory, postgres):
    with Oddshift(tmp_path_factory.mktemp("postgres"), database_url=postgres.new_database()) as server:
        yield server


@pytest.fixture(scope="session", params=["sqlite", "postgres"])
def server(request):
    return request.getfixturevalue(f"{request.param}_server")


@pytest.fixture(scope="session")
def api(server):
    """A client of a real server, once on each database."""
    with Client(server.url) as client:
        yield client


@pytest.fixture(scope="session")
def embedded(sqlite_server):
    """A client of the SQLite server alone, for slow tests in which the database plays no part."""
    with Client(sqlite_server.url) as client:
        yield client


@pytest.fixture(scope="session")
def fit(api):
    return api.fit(simulated())


@pytest.fixture(scope="session")
def nhefs_fit(api):
    return api.fit(NHEFS, **NHEFS_STUDY)
