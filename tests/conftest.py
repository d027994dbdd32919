import os
import shutil
import sys

import pytest
from hypothesis import settings
from playwright.sync_api import sync_playwright

from tests.support.client import NHEFS, NHEFS_STUDY, Client, simulated
from tests.support.processes import PUBLIC_DATA, ROOT, Oddshift, Postgres, postgres_binaries

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
Oddshift.starts_quickly = sys.platform == "linux"

# What `make test` runs, on SQLite alone: the statistics, the readers, and every route through a real server.
QUICK = (
    "estimation/",
    "nuisance/",
    "tables/",
    "learning/test_holdout.py",
    "learning/test_search.py",
    "learning/test_surface.py",
    "agreements/test_support.py",
    "api/test_arms.py",
    "api/test_conventions.py",
    "api/test_datasets.py",
    "api/test_evaluations.py",
    "api/test_fits.py",
    "api/test_scores.py",
    "api/test_uploads.py",
    "deploy/test_released_names.py",
    "doors/test_client.py",
    "jobs/test_side_by_side.py",
    "reports/test_pages.py",
    "storage/test_digests.py",
    "storage/test_model_files.py",
)


# .ci/run has no time for these files. Run one by hand when you change what it tests.
THOROUGH = (
    "api/test_defended_policies.py",
    "api/test_fit_cases.py",
    "api/test_long_evaluations.py",
    "api/test_one_time_cases.py",
    "api/test_optimizations.py",
    "api/test_panel_layouts.py",
    "api/test_panel_trials.py",
    "api/test_reference_figures.py",
    "console/test_journeys.py",
    "console/test_same_request.py",
    "console/test_surroundings.py",
    "deploy/test_compose.py",
    "docs/test_manual.py",
    "doors/test_analyze.py",
    "doors/test_client_surroundings.py",
    "jobs/test_cluster.py",
    "jobs/test_interrupted_uploads.py",
    "jobs/test_shard_steps.py",
    "jobs/test_sharing.py",
    "reports/test_browser.py",
    "reports/test_hard_studies.py",
    "reports/test_headlines.py",
    "storage/test_backup.py",
    "storage/test_slow_bucket.py",
)
# These try each of their tests on many like cases. .ci/run has time for one case in so many.
SAMPLED = {"agreements/test_agreements.py": 4, "agreements/test_shards.py": 6, "api/test_exports.py": 4}
# The tests of routes that run on both databases get one turn in so many on PostgreSQL.
SAMPLED_ON_POSTGRES = 3


def mark_thorough(items):
    """Each test of a sampled file starts from another case, so that between them they cover every one."""
    cases = {}
    for item in items:
        cases.setdefault((item.path.relative_to(ROOT / "tests").as_posix(), item.originalname), []).append(item)
    for turn, ((path, _), own) in enumerate(cases.items()):
        step = min(SAMPLED.get(path, 1), len(own))
        for place, item in enumerate(own):
            is_repeat = "server" in item.fixturenames and "postgres" in item.name and turn % SAMPLED_ON_POSTGRES
            if path in THOROUGH or (place + turn) % step or is_repeat:
                item.add_marker("thorough")


def is_quick(item):
    is_listed = item.path.relative_to(ROOT / "tests").as_posix().startswith(QUICK)
    return is_listed and "postgres" not in item.name and "postgres" not in item.fixturenames


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Marks the suites. The slowest folders go first, so that no process is left working alone at the end."""
    for item in filter(is_quick, items):
        item.add_marker("quick")
    mark_thorough(items)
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
        reason = f"{name} is absent: see Public data in docs/development.md"
        if not PUBLIC_DATA.is_dir():
            pytest.skip(reason)
        skip_unless((PUBLIC_DATA / name).exists(), reason)
        return PUBLIC_DATA / name

    return find


@pytest.fixture(scope="module")
def browser():
    skip_unless(chromium := shutil.which("chromium"), "chromium is not on PATH")
    with sync_playwright() as playwright:
        # Playwright turns off the cache by which Back shows a page as it was left. People's browsers have it on.
        options = {"args": ["--disable-background-networking"], "ignore_default_args": ["--disable-back-forward-cache"]}
        yield playwright.chromium.launch(executable_path=chromium, **options)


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
