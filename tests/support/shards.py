"""Servers whose shards are tiny, and a comparison of whole answers."""

import math
from contextlib import contextmanager

from tests.support.client import Client
from tests.support.processes import Oddshift

# What differs between any two runs, and what says that one was in shards.
_OF_THE_RUN = {"id", "created_at", "started_at", "finished_at", "sample", "progress"}


@contextmanager
def sharded_server(folder, workers=2, **settings):
    with Oddshift(folder, workers=workers, **{"shard_rows": 150} | settings) as server, Client(server.url) as api:
        yield api


def _leaves(answer, path):
    if isinstance(answer, dict):
        for name, part in answer.items():
            if name not in _OF_THE_RUN and not name.endswith("_id"):
                part = sorted(part, key=str) if name == "warnings" else part
                yield from _leaves(part, f"{path}/{name}")
    elif isinstance(answer, list):
        for index, part in enumerate(answer):
            yield from _leaves(part, f"{path}/{index}")
    else:
        yield path, answer


def assert_same_answer(found, expected, tolerance=1e-9):
    """Every number, word and warning of two resources."""
    found, expected = dict(_leaves(found, "")), dict(_leaves(expected, ""))
    assert found.keys() == expected.keys(), found.keys() ^ expected.keys()

    def is_same(one, other):
        is_number = isinstance(one, float) and isinstance(other, float)
        return math.isclose(one, other, rel_tol=tolerance, abs_tol=tolerance) if is_number else one == other

    differing = {path: (found[path], own) for path, own in expected.items() if not is_same(found[path], own)}
    assert not differing, differing
