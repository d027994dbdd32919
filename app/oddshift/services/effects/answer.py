"""Shapes what was found of the effects into the job's result."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oddshift.effects.heterogeneity import GROUPS, Heterogeneity
from oddshift.effects.profiles import profile
from oddshift.effects.projection import INTERCEPT, Projection, present_mean, project, terms_of
from oddshift.effects.qini import SHARES, Qini
from oddshift.effects.ranks import Ranks
from oddshift.effects.scores import EffectScores
from oddshift.estimation.columns import Floats, Frame
from oddshift.schemas import effects as shapes
from oddshift.services.effects import checks
from oddshift.services.fits.adjustment import inherited_warnings
from oddshift.services.fits.opened import OpenFit

OWN_RANKING = "predicted_effect"
_PROFILES = 12


@dataclass(frozen=True)
class Analysis:
    """`scores` serve whatever does not rank people. `rankings` are the columns of `rank_by`."""

    request: shapes.Effects
    modifiers: Frame
    scores: EffectScores
    found: Heterogeneity
    rankings: dict[str, Floats]


def _means(analysis: Analysis, populations: Sequence[Floats]) -> list[dict[str, float | None]]:
    """Each term's mean in each population."""
    means: list[dict[str, float | None]] = [{} for _ in populations]
    for name in analysis.modifiers:
        for term in terms_of(name, analysis.modifiers, analysis.scores.seen.shares):
            values = term.values(analysis.modifiers)
            for own, weights in zip(means, populations, strict=True):
                own[term.name] = present_mean(values, weights)
    return means


def _groups(analysis: Analysis) -> list[shapes.EffectGroup]:
    found = analysis.found
    populations = [found.members(group) * found.scores.population for group in range(GROUPS)]
    return [
        shapes.EffectGroup(
            group=group + 1,
            predicted=np.average(found.predicted, weights=populations[group]),
            effect=found.group_effect(group, analysis.request.level),
            means=means,
        )
        for group, means in enumerate(_means(analysis, populations))
    ]


def _importance(analysis: Analysis) -> list[shapes.Importance]:
    found, level = analysis.found, analysis.request.level
    each = [
        shapes.Importance(column=name, is_used=found.held_out.was_tried(name), **vars(found.importance(name, level)))
        for name in analysis.modifiers
    ]
    return sorted(each, key=lambda importance: -importance.estimate)


def _terms(projection: Projection) -> list[shapes.ProjectionTerm]:
    terms = []
    for coefficient in projection.coefficients:
        term = coefficient.term
        column, level = (term.column, term.level) if term else (None, None)
        names = {"column": column, "level": level, "reference": projection.references.get(column or "")}
        terms.append(
            shapes.ProjectionTerm(term=term.name if term else INTERCEPT, **names, **vars(coefficient.estimate))
        )
    return terms


def _rankings(analysis: Analysis, higher_is_better: bool) -> list[shapes.Ranking]:
    found, level, sign = analysis.found, analysis.request.level, 1.0 if higher_is_better else -1.0
    scores = found.sharp

    def curve(qini: Qini, inflation: float) -> list[shapes.QiniPoint]:
        return [shapes.QiniPoint(share=share, **vars(qini.at(share, level, inflation))) for share in SHARES]

    own = Qini(scores, Ranks.of(sign * found.predicted, scores.population, found.held_out.folds), sign)
    area = own.area(level, found.inflation)
    rankings = [
        shapes.Ranking(name=OWN_RANKING, column=None, curve=curve(own, found.inflation), area=area, versus_own=None)
    ]
    for name, values in analysis.rankings.items():
        blanks_last = np.where(np.isnan(values), -np.inf, values)
        theirs = Qini(scores, Ranks.of(blanks_last, scores.population), sign)
        versus = theirs.less(own, level, found.inflation)
        rankings.append(
            shapes.Ranking(name=name, column=name, curve=curve(theirs, 1), area=theirs.area(level), versus_own=versus)
        )
    return rankings


def answer(opened: OpenFit, analysis: Analysis) -> shapes.EffectsResult:
    request, scores, modifiers = analysis.request, analysis.scores, analysis.modifiers
    importance = _importance(analysis)
    leading = [each.column for each in importance]
    projection = project(scores, modifiers, leading, request.level)
    rankings = _rankings(analysis, opened.fit.higher_is_better)
    means, study_means = _means(analysis, [scores.population, scores.seen.shares])
    without_overlap, of_overlap = checks.overlap_of(opened, request)
    return shapes.EffectsResult(
        reference=opened.arms.levels[0],
        population=shapes.DescribedPeople(
            share_without_overlap=without_overlap, shift=scores.shift, means=means, study_means=study_means
        ),
        average=scores.effect_of(np.ones(len(scores)), request.level),
        heterogeneity_p_value=analysis.found.p_value,
        groups=_groups(analysis),
        importance=importance,
        projection=_terms(projection),
        profiles=[
            shapes.EffectProfile(column=name, strata=profile(scores, modifiers, name, request.level))
            for name in leading[:_PROFILES]
        ],
        rankings=rankings,
        warnings=[
            *of_overlap,
            *checks.modifier_warnings(opened, modifiers),
            *checks.average_warnings(opened, request, scores),
            *checks.prediction_warnings(analysis.found),
            *checks.projection_warnings(projection),
            *checks.ranking_warnings(opened, analysis.rankings, rankings),
            *checks.size_warnings(scores),
            *inherited_warnings(opened),
        ],
    )
