"""The warnings of an `effects` job."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from oddshift.effects.heterogeneity import Heterogeneity
from oddshift.effects.projection import MOST_TERMS, Projection
from oddshift.effects.scores import EffectScores, effect_scores
from oddshift.estimation.columns import Categories, Column, Floats, Frame
from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.inference import interval, is_clearly_positive
from oddshift.estimation.value_checks import value_warnings
from oddshift.notices import Notice, Remedy, listed, quoted
from oddshift.schemas.effects import Effects, Ranking
from oddshift.schemas.policies import StaticArmSpec
from oddshift.services.effects.inputs import contrast_of, lacks_overlap
from oddshift.services.fits import adjustment
from oddshift.services.fits.opened import OpenFit
from oddshift.services.policies.specs import to_policy
from oddshift.services.support import Option

# With less of a shift, the people described are as good as everyone.
_SMALL_SHIFT = 0.05
_SURE_OF_GAP = 0.995
_OF_OVERLAP = {
    "weak_overlap": "{share:.1%} of people are like people who almost never had one of the two arms, so their effects "
    "are extrapolated and the intervals may miss.",
    "limited_overlap": "{share:.1%} of people are like people who almost never had one of the two arms, so their "
    "effects are extrapolated.",
    "low_effective_sample": "A few rows carry much of the weight, so the intervals may be too narrow.",
}


def overlap_of(opened: OpenFit, request: Effects) -> tuple[float, list[Notice]]:
    """The share of people who lack overlap, and the warnings that giving everyone either arm would earn."""
    sample, seen = opened.fitted.sample, opened.fitted.sample.observations
    specs = [StaticArmSpec(type="static_arm", arm=arm) for arm in (opened.arms.levels[0], request.arm)]
    policies = [to_policy(spec, opened.whole_table, opened, "/arm") for spec in specs]
    values = evaluate(sample, {}, policies, policies[0], simultaneous=False).results
    # A log shows only how many lack each arm, and not whether they are the same people.
    share = min(sum(value.unsupported_share for value in values), 1.0)
    can_reweight = opened.capabilities.allows(Option.OTHER_WEIGHTINGS)
    if (lacking := lacks_overlap(opened, contrast_of(opened, request))) is not None:
        share = seen.mean(lacking)
    if request.weighting == "overlap":
        return share, []

    earned = (value_warnings(*pair, seen.people) for pair in zip(policies, values, strict=True))
    codes = {warning.code for warnings in earned for warning in warnings}
    codes -= {"limited_overlap"} if "weak_overlap" in codes else set()
    advice = ' The "overlap" weighting needs no overlap.' if can_reweight else ""
    remedy = Remedy("/weighting", "overlap") if can_reweight else None
    messages = {code: message.format(share=share) for code, message in _OF_OVERLAP.items() if code in codes}
    return share, [Notice(code, message + advice, remedy) for code, message in messages.items()]


def average_warnings(opened: OpenFit, request: Effects, scores: EffectScores) -> Iterator[Notice]:
    """Where the data can show everyone's average effect too, and it is clearly another."""
    if request.weighting == "everyone" or scores.shift < _SMALL_SHIFT:
        return
    of_everyone = effect_scores(opened.fitted.sample, replace(contrast_of(opened, request), weighting="everyone"))
    variance, df = scores.variance(of_everyone.excess - scores.excess)
    gap = interval(abs(of_everyone.average - scores.average), variance, df, _SURE_OF_GAP)
    if is_clearly_positive(gap):
        yield Notice(
            "average_unlike_everyone",
            f"Among all the study's people, the average effect is about {of_everyone.average:.3g}, and not "
            f"{scores.average:.3g}. Those who count for less here, since one arm is rare among them, fare otherwise.",
            Remedy("/weighting", "everyone"),
        )


def prediction_warnings(found: Heterogeneity) -> Iterator[Notice]:
    if found.is_worse_than_the_average(_SURE_OF_GAP):
        yield Notice(
            "predictions_overshoot",
            "The predicted effects are clearly further from the real ones than their average is, so use no more than "
            "their order. Name fewer modifiers, or bring more rows.",
        )


def _names_clusters(name: str, column: Column, opened: OpenFit) -> bool:
    """Whether each of its values is in one cluster alone, and so in one fold."""
    clusters = opened.as_dealt.clusters
    if clusters is None or opened.fit.clusters is None:
        return False
    if not isinstance(column, Categories):
        return name == opened.fit.clusters
    return len(np.unique(np.column_stack([column.codes, clusters]), axis=0)) == len(np.unique(column.codes))


def modifier_warnings(opened: OpenFit, modifiers: Frame) -> Iterator[Notice]:
    if names := [name for name, column in modifiers.items() if _names_clusters(name, column, opened)]:
        yield Notice(
            "modifier_names_clusters",
            f"Each value of {listed(names)} lies in one cluster. Clusters are held out whole, so neither the test nor "
            "the importances can see whether the effect varies with it. Refit with it among the covariates, or use "
            "columns that describe the clusters.",
        )
    if others := [name for name in modifiers if not adjustment.adjusts_for(opened, name)]:
        yield Notice(
            "not_a_covariate",
            f"The fit did not adjust for {listed(others)}, so confounding may pass for an effect that varies. Refit "
            "with it among the covariates if it was known before treatment, and otherwise leave it out.",
        )


def projection_warnings(projection: Projection) -> Iterator[Notice]:
    if projection.left_out:
        yield Notice(
            "terms_left_out",
            f"The projection leaves out {listed(term.name for term in projection.left_out)}. A term goes if it never "
            f"varies, if it is a sum of earlier ones, or if it is beyond the limit of {MOST_TERMS}.",
        )


def ranking_warnings(opened: OpenFit, columns: dict[str, Floats], rankings: list[Ranking]) -> Iterator[Notice]:
    for ranking in rankings[1:]:
        name, values = ranking.name, columns[ranking.name]
        is_blank = np.isnan(values)
        if is_blank.any():
            yield Notice(
                "blanks_ranked_last", f"{quoted(name)} is blank for {is_blank.mean():.1%} of people, who come last."
            )
        ranks = np.unique(np.where(is_blank, -np.inf, values), return_inverse=True)[1] * 1.0
        if adjustment.is_informative(opened, [name], ranks):
            yield replace(adjustment.knows_too_much([name]), code="ranking_may_be_in_sample")
        if ranking.area.upper is not None and ranking.area.upper < 0:
            advice = "If its lowest values are meant to come first, change its sign."
            if not opened.fit.direction_given and opened.fit.higher_is_better:
                advice = "That takes a higher outcome to be better. If it is not, refit with higher_is_better false."
            worse = f"Treating those with the highest {quoted(name)} first does worse than chance."
            yield Notice("ranking_reversed", f"{worse} {advice}")
        if name not in opened.fit.covariates and ranking.versus_own and (ranking.versus_own.lower or 0) > 0:
            yield Notice(
                "ranking_may_be_in_sample",
                f"{quoted(name)} ranks people clearly better than the predictions made here. If it comes from a model "
                "that was trained on these rows, or from anything after treatment, that flatters it.",
            )


def size_warnings(scores: EffectScores) -> Iterator[Notice]:
    if not scores.supports_interval(np.full(len(scores), 1 / 5)):
        yield Notice(
            "too_few_to_compare",
            "A fifth of these people has too few events, or too few in one arm, for an interval. So the test cannot "
            "be relied on either. Bring more rows.",
        )
