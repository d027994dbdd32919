import pickle
import signal
import subprocess
import sys
import warnings
from datetime import date

import httpx
import numpy as np
import pandas as pd
import polars as pl
import psutil
import pytest

from oddshift.client import JobError, OddshiftError, OddshiftWarning, connect
from tests.support.campaign import ARMS, campaign
from tests.support.client import KNOWN_MODELS, NHEFS, NHEFS_STUDY, SLOW_MODEL, STUDY, simulated
from tests.support.processes import free_port, is_gone, wait_until

TABLE = simulated()
SLOW = {"propensity_model": SLOW_MODEL, "outcome_model": SLOW_MODEL}


@pytest.fixture(scope="module")
def client(sqlite_server):
    with connect(sqlite_server.url) as client:
        yield client


@pytest.fixture(scope="module")
def known(client):
    return client.upload(TABLE).fit(**STUDY, **KNOWN_MODELS)


def test_results_are_the_apis_own_fields(client, embedded, tmp_path):
    with pytest.warns(OddshiftWarning, match="have no outcome") as caught:
        fit = client.upload(NHEFS).fit(**NHEFS_STUDY)
    first = caught.pop(OddshiftWarning)  # The collector may warn of other tests' leavings at any time.
    assert (first.message.code, first.filename) == ("missing_outcome_dropped", __file__)
    curve = fit.evaluate(deltas=np.array([1, 2]), by="sex")
    assert curve.results[0].value.estimate == pytest.approx(2.6383, abs=1e-4)
    assert curve.to_dict() == embedded.get(f"/v1/evaluations/{curve.id}").json()
    assert curve.to_pandas()["difference_lower"].tolist() == [result.difference.lower for result in curve.results]
    assert curve.to_polars("groups")["rows"].to_list() == [762, 804] * 2
    assert "<svg" in curve.save_report(tmp_path / "report.html").read_text()
    assert (len(fit.nuisances()), fit.rows_used) == (1566, 1566)
    assert client.get(fit.id) == fit and next(client.list("evaluations")).id == curve.id


def test_a_pandas_frame_keeps_its_types_its_blanks_and_a_named_index(client, embedded):
    frame = pd.DataFrame(
        {
            "amount": [0.1 + 0.2, np.nan, 3],
            "count": pd.array([1, None, 3], "Int64"),
            "flag": pd.array([True, None, False], "boolean"),
            "name": ["<b>", None, "c"],
            "code": pd.Categorical([1, 2, None]),
            "day": pd.to_datetime(["2020-01-01", None, "2020-01-03"], utc=True),
            "born": [date(2000, 1, 1), None, date(2000, 1, 2)],
            7: [1, "x", None],
        },
        index=pd.Index([10, 11, 12], name="person"),
    )
    dataset = client.upload(frame)
    assert {column.name: (column.type, column.missing) for column in dataset.columns} == {
        "person": ("number", 0),
        **dict.fromkeys(("amount", "count"), ("number", 1)),
        "flag": ("boolean", 1),
        **dict.fromkeys(("name", "code", "7"), ("category", 1)),
        **dict.fromkeys(("day", "born"), ("date", 1)),
    }
    assert embedded.get(f"/v1/datasets/{dataset.id}/rows").json()["items"][0]["amount"] == 0.1 + 0.2
    assert "<td>&lt;i&gt;</td>" in client.upload(frame.rename(columns={"name": "<i>"}))._repr_html_()


def test_a_category_that_is_read_as_missing_is_warned_of(client):
    frame = pd.DataFrame({"region": pd.Categorical(["NA", "EU 27", "AS"]), "zip": [1, 2, 3]})
    with pytest.warns(OddshiftWarning, match="labels_read_as_missing"):
        dataset = client.upload(frame, text_columns=["zip"])
    assert dataset.options.text_columns == ["region", "zip"]


@pytest.mark.filterwarnings("ignore::oddshift.client.OddshiftWarning")
def test_learning_and_scoring_over_several_arms(client):
    table = campaign(600)
    fit = client.upload(table.lazy()).fit(**STUDY, arms=ARMS)
    budget, sweep = {"type": "budget", "max": 0.5}, {"constraint": 0, "values": [0.3]}
    learned = fit.learn("tree", features=["x", "z"], constraints=[budget], sweep=sweep)
    assert list(learned.held_out.arm_shares) == ARMS and learned.result.policy.type == "incremental_arms"
    assert learned.to_pandas("frontier")["bound"].tolist() == [0.3] and "held_out" in learned._repr_html_()

    people, before = pd.DataFrame(table.to_dict(as_series=False)).iloc[[9, 4]], next(client.list("datasets")).id
    scores = learned.score(people, seed=1).to_pandas()
    assert list(scores.index) == [9, 4] and set(scores["arm"]) <= set(ARMS)
    assert scores["probability_call"].tolist() == learned.score(table[[9, 4]].to_dicts()).probabilities["call"]
    assert next(client.list("datasets")).id == before


