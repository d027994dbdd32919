import json
import subprocess
import sys

import polars as pl
import pytest

from benchmarks.panel_designs import long_table
from tests.support.campaign import campaign
from tests.support.client import simulated
from tests.support.panels import as_wide, with_competing
from tests.support.survival import followed

ROLES = ["--treatment", "a", "--outcome", "y", "--covariates"]


@pytest.fixture
def analyze(sqlite_server, tmp_path):
    def run(table, covariates, options=""):
        table.write_csv(tmp_path / "study.csv")
        command = [sys.executable, "-m", "oddshift", "analyze", "study.csv", *ROLES, covariates, *options.split()]
        return subprocess.run([*command, "--url", sqlite_server.url], cwd=tmp_path, capture_output=True, text=True)

    return run


def test_a_curve_with_sensitivity_and_a_learned_policy(analyze, tmp_path):
    table = simulated().rename({"z": "z, \x1b[2Jtwo"})
    options = "--deltas 0.5,2 --by x --bins 2 --benchmark x --learn --budget 0.5 --parity g=0.08 --confidence 0.8"
    options += " --sweep 0.3 --no-bias-correction"
    done = analyze(table, 'x,g,"z, \x1b[2Jtwo"', f"{options} --report out.html --json out.json")
    assert done.returncode == 0, done.stderr
    answers = json.loads((tmp_path / "out.json").read_text())
    assert f"{answers['evaluation']['results'][1]['value']['estimate']:.2f}" in done.stdout
    for words in (
        "odds x 2; up to",
        "Strength that erases it",
        "Benchmark",
        "if x <=",
        "Against one multiplier",
        "Bound",
    ):
        assert words in done.stdout
    assert "Fitting" in done.stderr and "\x1b" not in done.stdout + done.stderr
    assert "Hidden confounding" in (tmp_path / "out.html").read_text()
    assert answers["fit"]["bias_correction"] is False
    assert "The bias correction was turned off" in (tmp_path / "out.html").read_text()
    assert "It holds on new people" in (tmp_path / "out-policy.html").read_text()


def test_a_time_to_an_event_and_a_wide_table(analyze):
    asked = "--time time --outcome-level 1 --deltas 2 --horizon"
    unplaced = analyze(followed(500), "x1,x2", f"{asked} 5")
    assert unplaced.returncode == 2 and "See --competing" in unplaced.stderr
    done = analyze(followed(500), "x1,x2", f"{asked} 5 --competing 2 --survival time_lost --times 1,4.5")
    assert "where lower is better" in done.stdout and "At risk" in done.stdout
    assert done.stdout.splitlines()[-2].split() == ["Risk", "by", "1", "4.5"]

    columns = "--columns a=a1,a2 --columns y=y1,y2 --columns m=,marker2"
    wide = analyze(as_wide(with_competing(300, 2)), "age,m", f"{columns} --over-time event --competing 2")
    assert wide.returncode == 0 and "odds x 3" in wide.stdout, wide.stderr


def test_arms_and_time(analyze):
    arms = analyze(campaign(600), "x,z,g", "--arms none,call,visit --learn linear")
    assert arms.returncode == 0 and "visit x 2" in arms.stdout and "for call:" in arms.stdout
    panel = analyze(long_table("visits", 300, 3, True, 0), "age,marker", "--subject id --time time --over-time event")
    assert panel.returncode == 0 and "odds x 3" in panel.stdout and "(dropout_weighted)" in panel.stderr


@pytest.mark.parametrize(
    ("covariates", "options", "code", "words"),
    [
        ("x,zz", "", 2, "Did you mean 'z'? (unknown_column) See --covariates."),
        ("x", "--budget 0.3", 2, "--budget needs --learn"),
        ("x", "--report study.csv", 2, "must be different files"),
        ("x", "--report absent/out.html", 2, "a folder that exists"),
        ("x", "--learn --budget 0", 3, "(infeasible)"),
        ("", "--strict", 4, "(missing_outcome_dropped)"),
    ],
)
def test_the_exit_code_says_what_happened(analyze, covariates, options, code, words):
    done = analyze(simulated(200).with_columns(y=pl.when(pl.col("x") < 1.5).then("y")), covariates, options)
    assert (done.returncode, words in done.stderr, "Traceback" in done.stderr) == (code, True, False), done.stderr


def test_who_benefits_and_the_parts_of_a_paper(analyze, tmp_path):
    options = "--deltas 2 --effects --rank-by z --weighting everyone --label x=Age --report out.html --json out.json"
    options += " --characteristics one.csv --influence xi.parquet --effect-rows rows.csv --methods methods.txt"
    done = analyze(simulated(), "x,z,g", f"{options} --figures figures --figure-format svg")
    assert done.returncode == 0, done.stderr
    answers = json.loads((tmp_path / "out.json").read_text())
    assert "most with “Age”" in done.stdout and "Qini area" in done.stdout
    assert "Whom to treat first" in (tmp_path / "out-effects.html").read_text()
    assert pl.read_csv(tmp_path / "one.csv")["characteristic"][1] == "Age"
    value, rows = answers["evaluation"]["results"][0]["value"]["estimate"], pl.read_csv(tmp_path / "rows.csv")
    assert pl.read_parquet(tmp_path / "xi.parquet")["policy_1"].mean() == pytest.approx(value)
    assert rows["score"].mean() == pytest.approx(answers["effects"]["result"]["average"]["estimate"])
    assert "DR-learner" in (tmp_path / "methods.txt").read_text()
    assert {"fit-balance.svg", "evaluation-value.svg", "effects-qini.svg"} <= {
        f.name for f in tmp_path.glob("figures/*")
    }
    assert "--rank-by needs --effects" in analyze(simulated(), "x", "--rank-by z").stderr
