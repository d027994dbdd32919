"""The report on who benefits."""

from dataclasses import dataclass

from oddshift.reports.effects_finding import effects_finding
from oddshift.reports.numbers import SHARE, Unit, number
from oddshift.reports.outcome import Outcome
from oddshift.reports.page import Report
from oddshift.reports.plots.canvas import Plot
from oddshift.reports.plots.forest import ForestRow, forest_plot
from oddshift.reports.plots.qini import MOST_RANKINGS, qini_plot, ranking_name
from oddshift.reports.rule import as_moment
from oddshift.reports.text import of_level, quoted
from oddshift.schemas.common import Estimate
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.effects import EffectProfile, Effects, EffectsRequest, EffectsResult, EffectStratum
from oddshift.schemas.fits import Fit

_IMPORTANCES, _PROFILES, _COMPARED_TERMS, _PROJECTED_TERMS = 12, 4, 12, 60
_FIFTHS = ("Lowest fifth", "Second fifth", "Middle fifth", "Fourth fifth", "Highest fifth")


@dataclass(frozen=True)
class _TermMeans:
    """Of one term, in words: in the lowest fifth, in the highest, among those described and in the whole study."""

    term: str
    figures: list[str]


def _written(value: float, is_date: bool) -> str:
    return (as_moment(round(value)) if is_date else None) or number(value, 4)


def _stratum_name(stratum: EffectStratum, is_date: bool) -> str:
    if stratum.lowest is None or stratum.highest is None:
        return str(stratum.level)
    return " to ".join(dict.fromkeys(_written(end, is_date) for end in (stratum.lowest, stratum.highest)))


def _effects_plot(
    name: str, description: str, effects: list[tuple[str, Estimate | None]], result: EffectsResult, outcome: Outcome
) -> Plot:
    rows = [ForestRow(label, effect, effect.lower is None) for label, effect in effects if effect]
    axis = outcome.with_direction("Effect") + "; dashed: the average"
    return forest_plot(name, rows, outcome.change, axis, result.average.estimate, description)


def _profile_plot(place: int, found: EffectProfile, result: EffectsResult, outcome: Outcome, is_date: bool) -> Plot:
    effects = [(of_level(found.column, _stratum_name(each, is_date)), each.effect) for each in found.strata]
    return _effects_plot(f"profile_{place}", f"The effect along {quoted(found.column)}", effects, result, outcome)


def _importance_plot(result: EffectsResult, outcome: Outcome) -> Plot | None:
    rows = [ForestRow(each.column, each) for each in result.importance if each.is_used][:_IMPORTANCES]
    squared = Unit(outcome.change.factor**2)
    axis = "Rise in the squared error without the column" + (", in pts²" if outcome.value is SHARE else "")
    return forest_plot("importance", rows, squared, axis, 0, "How much each column matters") if rows else None


def _compared_terms(result: EffectsResult, dates: set[str]) -> list[_TermMeans]:
    """Those of the leading columns."""
    columns = [each.column for each in result.importance]
    terms = list(result.population.study_means)
    by_column = ([term for term in terms if term == name or term.startswith(f"{name}=")] for name in columns)
    leading = list(dict.fromkeys(term for own in by_column for term in own))[:_COMPARED_TERMS]
    populations = (
        result.groups[0].means,
        result.groups[-1].means,
        result.population.means,
        result.population.study_means,
    )

    def figure(term: str, mean: float | None) -> str:
        if mean is None:
            return "blank"
        return _written(mean, term in dates) if term in columns else SHARE.of(mean, 0.01)

    return [_TermMeans(term, [figure(term, means[term]) for means in populations]) for term in leading]


def effects_parts(job: Effects, fit: Fit, dataset: Dataset) -> Report:
    result, outcome = job.result, Outcome.of(fit)
    assert result is not None, "only a job that succeeded has a report"
    dates = {column.name for column in dataset.columns if column.type == "date"}
    groups = list(zip(_FIFTHS, result.groups, strict=True))
    effects: list[tuple[str, Estimate | None]] = [(name, group.effect) for name, group in groups]
    profiles = [each for each in result.profiles if sum(bool(stratum.effect) for stratum in each.strata) > 1]
    parts = {
        "request": EffectsRequest,
        "result": result,
        "finding": effects_finding(job, fit),
        "warnings": result.warnings,
        "dates": dates,
        "groups": groups,
        "groups_plot": _effects_plot("groups", "The effect in each fifth, by prediction", effects, result, outcome),
        "compared_terms": _compared_terms(result, dates),
        "importance_plot": _importance_plot(result, outcome),
        "profile_plots": [
            _profile_plot(place, found, result, outcome, found.column in dates)
            for place, found in enumerate(profiles[:_PROFILES], 1)
        ],
        "qini_plot": qini_plot(result.rankings, outcome.change),
        "most_rankings": MOST_RANKINGS,
        "ranking_name": ranking_name,
        "projected_terms": _PROJECTED_TERMS,
    }
    return Report("effects.html", parts)
