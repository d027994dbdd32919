"""From an experiment to a guarded rule, to decisions, and to an audit."""

import duckdb
import polars as pl

from oddshift import load_policy
from tests.support.offers import DRAW, roll_out, study

PEOPLE = "Drop a table of new people here, or choose one"


def choose_file(console, label, content, name):
    console.field(label).set_input_files({"name": name, "mimeType": "application/octet-stream", "buffer": content})


def test_the_whole_loop(console, embedded, tmp_path):
    table = study(3000, arms=3, is_confounded=False)
    console.open(embedded.upload(table))
    console.choose(Treatment="a", Outcome="y", **{"Untreated level": "none", "Better is": "Higher"})
    console.unfold("Other outcomes to watch")
    console.tick("Other outcomes", "complaint")
    console.tick("Covariates", "x", "z")
    console.look("other-outcomes")
    console.submit("Fit")
    console.ask("Whom should we treat?")
    console.choose(**{"Kind of policy": "A plain rule, with one arm for each group", "Protect": "complaint"})
    console.choose(**{"Compare with": "Everyone gets “none”"})
    console.fill(**{"Allowed change": "3%"})
    console.look("guardrail-form")
    search = embedded.get(f"/v1/optimizations/{console.submit('Learn')}?wait=60").json()
    assert search["constraints"] == [{"type": "outcome", "column": "complaint", "max_difference": 0.03}]
    console.sees("To confirm the held-out gain")
    console.sees("Change in “complaint”")
    console.unfold("In a database", "Audit a roll-out")
    console.look("guarded-rule")

    policy_id, new = search["result"]["policy_id"], table.head(50)
    expected = embedded.score(policy_id, dataset_id=embedded.upload(new)["id"], **DRAW)["arm"]
    (bundle := tmp_path / "saved.oddshift").write_bytes(console.saved("Save as a bundle").read_bytes())
    assert load_policy(bundle).score(new, **DRAW).arm == expected
    console.choose(Database="DuckDB")
    console.fill(**{"The query's seed": "7", "Share that it holds out": "20%"})
    with duckdb.connect() as database:
        database.register("people", new.to_arrow())
        assert [row[-2] for row in database.execute(console.saved("Save as SQL").read_text()).fetchall()] == expected

    scored = roll_out(embedded, policy_id, 3000, arms=3)
    scored = scored.with_columns(a=pl.when(~pl.col("held_out")).then("a").otherwise(pl.lit("none")))
    choose_file(
        console, "Drop the people who were scored here, or choose a file", scored.write_csv().encode(), "may.csv"
    )
    console.fill(**{"Their seed": "7", "Share that was held out": "20%"})
    console.submit("Audit")
    console.sees("Got what was drawn")
    console.look("audit")

    console.page.get_by_role("link", name="Oddshift").click()
    console.unfold("Import a policy")
    choose_file(console, "Drop a policy's bundle here, or choose one", bundle.read_bytes(), bundle.name)
    console.press("Import")
    choose_file(console, PEOPLE, new.write_csv().encode(), "new.csv")
    console.fill(**{"Column of ids": "id", "Seed": "7"})
    console.fill(**{"Share held out": "0.2"})
    console.look("imported")
    console.submit("Score")
    assert pl.read_csv(console.saved("Save as CSV"))["arm"].to_list() == expected
    console.look("scores-by-id")
