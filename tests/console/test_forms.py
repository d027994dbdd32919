"""Forms keep what was chosen, and put each fault beside its field."""

import os
from datetime import date
from io import BytesIO

import polars as pl
import xlsxwriter
from playwright.sync_api import expect

from benchmarks.panel_designs import long_table
from tests.support.client import KNOWN_MODELS, SLOW_MODEL, simulated
from tests.support.kinds import ROW

TABLE = simulated().select("x", "z", "g", "a", "y")
FILE = "Drop a table here, or choose one"


def ticked(console, legend="Covariates"):
    boxes = console.page.get_by_role("group", name=legend, exact=True).locator("label:has(:checked)")
    return [text.strip() for text in boxes.all_inner_texts()]


def test_covariates_outlast_the_keyboard_a_reload_and_back(console, embedded):
    console.open(embedded.upload(TABLE)).tick("Covariates", "x", "z", "g")
    console.choose(Treatment="a")
    console.field("Outcome").focus()
    for _ in TABLE.columns:
        console.page.keyboard.press("ArrowDown")
    assert ticked(console) == ["x", "z", "g"]
    console.unfold("Models")
    console.fill(Folds="three")
    console.page.reload()
    expect(console.field("Folds")).to_have_value("three")
    console.fill(Folds="3")
    console.submit("Fit")
    console.sees("Adjusted for “x”, “z” and “g”")
    console.page.evaluate("history.back()")
    expect(console.field("Folds")).to_have_value("3")
    assert ticked(console) == ["x", "z", "g"]


def test_roles_are_suggested_but_no_covariate_is_ticked(console, embedded):
    console.open(embedded.upload(TABLE.rename({"a": "treated"}).with_columns(customer_id=1000 + 7 * ROW)))
    expect(console.field("Treatment").locator(":checked")).to_have_text("treated")
    assert ticked(console) == []
    console.choose(Outcome="y")
    console.press("Tick all")
    assert ticked(console) == ["x", "z", "g"]


def test_a_results_form_says_when_it_holds_another_question(console, embedded, quick_fit):
    console.open(embedded.evaluate(quick_fit, deltas=[2], quantiles=[0.5]))
    console.fill(**{"Multipliers of the odds": "3"})
    console.sees("This now differs from what made the result above")
    console.press("Remove Quantiles of the outcome: 0.5")
    assert embedded.get(f"/v1/evaluations/{console.submit('Evaluate')}").json()["quantiles"] == []
    console.page.evaluate("history.back()")
    expect(console.field("Multipliers of the odds")).to_have_value("2")


def test_a_cancelled_fit_is_changed_and_run_again(console, embedded):
    fit = embedded.try_fit(simulated(20_000), propensity_model=SLOW_MODEL, outcome_model=SLOW_MODEL).json()
    try:
        console.open(fit).sees("Running")
        console.look("busy")
        console.press("Cancel")
        console.sees("This was cancelled")
        console.look("cancelled")
    finally:
        embedded.post(f"/v1/fits/{fit['id']}/cancel")
    console.follow("Change and run again")
    console.sees("n estimators: 5,000")
    assert ticked(console) == ["x", "z", "g"]


def test_no_policy_leaves_the_form_filled_in(console, embedded, quick_fit):
    tight = {"policy_class": {"type": "incremental_linear", "max_odds_ratio": 1.1}, "holdout": False}
    console.open(embedded.optimize(quick_fit, constraints=[{"type": "budget", "max": 0.01}], **tight))
    console.sees("or raise “Largest multiplier”")
    console.press("Change “Limits”")
    expect(console.field("Budget")).to_be_focused()
    expect(console.field("Budget")).to_have_value("0.01")
    console.look("no-policy")


def test_a_fits_warning_on_a_result_has_a_button_that_mends_the_fit(console, embedded):
    fit = embedded.fit(simulated().with_columns(y=pl.when(ROW % 9 > 0).then("y")), **KNOWN_MODELS)
    console.open(embedded.evaluate(fit, deltas=[2]))
    console.sees("Set “Rows with no outcome” to “Are corrected for”")
    console.follow("Change to “Rows with no outcome: Are corrected for”")
    again = embedded.get(f"/v1/fits/{console.submit('Fit')}").json()
    assert (again["missing_outcome"], again["outcome_model"]) == ("weight", fit["outcome_model"])


