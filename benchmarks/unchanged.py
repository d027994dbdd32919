"""Shows that a change to the code changes no answer: record before it, and compare after it.

Some hundreds of seeded requests go to a real server, over every kind of fit. Refusals and reports are answers too.
"""

import argparse
import json
import math
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import httpx

from tests.support.client import JOBS, TREAT_ALL, TREAT_NONE, Client
from tests.support.kinds import KINDS, Kind
from tests.support.processes import Oddshift

TOLERANCE = 1e-9
_IDS_AND_TIMES = re.compile(r"\b(ds|fit|ev|opt|pol)_[0-9a-f]{26}\b|\b20\d\d-\d\d-\d\d(T[\d:.]+Z)?")

TAILORED = {"type": "incremental_linear", "intercept": 0.3, "coefficients": {"x": 1}}
TREE = {
    "type": "incremental_tree",
    "root": {"column": "x", "threshold": 0, "left": {"delta": 3}, "right": {"delta": 1}},
}
ONE_ARM = {"type": "static_arm", "arm": 1}
DIRECT = {"policies": [ONE_ARM, {"type": "uniform_arms"}], "baseline": TREAT_NONE}
EVALUATIONS: dict[str, dict[str, Any]] = {
    "a curve": {"deltas": [0.5, 2], "policies": [TAILORED, TREE], "by": "x", "bins": 2},
    "direct policies": DIRECT | {"by": "x", "bins": [0], "cost": 0.2},
    "treat all": {"policies": [TREAT_ALL, {"type": "linear_rule", "coefficients": {"x": 1}}], "propensity_floor": 0.1},
    "by arm": {"policies": [{"type": "incremental_arms", "arms": {"1": 3}}], "cost": {"1": 0.1}},
    "by period": {"policies": [{"type": "incremental_by_period", "deltas": [2, 1, 0.5]}]},
    "quantiles": {"deltas": [3], "policies": [ONE_ARM], "quantiles": [0.25, 0.5]},
    "direct quantiles": DIRECT | {"quantiles": [0.5]},
    "weighting": {"deltas": [3], "estimator": "ipw"},
    "regression": DIRECT | {"estimator": "outcome_regression"},
    "the treated": DIRECT | {"population": "treated", "by": "x", "bins": 2},
    "odds among the treated": {"deltas": [2], "population": "control"},
    "sensitivity": {"deltas": [2], "sensitivity": {}},
    "direct sensitivity": DIRECT | {"sensitivity": {"benchmarks": [["x"]]}},
    "the outcome as an input": {"policies": [{"type": "incremental_column", "column": "y"}]},
}
LINEAR = {"type": "incremental_linear", "features": ["x"]}
SEARCHES: dict[str, dict[str, Any]] = {
    "under a budget": {"policy_class": LINEAR, "constraints": [{"type": "budget", "max": 0.4}], "sensitivity": {}},
    "a fair tree": {
        "policy_class": {"type": "incremental_tree", "max_depth": 1},
        "constraints": [{"type": "demographic_parity", "column": "g", "max": 0.05}],
        "holdout": False,
    },
    "a rule": {"policy_class": LINEAR | {"type": "linear_rule"}, "holdout": False, "cost": 0.1},
}


def _settled(api: Client, response: httpx.Response) -> dict[str, Any]:
    return api.finished(response.json()) if response.status_code == 202 else response.json()


def _with_report(api: Client, answer: dict[str, Any]) -> dict[str, Any]:
    if answer["status"] != "succeeded":
        return answer
    page = api.get(f"/v1/{JOBS[answer['id'].partition('_')[0]]}/{answer['id']}/report").text
    return answer | {"report": " ".join(re.sub(r"<style.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL).split())}


def _answers(api: Client, kind: Kind) -> Iterator[tuple[str, Any]]:
    fit = api.fit(kind.table, **kind.fields)
    yield "the fit", _with_report(api, fit)
    yield "its nuisances", api.nuisances(fit).to_dict(as_series=False)
    target = {"population": {"dataset_id": api.upload(kind.table.filter(kind.table["x"] > -1))["id"]}}
    for name, fields in (EVALUATIONS | {"a target": target | {"deltas": [2], "by": "x", "bins": 2}}).items():
        answer = _settled(api, api.try_evaluate(fit, **fields))
        yield name, _with_report(api, answer) if name in ("a curve", "direct policies") else answer
    for name, fields in SEARCHES.items():
        answer = _settled(api, api.try_optimize(fit, 60, **fields))
        yield name, _with_report(api, answer) if name == "under a budget" else answer
    for spec in (TAILORED, ONE_ARM):
        policy_id = api.policy(spec)["id"]
        for source in ({"dataset_id": fit["dataset_id"]}, {"rows": kind.table.drop("a", "y").head(3).to_dicts()}):
            scores = api.try_score(policy_id, fit_id=fit["id"], seed=1, **source)
            yield f"{spec['type']} scored by {next(iter(source))}", scores.json()


def all_answers(names: list[str]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder, Oddshift(folder) as server, Client(server.url) as api:
        found = {f"{name}: {asked}": answer for name in names for asked, answer in _answers(api, KINDS[name])}
    return json.loads(_IDS_AND_TIMES.sub("…", json.dumps(found, ensure_ascii=False)))


def differences(before: Any, after: Any, path: str) -> Iterator[str]:
    """A field that only the later answer has is no difference."""
    if isinstance(before, dict) and isinstance(after, dict):
        for name, value in before.items():
            yield from differences(value, after.get(name, "absent"), f"{path}/{name}")
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        for index, pair in enumerate(zip(before, after, strict=True)):
            yield from differences(*pair, f"{path}/{index}")
    elif isinstance(before, float) and isinstance(after, float):
        if not math.isclose(before, after, rel_tol=TOLERANCE, abs_tol=TOLERANCE):
            yield f"{path}: {before} became {after}"
    elif before != after:
        old, new = str(before), str(after)
        start = max(next((at for at, pair in enumerate(zip(old, new, strict=False)) if pair[0] != pair[1]), 0) - 40, 0)
        yield f"{path}: {old[start : start + 160]!r} became {new[start : start + 160]!r}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=("record", "compare"))
    parser.add_argument("file", type=Path)
    parser.add_argument("kinds", nargs="*", default=list(KINDS), help="default: every kind of fit")
    asked = parser.parse_args()
    answers = all_answers(asked.kinds)
    if asked.action == "record":
        asked.file.write_text(json.dumps(answers))
        print(f"{len(answers)} answers were recorded.")
        return 0
    recorded = json.loads(asked.file.read_text())
    firsts = [next(differences(recorded[name], answer, name), None) for name, answer in answers.items()]
    changed = [first for first in firsts if first]
    print(*changed, f"{len(changed)} of {len(answers)} answers changed.", sep="\n")
    return 1 if changed else 0


if __name__ == "__main__":
    sys.exit(main())