def test_a_stored_policy_and_a_target_are_given_as_themselves(client, known):
    policy = client.policy({"type": "incremental", "delta": 2}, "double")
    target = client.upload(TABLE.filter(pl.col("x") > 0))
    assert known.evaluate(policies=[policy], population=target).to_polars()["policy"].to_list() == ["double"]
    assert policy.score(target, known).odds_ratio == [2] * target.rows


def test_problems_are_exceptions_with_their_code(client, known):
    with pytest.raises(OddshiftError, match="Did you mean 'x'") as raised:
        client.get(known.dataset_id).fit(**STUDY | {"covariates": ["xx"]})
    assert (raised.value.code, raised.value.status) == ("unknown_column", 422)
    assert pickle.loads(pickle.dumps(raised.value)).errors[0]["pointer"] == "/covariates/0"
    with pytest.warns(OddshiftWarning, match="No policy"):
        infeasible = known.learn(constraints=[{"type": "budget", "max": 0}])
    with pytest.raises(OddshiftError, match="infeasible"):
        infeasible.score(TABLE)
    with pytest.raises(OddshiftError, match="unreachable"):
        connect(f"http://127.0.0.1:{free_port()}").upload(TABLE)


def test_a_handle_can_be_cancelled(client):
    handle = client.upload(simulated(20_000)).fit(**STUDY, **SLOW, wait=False)
    assert not handle.done and handle.status in handle._repr_html_()
    with pytest.raises(JobError, match="cancelled"):
        handle.cancel().evaluate([2])


def test_a_lost_answer_makes_nothing_twice(sqlite_server, embedded, monkeypatch):
    deliver, lost = httpx.HTTPTransport.handle_request, set()

    def lose_each_first_answer(transport, request):
        response = deliver(transport, request)
        if request.method == "POST" and request.url.path not in lost:
            lost.add(request.url.path)
            response.close()
            raise httpx.ReadError("lost")
        return response

    def counts():
        return [len(list(connect(sqlite_server.url).list(name))) for name in ("datasets", "fits", "evaluations")]

    before = counts()
    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", lose_each_first_answer)
    with warnings.catch_warnings(action="error"):
        connect(sqlite_server.url).upload(TABLE).fit(**STUDY, **KNOWN_MODELS).evaluate([2])
    assert len(lost) == 3 and counts() == [count + 1 for count in before]


def run_script(script, **options):
    return subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def test_ctrl_c_cancels_the_job_whose_progress_is_shown(sqlite_server, embedded):
    dataset = embedded.upload(simulated(20_000))
    script = f"""
import signal
from oddshift.client import connect
signal.signal(signal.SIGINT, signal.default_int_handler)
connect({sqlite_server.url!r}, progress=True).get({dataset["id"]!r}).fit(**{STUDY | SLOW!r})"""
    with run_script(script) as process:
        shown = ""
        while "%|" not in shown:
            assert process.poll() is None, shown
            shown += process.stderr.read(1)
        process.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in process.communicate()[1]
    (newest,) = embedded.get("/v1/fits", params={"order": "newest", "limit": 1}).json()["items"]
    assert (newest["dataset_id"], newest["status"]) == (dataset["id"], "cancelled")


def test_a_private_server_needs_its_key_and_goes_even_if_its_program_is_killed(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setenv("ODDSHIFT_DATA_DIR", str(tmp_path / "shared"))
    script = """
import sys
from oddshift.client import connect
client = connect()
print(client.url, [name for name in ("xgboost", "numpy", "polars") if name in sys.modules], flush=True)
input()"""
    with run_script(script, stdin=subprocess.PIPE) as process:
        url, loaded = process.stdout.readline().split()
        assert loaded == "[]" and httpx.get(f"{url}/v1/fits", timeout=120).status_code == 401
        started = psutil.Process(process.pid).children(recursive=True)
        process.kill()
    wait_until(lambda: all(map(is_gone, started)))
    assert list(tmp_path.iterdir()) == []
