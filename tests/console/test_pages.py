"""What results show, and how earlier work is found and told apart."""

import openpyxl
import polars as pl
import pytest
from playwright.sync_api import expect

from tests.support.client import KNOWN_MODELS, Client, simulated
from tests.support.kinds import ROW


def test_hillstroms_emails_are_valued_against_no_email(console, embedded, public_file):
    arms = ["No E-Mail", "Mens E-Mail", "Womens E-Mail"]
    study = {"treatment": "segment", "outcome": "visit", "covariates": [], "arms": arms}
    console.open(embedded.fit(public_file("hillstrom.csv.gz"), **study), "/effect").submit("Evaluate")
    expect(console.page.get_by_role("row", name="Womens E-Mail").first).to_contain_text("+0.045")
    console.look("hillstrom")


def test_the_largest_gap_bounds_the_rates_that_are_shown(console, quick_fit):
    console.open(quick_fit, "/learn").choose(**{"Kind of policy": "A weighted sum"})
    console.field("Treat evenly by").first.select_option("g")
    console.field("Largest gap").first.fill("0.01")
    console.submit("Learn")
    console.sees("the highest and lowest rates are 1.0 percentage points apart")
    rows = console.page.get_by_role("group", name="Treatment rates by “g”").get_by_role("row").all_inner_texts()
    women, men = (float(row.split()[-1].removesuffix("%")) for row in rows[1:])
    assert abs(women - men) <= 1.11
    console.look("largest-gap")


def test_a_frontier_over_a_threshold_says_so(console, quick_fit):
    console.open(quick_fit, "/learn").fill(**{"A bad “y” is below": "-2"})
    swept = console.field("Try other values of").locator("option")
    expect(swept).to_have_text(["Nothing", "The value of “y” that counts as bad"])


def test_ids_that_csv_escapes_are_announced_and_kept_in_other_files(console, embedded, quick_fit):
    ids = ["+447700900123", "=1+1", "007"]
    people = embedded.upload(simulated(3).with_columns(phone=pl.Series(ids)))
    policy_id = embedded.optimize(quick_fit, holdout=False)["result"]["policy_id"]
    console.page.goto(f"{console.url}/app#/policies/{policy_id}/scores/{people['id']}?id_column=phone&seed=1")
    console.sees("could take 2 ids for formulas")
    assert pl.read_parquet(console.saved("Save as Parquet"))["id"].to_list() == ids
    with console.saved("Save for Excel").open("rb") as file:
        cells = openpyxl.load_workbook(file).active["B"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in ids]


@pytest.fixture(scope="module")
def workspace(guarded):
    """Two tables of one name, two fits that differ in a covariate, and two policies that differ in their bound."""
    with Client(guarded.url, "lists-key") as api:
        tables = [simulated(300, seed).with_columns(tenure=ROW % 7).write_csv().encode() for seed in (0, 1)]
        first, _ = (api.post("/v1/datasets?name=study.csv", content=table).json() for table in tables)
        fit, _ = (api.fit(first, covariates=names, **KNOWN_MODELS) for names in (["x", "z"], ["x", "z", "tenure"]))
        for bound in (5, 100):
            api.optimize(fit, policy_class={"type": "incremental_linear", "max_odds_ratio": bound}, holdout=False)
        return fit


def test_like_things_are_told_apart_in_lists_and_when_deleting(guarded, open_console, workspace):
    console = open_console(f"{guarded.url}/tools/odds", key="lists-key")
    names = console.page.get_by_role("rowheader")
    expect(names).to_have_count(6)
    assert len(set(names.all_inner_texts())) == 6
    console.look("work")
    console.open(workspace).sees("Results from this fit")
    console.page.get_by_role("row", name="Largest multiplier: 100").get_by_role("button").click()
    expect(console.page.get_by_role("dialog")).to_contain_text("Largest multiplier: 100")
    console.press("Keep")
    console.follow("study.csv")
    console.sees("without “tenure”")


def test_a_search_finds_a_covariate_and_outlasts_back(guarded, open_console, workspace):
    console = open_console(f"{guarded.url}/tools/odds", key="lists-key")
    console.field("Find").fill("tenure")
    expect(console.page.get_by_role("rowheader")).to_have_count(2)
    console.follow("Fit of “a” and “y”")
    console.sees("Adjusted for “x”, “z” and “tenure”. ")
    console.page.evaluate("history.back()")
    expect(console.field("Find")).to_have_value("tenure")
    expect(console.page.get_by_role("rowheader")).to_have_count(2)


def test_what_does_not_exist_says_so(console):
    console.open({"id": "fit_0"}).sees("There is no fit")
    console.look("missing")
