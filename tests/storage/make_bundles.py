"""Writes bundles for test_released_bundles.py: python -m tests.storage.make_bundles NAME"""

import json
import sys
import tempfile

from tests.api.test_exports import BY_SUM, COLUMNS, DRAW, FITS, FOR_THREE, NEW, STUDY
from tests.storage.make_stored import STUDY as OF_EVERY_TERM
from tests.storage.make_stored import add_every_term
from tests.support.client import Client
from tests.support.processes import Oddshift
from tests.support.stored import STORED


def main(name):
    (folder := STORED / name).mkdir()
    table, new = (each.with_columns(u=each[COLUMNS["covariates"][2]]) for each in (STUDY, NEW.head(20).fill_nan(None)))
    rows, expected = json.loads(new.write_json()), {}
    with tempfile.TemporaryDirectory() as data, Oddshift(data) as server, Client(server.url) as api:
        dataset = api.upload(table, column_missing="pain=99")
        of_terms = api.fit(dataset, **OF_EVERY_TERM)
        add_every_term(server.data_dir / "artifacts" / "v1" / "fits" / of_terms["id"] / "models" / "0-0.json")
        of_trees = api.fit(dataset, **COLUMNS | FITS["three, boosting"])
        for file, fit, spec in (("terms.oddshift", of_terms, BY_SUM), ("trees.oddshift", of_trees, FOR_THREE[0])):
            policy_id, asked = api.policy(spec)["id"], DRAW | {"draw": "by_id"}
            (folder / file).write_bytes(api.export(policy_id, fit_id=fit["id"]))
            expected[file] = api.score(policy_id, fit_id=fit["id"], rows=rows, **asked)
    (folder / "expected.json").write_text(json.dumps({"rows": rows, "asked": asked, "scores": expected}))


if __name__ == "__main__":
    main(sys.argv[1])
