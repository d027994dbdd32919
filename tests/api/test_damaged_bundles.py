"""A bundle may come from anyone."""

import json
import zipfile
from contextlib import suppress
from io import BytesIO

import numpy as np
import pytest

from oddshift.errors import OddshiftError
from oddshift.nuisance.learners.plain_trees import NODE
from oddshift.schemas.policies import Drawing
from oddshift.services.bundles.reading import read_bundle
from tests.support.client import refused, simulated
from tests.support.kinds import ROW

TABLE = simulated(1500).with_columns(k=(ROW % 12).cast(str) + "k", secret=ROW + 987_000)
MODELS = {"trees": {"type": "xgboost", "n_estimators": 3, "early_stopping": False}, "terms": {"type": "auto"}}


@pytest.fixture(scope="module")
def bundles(embedded):
    table = TABLE.with_columns(a=((TABLE["x"] ** 2 * TABLE["z"] + (ROW % 12 < 4) * 2 + TABLE["y"] / 3) > 0.5) * 1)
    policy_id = embedded.policy({"type": "incremental", "delta": 2})["id"]
    fits = {
        name: embedded.fit(table, covariates=["x", "z", "k"], propensity_model=model, folds=2)
        for name, model in MODELS.items()
    }
    return {name: embedded.export(policy_id, fit_id=fit["id"]) for name, fit in fits.items()}


def unpacked(bundle):
    with zipfile.ZipFile(BytesIO(bundle)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def packed(files):
    with zipfile.ZipFile(buffer := BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def with_manifest(bundle, **fields):
    files = unpacked(bundle)
    return packed(files | {"policy.json": json.dumps(json.loads(files["policy.json"]) | fields)})


def test_it_holds_no_rows_and_no_other_columns(bundles):
    manifest = json.loads(unpacked(bundles["terms"])["policy.json"])
    assert [column["name"] for column in manifest["dataset"]["columns"]] == ["x", "z", "a", "k"]
    assert "secret" not in json.dumps(manifest) and len(bundles["terms"]) < 20_000


def test_a_damaged_oversized_or_newer_one_is_refused(embedded, bundles):
    bundle = bundles["trees"]
    for damaged in (
        b"",
        b"a,b\n1,2\n",
        bundle[:-30],
        bundle[:300] + b"\0" + bundle[301:],
        packed({"policy.json": "[]"}),
    ):
        refused(embedded.try_import(damaged), "damaged_bundle")
    refused(embedded.try_import(with_manifest(bundle, arms=["0", "1", "2"])), "damaged_bundle")
    refused(embedded.try_import(with_manifest(bundle, spec={"type": "as_scored", "policy_id": "x"})), "damaged_bundle")
    assert "Upgrade" in refused(embedded.try_import(with_manifest(bundle, format_version=2, more=1)), "newer_format")
    refused(embedded.try_import(packed({"policy.json": b" " * 40_000_000})), "bundle_too_large", 413)


@pytest.mark.parametrize(
    ("field", "node", "value"),
    [
        ("left", 0, 0),
        ("left", 0, 10**6),
        ("left", 1, 1),
        ("left", 2, 3),
        ("left", 0, -7),
        ("feature", 0, 4),
        ("feature", 0, -1),
        ("value", 0, np.nan),
        ("levels", 0, 10**6),
        ("levels", 1, -1),
        ("blank_left", 0, 9),
    ],
)
def test_trees_are_checked_before_xgboost_reads_them(bundles, field, node, value):
    files = unpacked(bundles["trees"])
    content = bytearray(files["trees/0"])
    np.frombuffer(content, NODE, 7)[field][node] = value
    with pytest.raises(OddshiftError, match="its trees"):
        read_bundle(packed(files | {"trees/0": content}))


def _places(part, path=()):
    yield path
    children = part.items() if isinstance(part, dict) else enumerate(part[:3]) if isinstance(part, list) else ()
    for key, child in children:
        yield from _places(child, (*path, key))


@pytest.mark.parametrize("kind", MODELS)
def test_any_change_to_a_field_is_refused_or_scores_soundly(bundles, kind):
    files, random = unpacked(bundles[kind]), np.random.default_rng(0)
    places = list(_places(json.loads(files["policy.json"])))[1:]
    values = [None, -1, 0, 3, 10**9, 1e300, -1e300, "x", "levels", [], [[]], {}, True]
    rows, scored = TABLE.head(5).to_dicts(), 0
    for _ in range(400):
        manifest = part = json.loads(files["policy.json"])
        *path, last = places[random.integers(len(places))]
        for key in path:
            part = part[key]
        part[last] = values[random.integers(len(values))]
        with suppress(OddshiftError), np.errstate(all="ignore"):
            scorer = read_bundle(packed(files | {"policy.json": json.dumps(manifest)})).scorer
            chances = scorer.score(scorer.new_rows(rows, None, ""), Drawing()).probabilities
            assert ((chances >= 0) & (chances <= 1)).all(), (path, last)
            scored += 1
    assert 0 < scored < 200
