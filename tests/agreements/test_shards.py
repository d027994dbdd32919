"""A fit in shards gives the numbers of the same fit in one piece, for every kind in `tests.support.kinds`."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.agreements.test_agreements import fit, for_kinds, usual_policies
from tests.support.client import TREAT_NONE
from tests.support.kinds import KINDS, ROW, TWO
from tests.support.shards import assert_same_answer, sharded_server

RULE = {"type": "static_arm", "arm": "1"}
for_sharded_kinds = for_kinds(lambda kind: not (kind.is_over_time or kind.has_counts))


@pytest.fixture(scope="module")
def three_workers(tmp_path_factory):
    with sharded_server(tmp_path_factory.mktemp("three"), workers=3) as api:
        yield api


@pytest.fixture(scope="module")
def one_worker(tmp_path_factory):
    with sharded_server(tmp_path_factory.mktemp("one"), workers=1, shard_rows=170) as api:
        yield api


def answers(api, fitted):
    """Values, differences, bands, subgroups, costs, bounds and any curves."""
    asked = {"policies": [*usual_policies(fitted), RULE], "by": "x", "bins": 3, "cost": 0.05, "sensitivity": {}}
    return [fitted, api.evaluate(fitted, **asked)]


@for_sharded_kinds
def test_shards_change_no_number(embedded, three_workers, one_worker, name):
    sharded = three_workers if list(KINDS).index(name) % 2 else one_worker
    whole, in_shards = fit(embedded, name), fit(sharded, name)
    assert in_shards["result"]["sample"]["shards"] > 2
    assert whole["result"]["sample"] is None
    assert_same_answer(answers(sharded, in_shards), answers(embedded, whole))
    assert_frame_equal(sharded.nuisances(in_shards), embedded.nuisances(whole), rel_tol=0, abs_tol=1e-12)


def test_shards_change_no_number_in_an_untidy_table_that_is_sorted(embedded, three_workers):
    """Whole shards lack an arm, a group, or any row that meets the condition. One cluster spans several."""
    table = TWO.with_columns(
        a=pl.when(ROW % 50 == 0).then(pl.lit("other")).when(ROW % 51 > 0).then(pl.col("a").cast(pl.String)),
        y=pl.when(ROW % 17 > 0).then("y"),
        w=ROW % 9,
        c=pl.when(ROW % 5 < 3).then(pl.lit("large")).otherwise(pl.format("small {}", ROW % 90)),
        harm=pl.when(ROW % 13 > 0).then(pl.when(pl.col("z") > 0).then(pl.lit("yes")).otherwise(pl.lit("no"))),
        site=pl.lit("north"),
    )
    table = pl.concat([table.sort("a", "g"), table.head(320).with_columns(site=pl.lit("south"))])
    fields = {"treated_level": "1", "control_level": "0", "weights": "w", "other_outcomes": ["harm"]}
    fields |= {"where": [{"column": "site", "levels": ["north"]}]}
    among_the_treated = {"policies": [RULE], "baseline": TREAT_NONE, "by": "g", "population": "treated"}

    def everything(api, **changes):
        fitted = api.fit(table, **fields, **changes)
        return [*answers(api, fitted), api.evaluate(fitted, **among_the_treated)]

    assert_same_answer(everything(three_workers), everything(embedded))
    assert_same_answer(everything(three_workers, clusters="c"), everything(embedded, clusters="c"))


def test_shards_keep_the_copies_of_a_row_together(embedded, three_workers):
    doubled = pl.concat([TWO.head(250)] * 2)
    whole, in_shards = embedded.fit(doubled), three_workers.fit(doubled)
    assert in_shards["result"]["has_copies"]
    assert_same_answer(answers(three_workers, in_shards), answers(embedded, whole))


def test_what_needs_every_row_at_once_is_the_same_too(embedded, three_workers):
    def everything(api):
        fitted = api.fit(TWO, clusters="c")
        table_1 = api.part(fitted, "characteristics").json()
        return [api.evaluate(fitted, deltas=[2], quantiles=[0.3]), table_1, api.optimize(fitted), api.effects(fitted)]

    assert_same_answer(everything(three_workers), everything(embedded))
