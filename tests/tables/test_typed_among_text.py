"""Columns in which some cells are typed numbers and others are numerals written as text."""

import json

import pytest


@pytest.fixture(params=["json", "xlsx"])
def saved(request, workbook):
    def save(cells):
        if request.param == "json":
            return json.dumps([{"y": cell, "z": 0.5} for cell in cells])
        return workbook(data=[["y", "z"], *([cell, 0.5] for cell in cells)])

    return save


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        ([1.234, "2,5", 2.125, 7.125], {}, [1.234, 2.5, 2.125, 7.125]),
        ([12.102, "11,745", "9,001", "13,250"], {"decimal": ","}, [12.102, 11.745, 9.001, 13.25]),
        ([8.84, 9.5, 7.25, "1.011,75"], {"decimal": ","}, [8.84, 9.5, 7.25, 1011.75]),
        ([950.5, "1,234", 870.25, 640], {}, [950.5, 1234, 870.25, 640]),
        ([250.83, "V57", "E909", "V45", 401.9], {}, ["250.83", "V57", "E909", "V45", "401.9"]),
    ],
)
def test_a_typed_number_stays_itself(read, saved, cells, options, expected):
    assert read(saved(cells), **options)["y"] == expected


def test_text_that_could_be_a_thousand_times_its_neighbours_is_refused(refusal, saved):
    assert refusal(saved([12.102, 11.5, 10.25, "11,745"])).code == "ambiguous_number"
