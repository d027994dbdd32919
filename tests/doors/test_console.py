import json
import os
import subprocess
import sys

import httpx
import polars as pl
import pytest
from playwright.sync_api import expect

from benchmarks.panel_designs import long_table
from tests.support.campaign import campaign
from tests.support.client import KNOWN_MODELS, NHEFS, SLOW_MODEL, Client, simulated
from tests.support.console import Console
from tests.support.processes import Oddshift

MARKUP = {"x": "<img src=x onerror=alert(1)>", "z": 'it\'s "$(z)" & <b>', "g": "</select><script>alert(2)</script>"}


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with Oddshift(
        tmp_path_factory.mktemp("guarded"), api_keys="team:key,other:empty", root_path="/tools/odds"
    ) as server:
        yield server


@pytest.fixture
def open_console(browser):
    opened = []

    def visit(url, place=""):
        opened.append(console := Console(browser, url))
        console.page.goto(f"{url}/{place}")
        return console

    yield visit
    for console in opened:
        console.page.context.close()


def enter_key(console, key):
    console.field("API key").fill(key)
    console.page.keyboard.press("Enter")


def test_the_example_from_upload_to_scores_with_a_key_behind_a_prefix(guarded, open_console):
    console = open_console(f"{guarded.url}/tools/odds")
    enter_key(console, "wrong")
    console.sees("That key was not accepted")
    console.look("key")
    enter_key(console, "key")
    console.sees("Nothing yet")
    console.look("home-empty")
    console.press("Try the NHEFS example")
    console.sees("1,629")
    console.sees("How it was read")
    console.look("dataset")
    console.press("Fit")
    console.sees("1,566")
    console.look("fit")
    console.choose(**{"Subgroups by": "age"})
    console.page.get_by_text("Hidden confounding").first.click()
    console.field("Allow for a hidden confounder").first.check()
    console.press("Evaluate")
    console.sees("alike in all groups")
    expect(console.page.get_by_role("row", name="Current practice").first).to_contain_text("2.64")
    console.look("evaluation")

    address = console.page.url
    assert "<svg" in console.saved("Save report").read_text()
    console.follow("Open report")
    expect(console.page.frame_locator("iframe").locator("header")).to_have_css("border-left-width", "5px")
    console.look("report")
    console.follow("← Back to the result")
    expect(console.page).to_have_url(address)
    console.follow("Fit")
    console.press("Untick all")
    console.tick("It may read", "age", "wt71")
    console.field("Budget").fill("0.4")
    console.choose(**{"Treat evenly by": "sex"})
    console.field("Largest gap").fill("-1")
    console.field("Frontier").fill("0.2, 0.3")
    console.press("Learn")
    assert "greater than or equal to 0" in console.error_beside(console.field("Largest gap"))
    console.look("fit-error")
    console.field("Largest gap").fill("0.03")
    console.press("Learn")
    console.sees("The held-out change at each bound")
    console.look("optimization")

    console.drop(pl.read_csv(NHEFS).drop("age"), "new.csv")
    console.press("Score")
    assert "'age'" in console.error_beside(console.field("Drop a table of new people here, or choose one"))
    console.drop(pl.read_csv(NHEFS).head(20), "new.csv")
    console.field("Seed").fill("1")
    console.press("Score")
    console.sees("Treated under the policy")
    console.page.reload()
    assert pl.read_csv(console.saved("Save as CSV")).select("probability", "treat").shape == (20, 2)
    console.page.get_by_text("The request that made this").click()
    console.look("scores")
    assert "$ODDSHIFT_KEY" in console.snippet("curl") and "Bearer key" not in console.snippet("curl")

    console.page.get_by_role("link", name="Oddshift").click()
    expect(console.page.get_by_role("row")).to_have_count(6)
    console.look("home")
    console.field("Find").fill("table nhefs")
    console.press("Delete Table: nhefs.csv")
    console.look("delete")
    console.page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    console.sees("Nothing was found")
    assert Client(guarded.url, "key").get("/v1/fits").json()["items"] == []
    console.press("Forget key")
    console.sees("This server needs a key")


def test_three_arms_and_names_full_of_markup(sqlite_server, embedded, open_console, tmp_path):
    table = campaign(600).select("x", "z", "g", pl.col("a").replace("visit", "<i>visit</i>"), "y").rename(MARKUP)
    console = open_console(sqlite_server.url)
    console.drop(table, "<u>arms.csv")
    console.choose(Treatment="a", Outcome="y")
    console.tick("Covariates", *MARKUP.values())
    console.look("arms-dataset")
    console.press("Fit")
    console.sees("“<i>visit</i>”")
    console.choose(**{"Arm whose odds change": "<i>visit</i>", "Subgroups by": MARKUP["z"]})
    console.press("Evaluate")
    console.sees("“<i>visit</i>” × 2")
    console.look("arms-evaluation")

    asked = embedded.get(f"/v1/evaluations/{console.id}").json()
    options = {"capture_output": True, "text": True, "cwd": tmp_path, "env": os.environ | {"NO_PROXY": "127.0.0.1"}}
    by_curl = subprocess.run(["sh", "-c", console.snippet("curl")], **options)
    script = f"{console.snippet('Python')}\nimport json; print(json.dumps(result.to_dict()))"
    for again in (by_curl, subprocess.run([sys.executable, "-c", script], **options)):
        assert json.loads(again.stdout)["results"] == asked["results"], again.stderr

    console.follow("Fit")
    console.choose(**{"Treat evenly by": MARKUP["g"]})
    console.press("Learn")
    console.sees("For “<i>visit</i>”")
    console.look("arms-optimization")
    console.drop(table.head(5))
    console.field("Column of ids").fill(MARKUP["g"])
    console.press("Score")
    console.sees("Chance of <i>visit</i>")
    console.look("arms-scores")
    assert console.page.locator("main :is(img, i, u, script)").count() == 0