def test_swapped_roles_and_two_clusters_are_faulted_at_their_fields(console, embedded):
    console.open(embedded.upload(TABLE)).press("Fit")
    assert "Choose" in console.error_beside(console.field("Treatment"))
    console.choose(Treatment="y", Outcome="a")
    console.press("Fit")
    assert "the wrong way round" in console.error_beside(console.field("Treatment"))
    console.choose(Treatment="a", Outcome="y")
    console.press("Fit")
    assert "randomised" in console.error_beside(console.page.get_by_role("group", name="Covariates", exact=True))
    console.tick("Covariates", "x")
    console.unfold("Codes, weights and clusters")
    console.choose(Clusters="g")
    console.press("Fit")
    assert "belongs among the covariates" in console.error_beside(console.field("Clusters"))
    console.look("dataset-error")

    console.open(embedded.upload(long_table("visits", 300, 3, False, 0))).tick("Covariates", "marker")
    console.field("People are followed over several periods").check()
    console.choose(Treatment="a", Outcome="y", Subject="time", Time="id")
    console.press("Fit")
    assert "the wrong way round" in console.error_beside(console.field("Subject"))


def test_a_limit_of_the_api_is_said_plainly(console, quick_fit):
    console.open(quick_fit, "/curve").fill(**{"Multipliers of the odds": "2, 1e-40"})
    console.press("Evaluate")
    assert console.error_beside(console.field("Multipliers of the odds")).strip() == "Give a number of at least 1e-30"


def test_a_rare_level_and_a_trials_subgroups_are_offered(console, embedded):
    table = simulated(20_000).select("g", "y", a=pl.when(ROW == 17_777).then(1).otherwise(2 * pl.col("a")))
    console.open(dataset := embedded.upload(table)).choose(Treatment="a")
    assert ticked(console, "Treated levels") == ["1", "2"]
    console.open(embedded.fit(dataset, covariates=[], treated_level=2, control_level=0), "/effect")
    expect(console.field("Subgroups by").locator("option")).to_have_text(["None", "g"])


def test_a_columns_range_is_as_the_file_has_it(console, embedded):
    table = pl.DataFrame({"big": [9_999_999, *range(9)], "day": [date(2020, 1, day) for day in range(1, 11)]})
    console.open(embedded.upload(table.with_columns(part=pl.col("big") + 0.25)))
    for text in ("0 to 9,999,999", "2020-01-01 to 2020-01-10", "0.25 to 9,999,999.25"):
        expect(console.page.get_by_role("cell", name=text).first).to_be_visible()
    console.sees("If 9999999 means “unknown”")


def test_a_refused_file_is_mended_by_a_button(console):
    console.page.goto(console.url)
    console.drop("a,y\n" + "".join(f"{row % 2},{row if row else 'oops'}\n" for row in range(200)))
    console.press("Upload")
    assert "“oops”" in console.error_beside(console.field("More marks of a missing value"))
    console.look("home-error")
    console.submit("Use “oops” and try again")
    console.sees("1 as “oops”")


def test_a_workbook_is_read_again_from_another_sheet(console):
    with xlsxwriter.Workbook(buffer := BytesIO()) as workbook:
        for name, rows in (("2023", 40), ("2024", 50)):
            TABLE.head(rows).write_excel(workbook, name)
    console.page.goto(console.url)
    console.field(FILE).set_input_files({"name": "years.xlsx", "mimeType": "a/b", "buffer": buffer.getvalue()})
    console.submit("Upload")
    console.press("Change “Sheet”")
    console.choose(Sheet="2024")
    console.look("read-again")
    console.submit("Read again")
    expect(console.page.locator("dd").first).to_have_text("50")


def test_a_changed_file_a_folder_and_three_files_each_get_their_own_cause(console, tmp_path):
    def drop(*paths):
        box = console.page.locator(".drop").first.bounding_box()
        data = {"items": [], "files": list(map(str, paths)), "dragOperationsMask": 1}
        for step in ("dragEnter", "dragOver", "drop"):
            session.send("Input.dispatchDragEvent", {"type": step, "x": box["x"] + 5, "y": box["y"] + 5, "data": data})

    (file := tmp_path / "study.csv").write_text("a,y\n")
    console.page.goto(console.url)
    session = console.page.context.new_cdp_session(console.page)
    drop(tmp_path)
    console.sees("is a folder")
    drop(file, file, file)
    console.sees("3 files were dropped")
    drop(file)
    console.press("Upload")
    assert "no data rows" in console.error_beside(console.field(FILE))
    TABLE.write_csv(file)
    os.utime(file, (0, 1e9))
    console.press("Upload")
    console.sees("has been changed or moved since it was chosen")


def test_the_roles_outlast_reading_the_file_again(console, embedded):
    console.open(embedded.upload(TABLE)).tick("Covariates", "x", "g")
    console.open(again := embedded.upload(TABLE, also_missing="99"))
    assert console.id == again["id"]
    console.page.reload()
    console.sees("Choose the roles")
    assert ticked(console) == ["x", "g"]


def test_a_whole_budget_is_not_taken_for_one_persons(console, quick_fit):
    console.open(quick_fit, "/learn").choose(**{"The budget caps": "The mean cost for each person"})
    console.fill(**{"Budget": "50000", "Price of treating": "5"})
    console.press("Learn")
    assert "divided by the number of people" in console.error_beside(console.field("Budget"))
