"""Whole jobs, from a file to a decision, with a look at every screen on the way."""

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
from tests.support.client import KNOWN_MODELS, NHEFS, Client, simulated
from tests.support.panels import as_wide, with_competing
from tests.support.survival import followed

MARKUP = {"x": "<img src=x onerror=alert(1)>", "z": 'it\'s "$(z)" & <b>', "g": "</select><script>alert(2)</script>"}
LONG_ARM = "<i>a visit at home from a nurse of the district, with a follow-up call</i>"
EFFECT, CURVE, LEARN = "What does the treatment do?", "What if more or fewer were treated?", "Whom should we treat?"


def test_the_example_from_upload_to_scores_with_a_key_behind_a_prefix(guarded, open_console):
    console = open_console(f"{guarded.url}/tools/odds", key="wrong")
    console.sees("That key was not accepted")
    console.look("key")
    console.field("API key").fill("team-key")
    console.page.keyboard.press("Enter")
    console.sees("Nothing yet")
    console.look("home-empty")
    console.press("Try the NHEFS example")
    console.sees("1 if they had quit smoking by 1982")
    console.look("dataset")
    console.submit("Fit")
    console.sees("1,566 of 1,629 rows")
    console.look("fit")

    console.ask(CURVE)
    console.choose(**{"Subgroups by": "age"})
    console.unfold("Hidden confounding")
    console.field("Allow for a hidden confounder").check()
    console.look("curve-form")
    console.submit("Evaluate")
    console.sees("alike in all groups")
    console.sees("Adjusted for “sex”, “race”, “age”")
    expect(console.page.get_by_role("row", name="Current practice").first).to_contain_text("2.64")
    console.look("evaluation")
    report = console.saved("Save report").read_text()
    assert f'<p id="finding">{console.text_of(".finding > p")}</p>' in report

    console.follow("Fit of “qsmk” and “wt82_71”")
    console.ask(LEARN)
    console.sees("the search will make “wt82_71” as high as it can")
    console.press("Untick all")
    console.tick("It may read", "age", "wt71")
    console.fill(Budget="40%")
    console.field("Treat evenly by").first.select_option("sex")
    console.choose(**{"Try other values of": "The share who may be treated"})
    console.fill(**{"The other values": "20, 30"})
    console.press("Learn")
    assert "“20” is not a share" in console.error_beside(console.field("The other values"))
    console.look("learn-error")
    console.fill(**{"The other values": "20%, 0.3"})
    console.submit("Learn")
    console.sees("The held-out change at each value")
    console.look("optimization")

    console.drop(pl.read_csv(NHEFS).drop("age", "sex"), "new.csv")
    console.press("Score")
    lacking = console.error_beside(console.field("Drop a table of new people here, or choose one"))
    assert all(f"“{name}”" in lacking for name in pl.read_csv(NHEFS).columns)
    console.drop(pl.read_csv(NHEFS).head(20), "new.csv")
    console.submit("Score")
    console.page.reload()
    console.sees("Put the rows in another order")
    assert pl.read_csv(console.saved("Save as CSV")).select("probability", "treat").shape == (20, 2)
    console.unfold("The request that made this")
    console.look("scores")
    assert "$ODDSHIFT_KEY" in console.snippet("curl") and "team-key" not in console.snippet("curl")

    console.page.get_by_role("link", name="Oddshift").click()
    console.press("Try the NHEFS example")
    console.sees("Fits of this table")
    console.page.get_by_role("link", name="Oddshift").click()
    expect(console.page.get_by_role("row")).to_have_count(6)
    console.look("home")
    console.press("Delete nhefs.csv")
    console.sees("This also deletes 1 fit, 1 evaluation and 1 learned policy")
    console.look("delete")
    console.page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    expect(console.page.get_by_role("row")).to_have_count(2)
    assert Client(guarded.url, "team-key").get("/v1/fits").json()["items"] == []


