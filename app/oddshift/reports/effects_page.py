"""The report on who benefits."""

from dataclasses import dataclass

from oddshift.reports.effects_finding import effects_finding
from oddshift.reports.numbers import SHARE, Unit, confidence, number
from oddshift.reports.outcome import Outcome
from oddshift.reports.page import Report
from oddshift.reports.plots.canvas import Plot
from oddshift.reports.plots.forest import ForestRow, forest_plot
from oddshift.reports.plots.qini import MOST_RANKINGS, qini_plot, ranking_name
from oddshift.reports.rule import as_moment
from oddshift.reports.text import of_level, quoted, shorten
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


def _written(value: float, column_type: str, digits: int = 4) -> str:
    return (as_moment(round(value)) if column_type == "date" else None) or number(value, digits)


def _stratum_names(strata: list[EffectStratum], column_type: str) -> list[str]:
    """With the fewest digits that tell them apart."""

    def name(stratum: EffectStratum, digits: int) -> str:
        if stratum.lowest is None or stratum.highest is None:
            return str(stratum.level)
        if column_type == "boolean":
            return str(bool(stratum.lowest)).lower()
        ends = (_written(end, column_type, digits) for end in (stratum.lowest, stratum.highest))
        return " to ".join(dict.fromkeys(ends))

    starts = [stratum.lowest for stratum in strata if stratum.lowest is not None]
    enough = (digits for digits in range(3, 15) if len({number(start, digits) for start in starts}) == len(starts))
    digits = next(enough, 15)
    return [name(stratum, digits) for stratum in strata]


def _effects_plot(
    name: str, description: str, effects: list[tuple[str, Estimate | None]], job: Effects, fit: Fit
) -> Plot:
    assert job.result is not None
    rows = [ForestRow(label, effect, effect.lower is None) for label, effect in effects if effect]
    axis = f"Effect on {shorten(fit.outcome, 60)}, with {confidence(job.level)} interval (dashed: the average)"
    return forest_plot(name, rows, Outcome.of(fit).change, axis, job.result.average.estimate, description)


def _profile_plot(place: int, found: EffectProfile, column_type: str, job: Effects, fit: Fit) -> Plot:
    named = zip(_stratum_names(found.strata, column_type), found.strata, strict=True)
    effects = [(of_level(found.column, name), stratum.effect) for name, stratum in named]
    return _effects_plot(f"profile_{place}", f"The effect along {quoted(found.column)}", effects, job, fit)


def _importance_plot(result: EffectsResult, outcome: Outcome) -> Plot | None:
    rows = [ForestRow(each.column, each) for each in result.importance if each.is_used][:_IMPORTANCES]
    squared = Unit(outcome.change.factor**2)
    axis = "Rise in the squared error without the column" + (", in pts²" if outcome.value is SHARE else "")
    return forest_plot("importance", rows, squared, axis, 0, "How much each column matters") if rows else None


def _compared_terms(result: EffectsResult, types: dict[str, str]) -> list[_TermMeans]:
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
        is_share = term not in columns or types[term] == "boolean"
        return SHARE.of(mean, 0.01) if is_share else _written(mean, types[term])

    return [_TermMeans(term, [figure(term, means[term]) for means in populations]) for term in leading]


def effects_parts(job: Effects, fit: Fit, dataset: Dataset) -> Report:
    result, outcome = job.result, Outcome.of(fit)
    assert result is not None, "only a job that succeeded has a report"
    types: dict[str, str] = {column.name: column.type for column in dataset.columns}
    groups = list(zip(_FIFTHS, result.groups, strict=True))
    effects: list[tuple[str, Estimate | None]] = [(name, group.effect) for name, group in groups]
    profiles = [each for each in result.profiles if sum(bool(stratum.effect) for stratum in each.strata) > 1]
    parts = {
        "request": EffectsRequest,
        "result": result,
        "finding": effects_finding(job, fit),
        "warnings": result.warnings,
        "types": types,
        "groups": groups,
        "groups_plot": _effects_plot("groups", "The effect in each fifth, by prediction", effects, job, fit),
        "compared_terms": _compared_terms(result, types),
        "importance_plot": _importance_plot(result, outcome),
        "profile_plots": [
            _profile_plot(place, found, types[found.column], job, fit)
            for place, found in enumerate(profiles[:_PROFILES], 1)
        ],
        "qini_plot": qini_plot(result.rankings, outcome.change),
        "most_rankings": MOST_RANKINGS,
        "ranking_name": ranking_name,
        "projected_terms": _PROJECTED_TERMS,
    }
    return Report("effects.html", parts)
