"""Exports, scores and audits from Python and from the command."""

import subprocess
import sys

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from oddshift import load_policy
from oddshift.client import OddshiftError, connect
from tests.support.offers import DRAW, OFFERS, roll_out, study

pytestmark = pytest.mark.filterwarnings("ignore::oddshift.client.OddshiftWarning")
FLAGS = ["--id-column", "id", "--seed", "7", "--holdout", "0.2"]


def command(*arguments, code=0):
    finished = subprocess.run([sys.executable, "-m", "oddshift", *map(str, arguments)], capture_output=True, text=True)
    assert finished.returncode == code, finished.stderr
    return finished


def test_the_loop_from_the_command(sqlite_server, embedded, tmp_path):
    study(1500).write_csv(file := tmp_path / "study.csv")
    bundle, query, url = tmp_path / "policy.oddshift", tmp_path / "policy.sql", sqlite_server.url
    roles = ["--treatment", "a", "--outcome", "y", "--covariates", "x,z", "--other-outcomes", "complaint"]
    search = ["--learn", "rule_tree", "--guardrail", "complaint<=0.05", "--baseline", "nobody"]
    printed = command("analyze", file, *roles, *search, "--export", bundle, "--sql", query, "--url", url).stdout
    assert (
        "Change from treat none" in printed and "change in complaint, at most" in printed and "do not treat" in printed
    )
    assert query.read_text().endswith('FROM "people"\n')

    policy_id = printed.split()[-1].rstrip(".")
    roll_out(embedded, policy_id, 600).write_csv(later := tmp_path / "later.csv")
    scores = pl.read_csv(command("score", bundle, later, *FLAGS).stdout.encode())
    expected = embedded.score(policy_id, dataset_id=embedded.upload(later)["id"], **DRAW)
    assert scores.select("id", "treat", "held_out").to_dict(as_series=False).items() <= expected.items()

    audited = command("audit", policy_id, later, *FLAGS, "--url", url, "--report", tmp_path / "audit.html")
    assert "100% got what was drawn" in audited.stdout and "<svg" in (tmp_path / "audit.html").read_text()
    assert "damaged_bundle" in command("score", later, file, code=2).stderr
    assert "different files" in command("score", bundle, later, "-o", later, code=2).stderr


def test_the_loop_from_python(sqlite_server, embedded, tmp_path):
    with connect(sqlite_server.url) as client:
        fit = client.upload(study(1500)).fit(treatment="a", outcome="y", covariates=["x", "z"], **OFFERS)
        learned = fit.learn("tree", baseline=client.policy({"type": "incremental", "delta": 1}))
        later = roll_out(embedded, learned.policy_id, 400)
        frame = later.to_pandas().set_index("id")
        loaded, imported = load_policy(file := learned.export(tmp_path / "p")), client.import_policy(file)
        expected = learned.score(frame, **DRAW).to_pandas()
        assert loaded.score(frame, **DRAW).to_pandas().equals(expected) and expected.index.equals(frame.index)
        assert imported.score(frame, **DRAW).to_pandas().equals(expected) and loaded.columns == ["x", "z"]

        audit = learned.audit(later, id_column="id", seed=7, holdout=0.2)
        assert audit.to_pandas()["change"].tolist() == ["promised", "delivered", "complaint"]
        assert audit.planned_people == learned.trial(0.2).people and client.get(audit.id) == audit
        evaluation = fit.evaluate(policies=[imported.as_scored()], names=["Ours"])
        assert evaluation.to_pandas("other_outcomes")[["policy", "outcome"]].values.tolist() == [["Ours", "complaint"]]
        with pytest.raises(OddshiftError, match="no column 'z'"):
            loaded.score(frame.drop(columns="z"))


@pytest.fixture
def doubling(embedded, tmp_path):
    fit = embedded.fit(study(600), **OFFERS)
    policy_id = embedded.policy({"type": "incremental", "delta": 2})["id"]
    (bundle := tmp_path / "policy.oddshift").write_bytes(embedded.export(policy_id, fit_id=fit["id"]))
    return bundle


@pytest.mark.parametrize("draw", [DRAW, {"seed": 3}])
def test_a_bundle_scores_a_folder_as_it_does_one_table(doubling, tmp_path, draw):
    people, policy = study(300, seed=1).sort("g"), load_policy(doubling)
    people.write_parquet(tmp_path / "people", partition_by="g")
    people.clear().write_parquet(tmp_path / "people" / "empty.parquet")
    saved = policy.save_scores(tmp_path / "people", tmp_path / "scores.parquet", **draw)
    assert_frame_equal(
        pl.read_parquet(saved), pl.read_parquet(policy.save_scores(people, tmp_path / "one.parquet", **draw))
    )
    assert pl.read_parquet(saved)["treat"].to_list() == policy.score(people, **draw).treat


def test_a_fault_in_a_later_file_names_it_and_leaves_the_earlier_scores(doubling, tmp_path):
    (folder := tmp_path / "people").mkdir()
    people, output = study(200, seed=1), tmp_path / "scores.csv"
    people.write_parquet(folder / "1.parquet")
    command("score", doubling, folder, *FLAGS, "-o", output)
    people.drop("z").write_parquet(folder / "2.parquet")
    assert "2.parquet" in command("score", doubling, folder, *FLAGS, "-o", output, code=2).stderr
    assert pl.read_csv(output)["id"].equals(people["id"])
    assert not list(tmp_path.glob(".*unfinished"))
