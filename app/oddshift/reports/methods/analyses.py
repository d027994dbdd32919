"""The sentences about what was done with a fit: an evaluation, a search, who benefits, or an audit."""

from collections.abc import Iterator

from oddshift.reports.labels import (
    NamedPolicy,
    baseline_name,
    constraint_words,
    delta_of,
    has_e_value,
    named_policies,
    needs_overlap,
    spec_label,
)
from oddshift.reports.methods.sources import Citations, Source
from oddshift.reports.methods.study import clustering, named, names
from oddshift.reports.numbers import confidence, number, percent
from oddshift.reports.outcome import StudyWords, result_of
from oddshift.reports.text import counted, in_a_list, plain
from oddshift.schemas.audits import Audit
from oddshift.schemas.common import Cost
from oddshift.schemas.effects import Effects
from oddshift.schemas.evaluations import Evaluation
from oddshift.schemas.fits import Fit
from oddshift.schemas.optimizations import AnyConstraint, ConstraintResult, Optimization, QuantileConstraint
from oddshift.schemas.sensitivity import Confounder

_PLUG_INS = {"ipw": "inverse probability weighting", "outcome_regression": "outcome regression"}
_CLASSES = {
    "incremental_linear": "an incremental policy whose log odds multiplier is linear in",
    "incremental_tree": "an incremental policy with an odds multiplier in each leaf of a tree on",
    "linear_rule": "a deterministic rule that is linear in",
    "rule_tree": "a deterministic decision tree on",
}
_SPECS = {
    "incremental_by_period": "an odds multiplier for each period",
    "incremental_linear": "an odds multiplier that is log-linear in a person's columns",
    "incremental_tree": "an odds multiplier that is given by a tree",
    "linear_rule": "treating by a linear rule",
    "rule_tree": "treating by a decision tree",
    "as_scored": "the chances that an earlier policy gives",
}
_MOST_LISTED = 10


def _cost(cost: Cost | None, fit: Fit) -> Iterator[str]:
    def amount(each: float | str) -> str:
        return named(each) if isinstance(each, str) else number(each, 10)

    charged = "took off the outcome" if fit.higher_is_better else "added to the outcome"
    if isinstance(cost, dict):
        by_arm = [f"{amount(own)} for {named(arm)}" for arm, own in cost.items()]
        yield f"We {charged} a cost of {in_a_list(by_arm)}."
    elif cost is not None:
        yield f"We {charged} a cost of {amount(cost)} for each treatment."


def _positivity(fit: Fit, floor: float) -> str:
    is_exact = fit.propensity_model.type in ("known", "logged")
    if floor <= (0.01 if is_exact else 0):
        return "assume positivity"
    exception = " (less for a rare arm)" if floor <= 0.01 and _has_rare_arm(fit) else ""
    return f"assume positivity, with propensities bounded at {number(floor)}{exception}"


def _has_rare_arm(fit: Fit) -> bool:
    diagnostics = result_of(fit).diagnostics
    shares = [arm.share for arm in diagnostics.arms] or [diagnostics.treated_share, 1 - diagnostics.treated_share]
    return min(shares) < 0.05 or len(shares) > 10


def _sensitivity(asked: Confounder | None, cite: Citations) -> Iterator[str]:
    if asked:
        yield (
            f"We bounded the bias from a hidden confounder with strengths of {number(asked.cf_y)} on the outcome and "
            f"{number(asked.cf_d)} on the treatment, and a correlation of {number(asked.rho)} "
            f"{cite(Source.HIDDEN_CONFOUNDING)}."
        )


def _policy(policy: NamedPolicy, position: int) -> str:
    spec, name = policy.result.policy, policy.result.name
    called = named(name) if name else f"policy {position}"
    if spec.type in _SPECS:
        return f"{_SPECS[spec.type]} ({called})"
    return f"{spec_label(spec)} ({called})" if name or spec.type == "incremental_arms" else spec_label(spec)