def test_a_study_over_time_by_keyboard(sqlite_server, open_console):
    console = open_console(sqlite_server.url)
    keys, table = console.page.keyboard, long_table("visits", 300, 3, True, 0)

    def tab_to(control):
        control.wait_for()
        for _ in range(60):
            if control.evaluate("node => node === document.activeElement"):
                return
            keys.press("Tab")
        raise AssertionError("out of the keyboard's reach")

    tab_to(console.field("Drop a table here, or choose one"))
    with console.page.expect_file_chooser() as chooser:
        keys.press("Enter")
    chooser.value.set_files({"name": "visits.csv", "mimeType": "text/csv", "buffer": table.write_csv().encode()})
    steps = [("Treatment", ["ArrowDown"] * 5), ("Outcome", "y"), ("Better is", "L")]
    steps += [("People are followed over several periods, with a row for each", " "), ("Subject", "i"), ("Time", "t")]
    for label, pressed in [*steps, ("Outcome over time", ["End"]), ("marker", " ")]:
        tab_to(console.field(label).first)
        for key in pressed:
            keys.press(key)
    console.look("time-dataset")
    for button in ("Fit", "Evaluate"):
        tab_to(console.page.get_by_role("button", name=button, exact=True))
        console.look(f"time-before-{button}")
        keys.press("Enter")
    console.sees("were follow-up to end at each period")
    console.sees("as a cumulative risk; lower is better")
    console.look("time-evaluation")


def test_faults_are_shown_where_they_belong(sqlite_server, open_console):
    console = open_console(sqlite_server.url)
    console.drop("a,y\n" + "".join(f"{row % 2},{row if row else 'oops'}\n" for row in range(200)))
    assert "'oops'" in console.error_beside(console.field("Drop a table here, or choose one"))
    console.page.get_by_text("How to read it").click()
    console.field("Marks of a missing value").fill("oops")
    console.look("home-error")
    console.press("Upload")
    console.sees("How it was read")
    console.press("Fit")
    assert "Choose" in console.error_beside(console.field("Treatment"))
    console.choose(Treatment="a", Outcome="a")
    console.press("Fit")
    assert "randomised" in console.error_beside(console.page.get_by_role("group", name="Covariates", exact=True))
    console.field("Treatment was randomised, so no covariate is needed").check()
    console.press("Fit")
    assert "'a'" in console.error_beside(console.field("Outcome"))
    console.look("dataset-error")
    console.page.goto(f"{sqlite_server.url}/app#/fits/fit_0")
    console.sees("There is no fit")
    console.look("missing")


def test_the_levels_of_a_sorted_number_are_all_offered(sqlite_server, embedded, open_console):
    doses = simulated(5000).with_columns(a=pl.int_range(5000) // 1250 * 10 - 10)
    console = open_console(sqlite_server.url, f"app#/datasets/{embedded.upload(doses)['id']}")
    console.choose(Treatment="a")
    expect(console.field("Untreated level").locator("option")).to_have_text(["Choose…", "-10", "0", "10", "20"])


def test_another_question_keeps_what_the_form_cannot_set(sqlite_server, embedded, open_console):
    settings = {"baseline": {"type": "static", "treat": False}, "cost": 0.5, "level": 0.9}
    earlier = embedded.evaluate(embedded.fit(simulated(), **KNOWN_MODELS), deltas=[2], **settings)
    console = open_console(sqlite_server.url, f"app#/evaluations/{earlier['id']}")
    console.field("Multipliers of the odds").fill("3")
    console.press("Evaluate")
    console.sees("Odds × 3")
    assert embedded.get(f"/v1/evaluations/{console.id}").json().items() >= settings.items()


def test_a_fit_is_watched_and_cancelled(sqlite_server, embedded, open_console):
    fit = embedded.try_fit(simulated(20_000), propensity_model=SLOW_MODEL, outcome_model=SLOW_MODEL).json()
    try:
        console = open_console(sqlite_server.url, f"app#/fits/{fit['id']}")
        console.sees("Running")
        console.look("busy")
        console.press("Cancel")
        console.sees("This was cancelled")
        console.look("cancelled")
    finally:
        embedded.post(f"/v1/fits/{fit['id']}/cancel")


def test_the_files_are_served_under_a_strict_policy(guarded):
    front = httpx.get(f"{guarded.url}/", headers={"Accept": "text/html"}, follow_redirects=True)
    policy = front.headers["Content-Security-Policy"]
    assert front.url.path == "/tools/odds/app" and "default-src 'none'" in policy and "unsafe" not in policy
    assert httpx.get(f"{guarded.url}/app/", follow_redirects=True).text == front.text
    assert httpx.get(f"{guarded.url}/app/nhefs.csv").content == NHEFS.read_bytes()
    assert httpx.get(f"{guarded.url}/app/..%2Freports%2Ftemplates%2Fbase.html").status_code == 404