def test_three_arms_with_long_names_full_of_markup(console, embedded, tmp_path):
    table = campaign(600).select("x", "z", "g", pl.col("a").replace("visit", LONG_ARM), "y").rename(MARKUP)
    console.page.goto(console.url)
    console.drop(table, "<u>arms.csv")
    console.submit("Upload")
    console.choose(Treatment="a", Outcome="y", **{"Better is": "Higher"})
    console.tick("Covariates", *MARKUP.values())
    console.look("arms-dataset")
    fit = {"id": console.submit("Fit")}

    console.ask(EFFECT)
    effects = embedded.get(f"/v1/evaluations/{console.submit('Evaluate')}").json()
    assert effects["baseline"] == {"type": "static_arm", "arm": "none"}
    console.look("arms-effect")
    console.submit("Ask it of those who were treated")
    console.sees("the mean of “y” among the treated")

    console.open(fit, "/curve").choose(**{"Arm whose odds change": LONG_ARM})
    console.fill(**{"Multipliers of the odds": "1,5; 2,5; 4"})
    console.sees("Read as 1.5, 2.5 and 4.")
    console.submit("Evaluate")
    console.choose(**{"Subgroups by": MARKUP["z"]})
    asked = embedded.get(f"/v1/evaluations/{console.submit('Evaluate')}").json()
    assert [policy["arms"] for policy in asked["policies"]] == [{LONG_ARM: delta} for delta in (1.5, 2.5, 4)]
    console.look("arms-evaluation")
    assert console.page.get_by_role("group", name="Shares of the arms").bounding_box()["height"] < 300

    options = {"capture_output": True, "text": True, "cwd": tmp_path, "env": os.environ | {"NO_PROXY": "127.0.0.1"}}
    by_curl = subprocess.run(["sh", "-c", console.snippet("curl")], **options)
    assert json.loads(by_curl.stdout)["results"] == asked["results"], by_curl.stderr

    console.open(fit, "/learn").choose(**{"The budget caps": "The mean cost for each person"})
    console.unfold("Value net of costs")
    console.fill(**{"Depth of the tree": "1"})
    console.fill(Budget="1", **{"Price of “call”": "1", f"Price of “{LONG_ARM}”": "3", "Cost of “call”": "0,1"})
    console.choose(**{"Treat evenly by": MARKUP["g"]})
    learned = embedded.get(f"/v1/optimizations/{console.submit('Learn')}").json()
    assert (learned["constraints"][0]["cost"], learned["cost"]) == ({"call": 1, LONG_ARM: 3}, {"call": 0.1})
    console.sees("the mean of “y” net of costs")
    console.look("arms-optimization")
    by_curl = subprocess.run(["sh", "-c", console.snippet("curl")], **options)
    assert json.loads(by_curl.stdout)["result"]["held_out"] == learned["result"]["held_out"]
    by_python = subprocess.run([sys.executable, "-c", console.snippet("Python")], **options)
    assert console.text_of(".finding > p") in by_python.stdout and "held_out" in by_python.stdout, by_python.stderr

    console.drop(table.head(5))
    console.fill(**{"Column of ids": MARKUP["g"]})
    console.submit("Score")
    console.sees(f"Chance of “{LONG_ARM}”")
    console.look("arms-scores")
    assert console.page.locator("main :is(img, i, u, script)").count() == 0


def test_a_study_over_time_by_keyboard(console):
    keys, table = console.page.keyboard, long_table("visits", 300, 3, True, 0)

    def tab_to(control, *pressed):
        control.wait_for()
        for _ in range(60):
            if control.evaluate("node => node === document.activeElement"):
                return [keys.press(key) for key in pressed]
            keys.press("Tab")
        raise AssertionError("out of the keyboard's reach")

    def button(name):
        return console.page.get_by_role("button", name=name, exact=True)

    console.page.goto(console.url)
    with console.page.expect_file_chooser() as chooser:
        tab_to(console.field("Drop a table here, or choose one"), "Enter")
    chooser.value.set_files({"name": "visits.csv", "mimeType": "text/csv", "buffer": table.write_csv().encode()})
    tab_to(button("Upload"), "Enter")
    steps = [("Treatment", ["ArrowDown"] * 5), ("Outcome", "y"), ("Better is", "L")]
    steps += [("People are followed over several periods", " "), ("Subject", "i"), ("Time", "t")]
    for label, pressed in [*steps, ("Outcome over time", ["End"]), ("marker", " ")]:
        tab_to(console.field(label).first, *pressed)
    console.look("time-dataset")
    tab_to(button("Fit"), "Enter")
    console.sees("This cannot be asked of a study over time")
    console.look("time-fit")
    tab_to(console.page.get_by_role("link", name=CURVE), "Enter")
    tab_to(button("Evaluate"), "Enter")
    console.sees("The dotted line is current practice")
    console.sees("the risk of “y” by the last period")
    console.look("time-evaluation")