def _policies(job: Evaluation) -> str:
    deltas = sorted({delta for result in job.results if (delta := delta_of(result.policy))})
    numbered = enumerate(named_policies(job), 1)
    others = [_policy(policy, place) for place, policy in numbered if delta_of(policy.result.policy) is None]
    if len(deltas) > _MOST_LISTED:
        factors = f"each of {len(deltas)} factors from {number(deltas[0], 4)} to {number(deltas[-1], 4)}"
    else:
        factors = in_a_list([number(delta, 4) for delta in deltas] or [""])
    shifted = [f"multiplying everyone's odds of treatment by {factors}"] if deltas else []
    more = [f"and {len(others) - _MOST_LISTED} more"] if len(others) > _MOST_LISTED else []
    return "; ".join([*shifted, *others[:_MOST_LISTED], *more])


def _estimators(job: Evaluation, fit: Fit, cite: Citations) -> Iterator[str]:
    specs = [result.policy for result in job.results] + [job.baseline_policy] * (delta_of(job.baseline_policy) != 1)
    kinds = {needs_overlap(spec.type) for spec in specs}
    if job.estimator != "one_step":
        yield f"Values were estimated by {_PLUG_INS[job.estimator]}, for which no confidence interval is valid."
        return
    recursion = ", by sequential regression" * bool(fit.over_time)
    if False in kinds:
        yield (
            "Incremental policies, which need no positivity, were valued by the one-step estimator based on the "
            f"efficient influence function{recursion} {cite(Source.INCREMENTAL, Source.POLICY_LEARNING)}."
        )
    if True in kinds:
        yield (
            f"{'Other policies' if False in kinds else 'Policies'} were valued by augmented inverse probability "
            f"weighting{recursion} {cite(Source.AIPW)}, and {_positivity(fit, job.propensity_floor)}."
        )
    if job.baseline_value.lower is None:
        yield "No confidence intervals are given, since overlap was too thin for them to hold."
        return
    bands = " Simultaneous bands over the policies came from Gaussian simulation." * (len(job.results) > 1)
    yield f"We give {confidence(job.level)} confidence intervals from the influence function{clustering(fit)}.{bands}"


def evaluation_sentences(job: Evaluation, fit: Fit, cite: Citations) -> Iterator[str]:
    among = {"treated": " among the treated", "control": " among the untreated", None: ""}[job.among]
    yield (
        f"We compared this quantity{among} under {baseline_name(job.baseline_policy)} with that under the "
        f"following{StudyWords.of(fit).when_treated}: {_policies(job)}."
    )
    if job.target:
        weighted = f", weighted by {named(job.target.weights)}" if job.target.weights else ""
        yield (
            f"Values were transported to the people of a second table{weighted}, by weighting the study with an "
            "estimated density ratio of their covariates."
        )
    yield from _cost(job.cost, fit)
    yield from _estimators(job, fit, cite)
    if job.by:
        levels = [plain(group.level) for group in job.results[0].groups]
        groups = f"{counted(len(levels), 'group')} by {named(job.by)} ({in_a_list(levels or ['none'], _MOST_LISTED)})"
        is_tested = any(result.heterogeneity_p_value is not None for result in job.results)
        tested = ", and compared them by a Wald test" if is_tested else ""
        yield f"We repeated this within {groups}, with no adjustment for their number{tested}."
    if job.quantiles:
        shares = in_a_list([confidence(each) for each in job.quantiles])
        yield f"Quantiles of the outcome at {shares} came from weighting."
    yield from _sensitivity(job.sensitivity, cite)
    if job.benchmarks:
        yield f"As benchmarks, we refitted without {'; and without '.join(map(names, job.benchmarks))}."
    if any(has_e_value(job, result) for result in job.results):
        yield f"We give E-values for the ratios of risks {cite(Source.E_VALUE)}."


def _constraint(asked: AnyConstraint, found: ConstraintResult, fit: Fit) -> str:
    words = constraint_words(asked, fit)
    bound = words.unit.of(asked.level if isinstance(asked, QuantileConstraint) else found.bound)
    sure = f", with {confidence(asked.confidence)} confidence" if asked.confidence else ""
    title, measure = (text[0].lower() + text[1:] for text in (words.title, words.measure))
    return f"{title} ({measure} at {'least' if found.at_least else 'most'} {bound}{sure})"


