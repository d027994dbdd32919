"""A bundle that a release wrote gives the same decisions in every later one."""

import json

import pytest

from oddshift import load_policy
from tests.support.stored import STORED


@pytest.mark.filterwarnings("ignore::oddshift.client.OddshiftWarning")
@pytest.mark.parametrize("file", ["bundle_1/terms.oddshift", "bundle_1/trees.oddshift"])
def test_a_bundle_scores_as_it_did(file):
    path = STORED / file
    stored, policy = json.loads(path.with_name("expected.json").read_text()), load_policy(path)
    expected = stored["scores"][path.name]
    # Twenty rows at once, and then a few, which are scored another way.
    for count in (20, 3):
        scores = policy.score(stored["rows"][:count], **stored["asked"]).to_dict()
        for field in ("propensity", "probability"):
            assert scores[field] == pytest.approx(expected[field][:count], abs=1e-6)
        assert (scores["treat"], scores["held_out"]) == (expected["treat"][:count], expected["held_out"][:count])
