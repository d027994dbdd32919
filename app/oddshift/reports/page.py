"""Fills a template, with the parts that all reports share."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, is_dataclass
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from pydantic import BaseModel

from oddshift import __version__
from oddshift.arm_words import words_for
from oddshift.reports import hidden_confounding, numbers, text
from oddshift.reports.finding import why_unreliable
from oddshift.reports.labels import LEFT_OUT, other_units
from oddshift.reports.outcome import Outcome, StudyWords, arms_of, result_of
from oddshift.reports.plots.canvas import Plot
from oddshift.reports.sampling import sampling_sentences
from oddshift.reports.subject import Subject
from oddshift.schemas.common import Notice
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.fits import Fit, FitRequest


def _printable(value: object) -> object:
    return text.plain(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _json_lines(model: BaseModel, request: type[BaseModel] | None = None) -> list[str]:
    """A field a line, which stays short on paper where full indentation would not."""
    fields = model.model_dump(mode="json", include=set(request.model_fields) if request else None)
    if isinstance(model, Fit) and not model.direction_given:
        # Sent back, the default would count as a choice.
        del fields["higher_is_better"]
    *lines, last = (f'  "{name}": {json.dumps(value, ensure_ascii=False)}' for name, value in fields.items())
    return ["{", *(f"{line}," for line in lines), last, "}"]


def _evenly(items: Sequence[Any], most: int) -> list[Any]:
    """Some at even steps, the last among them."""
    return list(items[:: -math.ceil(len(items) / most)][::-1])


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
        "evenly": _evenly,
        "percent": numbers.percent,
        "confidence": numbers.confidence,
        "thousands": "{:,.0f}".format,
        "counted": text.counted,
        "quoted": text.quoted,
        "shorten": text.shorten,
        "capitalised": text.capitalised,
        "why_unreliable": why_unreliable,
        "p_value": numbers.p_value,
        "strength": hidden_confounding.strength,
        "benchmark_name": hidden_confounding.benchmark_name,
        "json_lines": _json_lines,
    }
    environment.globals |= {
        "AMOUNT": numbers.AMOUNT,
        "SHARE": numbers.SHARE,
        "LEFT_OUT": LEFT_OUT,
        "bounds_in_words": hidden_confounding.bounds_in_words,
        "robustness_sentence": hidden_confounding.robustness_sentence,
        "other_units": other_units,
        "FitRequest": FitRequest,
    }
    return environment


def _file_warnings(fit: Fit, dataset: Dataset) -> list[Notice]:
    """Leaves out those that name only columns which the fit never read: they quote cells, and would bury the rest."""
    used = {fit.treatment, fit.outcome, fit.weights, fit.clusters, fit.frequency, *fit.covariates}
    used |= set(fit.other_outcomes or ())
    used |= {condition.column for condition in fit.where or ()}
    used |= set(StudyWords.of(fit).columns)
    for model in (fit.propensity_model.model_dump(), fit.outcome_model.model_dump()):
        used |= {*model.get("columns", {}).values(), *map(model.get, ("column", "control", "treated"))}

    def bears_on_fit(warning: Notice) -> bool:
        named = {column.name for column in dataset.columns if f"'{column.name}'" in warning.message}
        # A list that ends in "and 3 more" may hide a column that was read.
        return not named or bool(named & used) or bool(re.search(r"and [\d,]+ more", warning.message))

    return list(filter(bears_on_fit, dataset.warnings))


def _plots_in(part: object) -> Iterator[Plot]:
    if isinstance(part, Plot):
        yield part
    elif isinstance(part, list | tuple):
        for item in part:
            yield from _plots_in(item)
    elif is_dataclass(part):
        yield from _plots_in(list(vars(part).values()))


@dataclass(frozen=True)
class Report:
    """A template, and what it shows that is its own. Nothing is drawn until it is asked for."""

    template: str
    parts: Mapping[str, Any]

    @property
    def plots(self) -> dict[str, Plot]:
        return {plot.name: plot for plot in _plots_in(list(self.parts.values()))}

    def page(self, subject: Subject) -> str:
        """The template is also given the fit, its dataset and the words for them. `as_sent` has no labels."""
        fit, dataset = subject.labelled.fit, subject.labelled.dataset
        arms = arms_of(fit)
        shared = {"fit": fit, "study": result_of(fit), "dataset": dataset, "outcome": Outcome.of(fit), "arms": arms}
        shared |= {"resource": subject.labelled.job, "as_sent": subject, "words": StudyWords.of(fit)}
        shared |= {"file_warnings": _file_warnings(subject.fit, subject.dataset), "version": __version__}
        shared |= {"sampling": sampling_sentences(subject.job, fit)}
        by_arms = _environment().get_template(words_for(len(arms)).report_parts).make_module(shared)
        return _environment().get_template(self.template).render({**shared, **self.parts}, by_arms=by_arms)
