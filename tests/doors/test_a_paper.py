"""Who benefits, and the parts of a paper, from Python and from the command."""

import pandas as pd
import polars as pl
import pytest
from sklearn.linear_model import LogisticRegression

from oddshift.client import OddshiftError, connect
from tests.support.client import STUDY, simulated

TABLE = simulated(800)


@pytest.fixture(scope="module")
def client(sqlite_server):
    with connect(sqlite_server.url) as opened:
        yield opened


@pytest.fixture(scope="module")
def fit(client):
    return client.upload(TABLE).fit(**STUDY, labels={"x": "Age"})


def test_effects_are_found_tabled_and_predicted(client, fit):
    effects = fit.effects(rank_by=["z"])
    assert effects.importance[0].column == "x"
    assert effects.to_pandas()["mean_x"].tolist() == [group.means["x"] for group in effects.groups]
    lengths = {name: len(effects.to_polars(name)) for name in ("importance", "projection", "rankings", "curves")}
    assert lengths == {"importance": 3, "projection": 4, "rankings": 2, "curves": 42}
    assert effects.rows()["row"].to_list() == list(range(800))
    assert (client.get(effects.id), next(client.list("effects"))) == (effects, effects)

    new = pd.DataFrame({"x": [-1, 1], "z": 0, "g": "F"}, index=["first", "second"])
    predicted = effects.predict(new).to_pandas()
    assert predicted["effect"].to_dict() == pytest.approx({"first": -1.5, "second": 2.5}, abs=0.5)
    assert effects.predict(new.to_dict("records")).effect == predicted["effect"].tolist()


def test_effects_serve_a_fit_of_ones_own_propensity(client):
    effects = client.upload(TABLE).fit(**STUDY, propensity_model=LogisticRegression()).effects(["x"])
    assert effects.predict(TABLE.head(3)).extrapolated == [False] * 3


def test_the_parts_of_a_paper(fit, tmp_path):
    table_1, treated = fit.characteristics("everyone"), TABLE.filter(a=1)
    printed = table_1.to_pandas().set_index("characteristic")[f"1 (n = {len(treated)})"]
    assert printed["g: F"] == f"{(treated['g'] == 'F').sum()} ({(treated['g'] == 'F').mean():.1%})"
    assert pl.read_csv(table_1.save(tmp_path / "one.csv"))["after_1"][1] == table_1.rows[0].after

    result = fit.evaluate([2], by="g")
    assert result.to_pandas()["heterogeneity_p_value"][0] == result.results[0].heterogeneity_p_value
    assert result.influence()["policy_1"].mean() == pytest.approx(result.results[0].value.estimate)
    assert "“Age”" in result.methods()
    assert "difference" in result.figures()
    assert result.save_figure("difference", tmp_path / "figure.PNG").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(ValueError, match="must end in"):
        result.save_figure("difference", tmp_path / "figure.eps")
    with pytest.raises(OddshiftError, match="'difference'"):
        result.save_figure("nothing", tmp_path / "none.pdf")
    assert not (tmp_path / "none.pdf").exists()
