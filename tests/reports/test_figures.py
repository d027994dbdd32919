"""Figures as files, labels, and names in any script."""

import re
from io import BytesIO
from xml.etree import ElementTree

import polars as pl
import pytest
from PIL import Image

from oddshift.reports.numbers import SHARE
from oddshift.reports.plots import fonts
from oddshift.reports.plots.canvas import Plot
from tests.support.client import KNOWN_MODELS, TREAT_ALL, refused, simulated
from tests.support.kinds import KINDS, ROW

NAMES = {"a": "col_a", "y": "col_y", "x": "col_x", "z": "col_z", "g": "col_g"}
LABELS = {
    "col_a": "Offer",
    "col_y": "Spend <b>",
    "col_x": "年龄 $x$",
    "col_z": "Доход",
    "col_g": "Sex",
    "col_b": "Member",
}


def figure_names(api, job):
    return [item["name"] for item in api.part(job, "figures").json()["items"]]


@pytest.fixture(scope="module")
def jobs(embedded):
    table = simulated(1000).with_columns(col_b=(pl.col("x") > 0) * 1).rename(NAMES)
    study = {"treatment": "col_a", "outcome": "col_y", "covariates": ["col_x", "col_z", "col_g", "col_b"]}
    fit = embedded.fit(table, **study, labels=LABELS, where=[{"column": "col_z", "max": 2}])
    parity = {"type": "demographic_parity", "column": "col_g", "max": 0.1}
    policies = [TREAT_ALL, {"type": "incremental_linear", "coefficients": {"col_g=F": 1}}]
    tree = {"type": "incremental_tree", "features": ["col_b"], "max_depth": 1}
    return {
        "fit": fit,
        "evaluation": embedded.evaluate(fit, deltas=[0.5, 2], policies=policies, by="col_g", sensitivity={}),
        "linear": embedded.optimize(fit, constraints=[parity], holdout=False),
        "tree": embedded.optimize(fit, policy_class=tree, holdout=False),
        "effects": embedded.effects(fit, rank_by=["col_z"]),
    }


@pytest.mark.parametrize("kind", ["fit", "evaluation", "linear", "tree", "effects"])
def test_a_report_calls_columns_by_their_labels_and_lists_its_figures(embedded, jobs, kind):
    job = jobs[kind]
    body, settings = embedded.part(job, "report").text.split("Settings that reproduce this")
    assert not re.findall(r"col_[a-z]", re.sub(r'<ul class="warnings">.*?</ul>', "", body, flags=re.DOTALL))
    assert "Spend &lt;b&gt;" in body
    assert "col_y" in settings
    assert "col_" not in embedded.part(job, "finding").text + embedded.part(job, "methods").text.split("warned")[0]
    shown = set(re.findall(r'id="(\w+)-figure_1"', body))
    assert set(figure_names(embedded, job)) - shown == (
        {"balance_everyone", "balance_treated"} if kind == "fit" else set()
    )


def test_a_figure_comes_as_svg_pdf_or_png(embedded, jobs):
    job = jobs["effects"]
    svg, pdf, png = (embedded.part(job, "figures/profile_1", format=each) for each in ("svg", "pdf", "png"))
    assert [each.headers["content-type"] for each in (svg, pdf, png)] == [
        "image/svg+xml",
        "application/pdf",
        "image/png",
    ]
    assert "年龄 $x$" in "".join(ElementTree.fromstring(svg.content).itertext())
    assert pdf.content.startswith(b"%PDF")
    assert b"/Type3" not in pdf.content
    assert b"LastResort" not in pdf.content
    assert pdf.content == embedded.part(job, "figures/profile_1", format="pdf").content
    assert Image.open(BytesIO(png.content)).width / (85 / 25.4) >= 600
    assert "'qini'" in refused(embedded.try_part(job, "figures/nothing"), "not_found", 404)
    refused(embedded.try_part(job, "figures/qini", format="gif"), "invalid_request")


def test_a_script_that_no_font_has_is_spelt_out(monkeypatch):
    monkeypatch.setattr(fonts, "_family_with", lambda letter: "DejaVu Sans" if ord(letter) < 0x900 else None)
    drawn = []

    def draw(axes):
        axes.set_xticks([0], ["一月"])
        axes.set_title("年龄 Доход")
        drawn.append(axes)

    Plot("name", "description", draw).file("png")
    assert (drawn[0].get_title("left"), drawn[0].get_xticklabels()[0].get_text()) == ("NianLing Доход", "YiYue")


def test_a_fits_report_follows_the_rows_and_draws_the_balance_asked_for(embedded):
    table = simulated(600).with_columns(y=pl.when(ROW >= 20).then("y"), old=(ROW >= 550) * 1)
    fit = embedded.fit(table, where=[{"column": "old", "max": 0}], **KNOWN_MODELS)
    page = embedded.part(fit, "report", weighting="treated").text
    flow = page[page.index('id="rows"') :].partition("</table>")[0]
    assert re.findall(r"<td>(?:<b>)?(\d+)", flow) == ["600", "50", "550", "20", "530", "530"]
    assert 'id="balance_treated-' in page
    assert "√((s₁² + s₀²) / 2)" in page


def test_a_legend_has_whole_names(embedded):
    kind, name = KINDS["a time to an event"], "Treat everyone at the first visit"
    evaluation = embedded.evaluate(embedded.fit(kind.table, **kind.fields), policies=[TREAT_ALL], names=[name])
    assert name in embedded.part(evaluation, "figures/risks").text


def test_a_column_of_two_values_is_split_by_naming_them(embedded, jobs):
    page = embedded.part(jobs["tree"], "report").text
    assert ("Member is 0" in page, "Member is 1" in page, "at most 0" in page) == (True, True, False)


@pytest.mark.parametrize(
    ("share", "error", "written"),
    [(0.99999995, 3e-6, "100%"), (1, 1e-5, "100%"), (0.500012, 1e-5, "50.00%"), (0.000123, 2e-6, "0.01230%")],
)
def test_a_share_has_no_more_digits_than_anyone_reads(share, error, written):
    assert SHARE.of(share, error) == written
