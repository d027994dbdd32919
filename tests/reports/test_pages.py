"""Every valid resource renders, with the user's names as plain text."""

import csv
import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import numpy as np

from oddshift import __version__
from oddshift.reports import value_curve_svg
from oddshift.schemas.evaluations import Evaluation
from oddshift.schemas.fits import Fit


def test_hostile_names_are_plain_text_in_pages_and_plots(hostile, report, sqlite_server):
    pages = {kind: report(resource) for kind, resource in hostile.items()}
    for page in pages.values():
        assert not {"script", "img"} & set(page.tags)
        assert not re.search("[\x00-\x08\x0b-\x1f\u202e]", page.html)
        for name in ("<script>", "$x_1$", "_hidden", "=1+1", "</svg><img src=x>", "<b>name</b>"):
            assert name in page.text()
    assert {"$x_1$", "_hidden"} <= set(pages["fit"].pieces("svg"))
    assert "{{ 7 * 7 }}<i>\\u001b" in pages["evaluation"].text("svg")
    for level in (
        "=1+1",
        "<script>alert(1)</script>",
        "$\\frac{$",
        "東京 मुंबई",
        "bell\\u0007\\u202e",
        'a id="b" url(#c)',
    ):
        assert level in pages["evaluation"].text("svg") and level in pages["optimization"].pieces("svg")
    assert "Glyph" not in sqlite_server.log and "Matplotlib" not in sqlite_server.log


def test_csv_downloads_hold_only_numbers_under_our_headings(embedded, hostile):
    fit, policy = hostile["fit"], hostile["optimization"]["result"]["policy_id"]
    scoring = {"dataset_id": fit["dataset_id"], "seed": 1}
    for download in (
        embedded.get(f"/v1/fits/{fit['id']}/nuisances"),
        embedded.post(f"/v1/policies/{policy}/scores?format=csv", json=scoring),
    ):
        headings, *rows = csv.reader(download.text.splitlines())
        assert len(rows) == 1400
        assert set(headings) <= {"row", "fold", "propensity", "mu0", "mu1", "odds_ratio", "probability", "treat"}
        assert all(re.fullmatch(r"-?\d+(\.\d+)?(e[+-]?\d+)?|true|false", cell) for row in rows for cell in row)


def test_ids_are_unique_and_every_reference_finds_one(hostile, learned, report):
    for page in map(report, [*hostile.values(), learned]):
        assert page.tags["svg"] >= 3 and len(page.ids) == len(set(page.ids))
        assert set(re.findall(r'(?:href="#|="url\(#)([\w-]+)', page.html)) <= set(page.ids)


def test_the_printed_request_reproduces_the_result(embedded, hostile, report):
    evaluation = hostile["evaluation"]
    page = report(evaluation)
    fit_request, request, _ = map(json.loads, page.pieces("pre"))
    assert fit_request.items() <= hostile["fit"].items() and "seed" in fit_request
    assert embedded.post("/v1/evaluations", json=request).json()["results"] == evaluation["results"]
    assert embedded.get(f"/v1/datasets/{fit_request['dataset_id']}").json()["sha256"] in page.text()
    assert f"Oddshift {__version__}" in page.text()


def test_five_hundred_deltas_over_the_whole_range(embedded, helpful, report):
    page = report(embedded.evaluate(helpful, deltas=np.logspace(-30, 30, 500).clip(1e-30, 1e30).tolist()))
    assert page.tags["tr"] == 502
    assert {"1e−20", "1", "1e20"} <= set(page.pieces("svg"))


def test_many_other_policies_are_cut_short_in_the_plot_alone(embedded, helpful, report):
    policies = [{"type": "incremental_linear", "coefficients": {"x": slope / 50}} for slope in range(1, 41)]
    page = report(embedded.evaluate(helpful, policies=policies))
    assert page.text("svg").count("(linear δ)") == 25 and page.text("table").count("(linear δ)") == 40
    assert "log scale" not in page.text("svg")


def test_overlap_is_assumed_only_where_a_policy_needs_it(embedded, helpful, report):
    assert "Overlap is not needed" in report(embedded.evaluate(helpful, deltas=[2])).text()
    rule = embedded.optimize(helpful, policy_class={"type": "linear_rule", "features": ["x"]}, holdout=False)
    text = report(rule).text()
    assert "Overlap is not needed" not in text and "Those with a positive score are treated" in text


def test_coefficients_are_explained_and_the_frontier_marks_what_is_infeasible(learned, report):
    page = report(learned)
    assert "δ is held between 0.1 and 10" in page.text()
    assert "No policy found" in page.pieces("svg") and "No policy found" in page.pieces("table")


def test_a_tree_shows_every_leaf(hostile, report):
    tree = hostile["optimization"]
    assert report(tree).text("b").count(": δ = ") == json.dumps(tree["result"]["policy"]).count('"delta"') > 8


def test_a_split_on_a_date_reads_as_a_date(embedded, helpful, report):
    tree = {"type": "incremental_tree", "features": ["day"], "max_depth": 1}
    tail = [{"type": "quantile", "level": 0.5, "threshold": -1}]
    sweep = {"constraint": 0, "values": [-2, 50]}
    text = report(embedded.optimize(helpful, policy_class=tree, constraints=tail, sweep=sweep, holdout=False)).text()
    assert re.search(r"day is after 20(19|20)-\d\d-\d\d", text) and "Share with an outcome below −1" in text


def test_reports_drawn_at_once_are_the_same_as_one_drawn_alone(embedded, hostile, report, report_path):
    alone = report(hostile["fit"]).html
    with ThreadPoolExecutor(3) as pool:
        assert {page.text for page in pool.map(embedded.get, [report_path(hostile["fit"])] * 3)} == {alone}


def test_the_value_curve_is_a_file_of_its_own(hostile):
    svg = ElementTree.fromstring(value_curve_svg(Evaluation(**hostile["evaluation"]), Fit(**hostile["fit"])))
    assert svg.tag == "{http://www.w3.org/2000/svg}svg"
    assert "fill: #ffffff" in svg.find(".//{*}path").get("style")
    assert "Mean </svg><img src=x>" in svg.itertext()


def test_importing_reports_does_not_import_matplotlib():
    check = "import sys, oddshift.reports; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
