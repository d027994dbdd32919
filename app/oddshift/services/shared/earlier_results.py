"""Gives a result that an earlier release stored the fields that today's code reads.

Those releases recorded some facts only as warnings. This is the one place that reads a fact back from a warning.
"""

from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa

from oddshift.storage import schema

_OF_BASELINE = "The baseline: "

Result = Mapping[str, Any]


def _of_a_fit(result: Result) -> Result:
    codes = {warning["code"] for warning in result.get("warnings", ())}
    return {"has_fixed_effects": "fixed_effects" in codes, "has_copies": "duplicate_rows" in codes}


def _of_an_evaluation(result: Result) -> Result:
    own = [warning for warning in result.get("warnings", ()) if warning["message"].startswith(_OF_BASELINE)]
    return {"baseline_warnings": [each | {"message": each["message"].removeprefix(_OF_BASELINE)} for each in own]}


def with_todays_fields(table: sa.Table, result: Result | None) -> Result | None:
    """A field that the result has already is left as it is."""
    if result and table is schema.fits:
        return {**_of_a_fit(result), **result}
    if result and table is schema.evaluations:
        return {**_of_an_evaluation(result), **result}
    return result
