"""Puts real ids and columns into most of Schemathesis's requests, so that they get past the 404s and 422s."""

import json
import os
import zlib

import schemathesis

REAL = json.loads(os.environ["REAL_IDS"])
_REPLACEMENTS = {
    "fit_id": REAL["fits"],
    "dataset_id": REAL["datasets"],
    "policy_id": REAL["policies"],
    "id_column": "x",
    "treatment": "a",
    "outcome": "y",
    "covariates": ["x", "g"],
    "categorical": [],
    "features": ["z", "g"],
    "column": "g",
    "cost": "p",
    "by": "g",
    "modifiers": ["x", "g"],
    "rank_by": ["z"],
}


def _made_real(value):
    if isinstance(value, list):
        return [_made_real(item) for item in value]
    if isinstance(value, dict):
        return {
            key: _REPLACEMENTS.get(key, item) if item and key in _REPLACEMENTS else _made_real(item)
            for key, item in value.items()
        }
    return value


@schemathesis.hook
def before_call(_context, case, _options):
    if isinstance(case.query, dict) and case.query.get("wait"):
        case.query["wait"] = 0.01
    if zlib.crc32(ascii((case.body, case.path_parameters)).encode()) % 4 == 0:
        return
    case.body = _made_real(case.body)
    if case.method.upper() == "DELETE":
        case.query = {}
    if "{id}" in case.path and (case.method.upper() != "DELETE" or case.path.split("/")[2] in ("datasets", "fits")):
        case.path_parameters = {**case.path_parameters, "id": REAL[case.path.split("/")[2]]}