@pytest.mark.parametrize(
    ("name", "factor", "tick"), [("millions", 1e7, "−2,000,000"), ("millionths", 1e-6, "−0.0000002")]
)
def test_outcomes_of_any_size_have_whole_labels(console, embedded, name, factor, tick):
    table = simulated(1000).with_columns(pl.col("y", "m0", "m1") * factor)
    fit = embedded.fit(table, **KNOWN_MODELS)
    console.open(embedded.evaluate(fit, deltas=[0.1, 0.5, 2, 10], by="g"))
    expect(console.page.locator(".chart").first.locator("text", has_text=tick)).to_have_count(1)
    console.look(name)


def test_the_files_are_served_under_a_strict_policy(guarded):
    front = httpx.get(f"{guarded.url}/", headers={"Accept": "text/html"}, follow_redirects=True)
    policy = front.headers["Content-Security-Policy"]
    assert front.url.path == "/tools/odds/app" and "default-src 'none'" in policy and "unsafe" not in policy
    assert "script-src 'self';" in httpx.get(f"{guarded.url}/app/report.html").headers["Content-Security-Policy"]
    assert httpx.get(f"{guarded.url}/app/", follow_redirects=True).text == front.text
    assert httpx.get(f"{guarded.url}/app/nhefs.csv").content == NHEFS.read_bytes()
    assert httpx.get(f"{guarded.url}/app/..%2Freports%2Ftemplates%2Fbase.html").status_code == 404


def test_a_time_to_an_event_from_the_warning_to_the_curves(console, embedded):
    table = followed(600).with_columns(y=pl.col("y").replace_strict({0: "alive", 1: "relapse", 2: "died"}))
    console.open(embedded.upload(table)).choose(Treatment="a", Outcome="y", **{"Outcome level that counts": "relapse"})
    console.tick("Covariates", "x1", "x2")
    console.submit("Fit")
    console.page.get_by_role("link", name="Change to “Follow-up time").click()
    console.fill(Horizon="50")
    console.tick("Competing events", "died")
    console.press("Fit")
    assert "the longest follow-up is 6" in console.error_beside(console.field("Horizon"))
    console.look("survival-form")
    console.fill(Horizon="5")
    console.submit("Fit")
    console.sees(f"was read as {(table['y'] == 'relapse').sum()} events (“relapse”)")
    console.ask("What if more or fewer were treated?")
    console.submit("Evaluate")
    expect(console.page.get_by_label("Risks", exact=True).get_by_role("row")).to_have_count(21)
    console.look("survival-evaluation")


def test_a_wide_table_is_studied_by_its_shared_names(console, embedded):
    console.open(embedded.upload(as_wide(with_competing(300, 3))))
    console.field("People are followed over several periods").check()
    console.field("The table is wide, with one row for each person").check()
    console.choose(Treatment="a", Outcome="y", **{"Outcome over time": "The risk of a first 1"})
    console.choose(**{"Outcome level that counts": "1"})
    console.tick("Competing events", "2")
    console.tick("Covariates", "age", "marker")
    console.sees("Period 2: “marker2”, “a2” and “y2”")
    console.look("wide-form")
    asked = embedded.get(f"/v1/fits/{console.submit('Fit')}").json()["over_time"]
    assert (asked["columns"]["y"], asked["competing"]) == (["y1", "y2", "y3"], ["2"])
    console.ask("What if more or fewer were treated?")
    console.submit("Evaluate")
    console.sees("Over time")
