"""The stored form of a fold's models."""

import json

import pytest

from oddshift.storage.model_files import dump_model, load_model
from tests.support.stored import STORED, holds


@pytest.mark.parametrize("name", ["format_1", "format_1_spread", "format_2", "format_3"])
def test_a_stored_model_is_written_again_with_all_that_it_held(name):
    paths = list((STORED / name).rglob("models/*.json"))
    assert paths
    for path in paths:
        stored = json.loads(path.read_text())
        written = json.loads(json.dumps(dump_model(load_model(stored))))
        assert holds(written | {"format_version": stored["format_version"]}, stored), path
        assert load_model(written) == load_model(stored)