def optimization_sentences(job: Optimization, fit: Fit, cite: Citations) -> Iterator[str]:
    result, chosen = job.result, job.policy_class
    assert result is not None
    limits = [f"depth at most {depth}"] if (depth := getattr(chosen, "max_depth", None)) else []
    if most := getattr(chosen, "max_odds_ratio", None):
        limits.append(f"multipliers from 1/{number(most)} to {number(most)}")
    estimate = _PLUG_INS.get(job.estimator, "one-step")
    features = names(chosen.features) if chosen.features else "no covariates"
    within = f" ({'; '.join(limits)})" if limits else ""
    aim = "maximise" if fit.higher_is_better else "minimise"
    yield (
        f"We searched for {_CLASSES[chosen.type]} {features}{within}, to {aim} the {estimate} estimate of this "
        f"quantity {cite(Source.POLICY_LEARNING)}, with the seed {job.seed}."
    )
    if chosen.is_direct:
        yield f"Such rules {_positivity(fit, job.propensity_floor)}."
    if job.constraints:
        each = [_constraint(*pair, fit) for pair in zip(job.constraints, result.constraints, strict=True)]
        yield f"The constraints were: {in_a_list(each)}."
    if result.direction_assumed:
        yield "A higher outcome was taken to be better, since no aim was stated."
    yield from _cost(job.cost, fit)
    if not result.feasible:
        yield "No policy that met the constraints was found."
    elif result.held_out is None:
        yield "The policy was valued on the rows that it was learned from, which is optimistic."
    else:
        yield (
            f"Its gain over {baseline_name(result.baseline_policy)} was estimated by nested cross-validation, in which "
            "each fold was valued under a policy that was learned without it, with "
            f"{confidence(job.level)} confidence intervals that allow for the folds' dependence{clustering(fit)}."
        )
    if job.sweep:
        yield f"We repeated the search at {counted(len(job.sweep.values), 'other bound')}."
    yield from _sensitivity(job.sensitivity, cite)


def effects_sentences(job: Effects, fit: Fit, cite: Citations) -> Iterator[str]:
    assert job.result is not None
    effect = (
        f"We predicted the effect of {named(job.arm)} against {named(job.result.reference)} from {names(job.modifiers)}"
    )
    if job.weighting == "overlap":
        yield (
            f"{effect} with the R-learner {cite(Source.R_LEARNER)}. All effects are averaged with overlap weights "
            f"{cite(Source.OVERLAP_WEIGHTS)}, which need no positivity, and describe those who could have had "
            "either arm."
        )
    else:
        yield f"{effect} with the DR-learner {cite(Source.DR_LEARNER)}. All effects {_positivity(fit, 0.01)}."
    yield (
        "Each fold was predicted by a penalised regression that selects its own terms, trained without that fold. We "
        "tested for heterogeneity by the covariance of the effect with its prediction, by rank and by size, and "
        "estimated the effect in each fifth by prediction and its best linear projection on those columns."
    )
    compared = f", and those of ranking by {names(job.rank_by)}" if job.rank_by else ""
    yield (
        "A column's importance is the rise in held-out squared error without it. We give the Qini curve of the "
        f"predictions and its area{compared} {cite(Source.QINI)}."
    )
    yield (
        f"We give {confidence(job.level)} confidence intervals from sandwich variances{clustering(fit)}, widened "
        "wherever the folds rank one another."
    )


def audit_sentences(job: Audit, cite: Citations) -> Iterator[str]:
    assert job.result is not None
    counts = job.result.counts
    yield (
        f"A policy was then applied to {counted(counts.people, 'person', 'people')}, whose treatments were drawn from "
        f"a hash of {named(job.id_column)} with the seed {job.seed}."
    )
    if counts.without_outcome:
        yield f"We left out the {counts.without_outcome:,} who had no outcome yet."
    if not job.holdout:
        yield "Nobody was held out, so the policy's effect was not estimated."
        return
    yield (
        f"Each had a {percent(job.holdout)} chance of being held out under current practice, and {counts.held_out:,} "
        "were. We compared the two groups as they were drawn, adjusting by the study's outcome regression, with a "
        f"{confidence(job.level)} confidence sequence that was tuned for {job.planned_people or 0:,} people "
        f"{cite(Source.ANYTIME)}."
    )
