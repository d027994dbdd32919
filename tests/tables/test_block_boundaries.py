"""Every reader gives the same table wherever its blocks happen to end."""

import json

import pytest

from oddshift.tables.formats import json_stream

RECORDS = [{"id": number, "y": number / 8, "note": "é" * (number % 7)} for number in range(200)]


@pytest.mark.parametrize("block", [1, 5, 37, 64])
@pytest.mark.parametrize("text", [json.dumps(RECORDS), "\n".join(map(json.dumps, RECORDS))], ids=["array", "lines"])
def test_json_keeps_every_row(read, monkeypatch, text, block):
    monkeypatch.setattr(json_stream, "_BLOCK", block)
    assert read(text)["id"] == list(range(200))
