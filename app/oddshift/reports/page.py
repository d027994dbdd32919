"""Fills a template, with the parts that all reports share."""

import json
from collections.abc import Mapping
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from pydantic import BaseModel

from oddshift import __version__
from oddshift.reports import numbers, text
from oddshift.reports.finding import doubt
from oddshift.reports.outcome import Outcome, result_of
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.fits import Fit, FitRequest


def _printable(value: object) -> object:
    return text.plain(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _json_lines(model: BaseModel, request: type[BaseModel] | None = None) -> list[str]:
    """A field a line, which stays short on paper where full indentation would not."""
    fields = model.model_dump(mode="json", include=set(request.model_fields) if request else None)
    *lines, last = (f'  "{name}": {json.dumps(value, ensure_ascii=False)}' for name, value in fields.items())
    return ["{", *(f"{line}," for line in lines), last, "}"]


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("oddshift.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_printable,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": numbers.number,
        "percent": numbers.percent,
        "confidence": numbers.confidence,
        "thousands": "{:,.0f}".format,
        "counted": text.counted,
        "quoted": text.quoted,
        "shorten": text.shorten,
        "capitalised": text.capitalised,
        "doubt": doubt,
        "json_lines": _json_lines,
    }
    environment.globals |= {"AMOUNT": numbers.AMOUNT, "SHARE": numbers.SHARE, "FitRequest": FitRequest}
    return environment


def render(template: str, fit: Fit, dataset: Dataset, parts: Mapping[str, Any]) -> str:
    shared = {"fit": fit, "study": result_of(fit), "dataset": dataset, "outcome": Outcome.of(fit)}
    return _environment().get_template(template).render({**shared, **parts}, version=__version__)
