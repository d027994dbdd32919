"""Diagnostics and warnings by arm. Each arm is checked against the rest, as two arms are against each other."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from oddshift.estimation.axes import over_repeats
from oddshift.estimation.inference import Estimate, mean_interval
from oddshift.estimation.sample import Sample
from oddshift.notices import Notice, joined
from oddshift.nuisance.arm_views import against_the_rest, any_treatment
from oddshift.nuisance.checks.balance import covariate_balance
from oddshift.nuisance.checks.diagnostics import (
    ArmDiagnostics,
    Diagnostics,
    Loss,
    diagnose,
    outcome_loss,
    overlap_of,
)
from oddshift.nuisance.checks.models import model_warnings
from oddshift.nuisance.study import Study

_WORST_BALANCES, _WORST_FINDINGS, _WARNINGS_OF_A_KIND = 30, 3, 3
# The level of the intervals by which a log's many arms are each judged.
_SURE = 0.99999


Review = tuple[Diagnostics, list[ArmDiagnostics], list[Notice]]


def _pooled(sample: Sample, own_chance: np.ndarray) -> Diagnostics:
    """Any treatment against the reference, with the losses of the whole models."""
    seen, pooled = sample.observations, diagnose(any_treatment(sample), {})
    losses = (-np.log(np.maximum(chance, 1e-12)) for chance in (own_chance, seen.arm_shares[seen.taken]))
    of_choice = Loss("log_loss", seen.people, *map(seen.mean, losses))
    of_treated = outcome_loss(sample, seen.treated == 1)
    return replace(pooled, losses=pooled.losses | {"propensity": of_choice, "treated": of_treated})


def _by_kind(found: list[tuple[str, Notice]], arms: int) -> Iterator[Notice]:
    for code in dict.fromkeys(notice.code for _, notice in found):
        alike = [(name, notice) for name, notice in found if notice.code == code]
        if code == "no_overlap" and len(alike) >= arms - 1:
            yield alike[0][1]
            continue
        # The other arms can still be compared.
        code = "arm_without_overlap" if code == "no_overlap" else code
        shown = 1 if code == "immovable_rows" else _WARNINGS_OF_A_KIND
        messages = [f"Taking the {name} arm as the treatment: {notice.message}" for name, notice in alike[:shown]]
        if more := [name for name, _ in alike[shown:]]:
            messages[-1] += f" The like holds for {joined(more, 10)}."
        yield from (Notice(code, message) for message in messages)


def review_arms(study: Study, sample: Sample) -> Review:
    seen, lacking = sample.observations, sample.lacks_overlap()
    by_arm, found = [], []
    for arm, view in against_the_rest(sample):
        own = diagnose(view, study.covariates, not study.fixed_effects, seen.arms)
        found += [(seen.arm_names[arm], notice) for notice in model_warnings(study, view, own, seen.arms)]
        worst = sorted(own.balance, key=lambda b: -abs(b.before if b.after is None else b.after))[:_WORST_BALANCES]
        measures = own.treated_share, seen.mean(lacking[arm]), own.overlap["treated"], own.losses["treated"]
        by_arm.append(ArmDiagnostics(*measures, own.calibration, worst, own.residual_confounding))
    findings = sorted((f for own in by_arm for f in own.residual_confounding), key=lambda f: -abs(f.standard_errors))
    pooled = replace(
        _pooled(sample, over_repeats(seen.own(sample.nuisances.propensities, sample.reference_propensity))),
        immovable_share=seen.mean(lacking.any(axis=0)),
        balance=list(covariate_balance(any_treatment(sample), study.covariates)),
        residual_confounding=findings[:_WORST_FINDINGS],
    )
    return pooled, by_arm, list(_by_kind(found, seen.arms))


def _log_warnings(names: tuple[str, ...], reaches: list[Estimate], total: Estimate) -> Iterator[Notice]:
    too_often = [name for name, reach in zip(names, reaches, strict=True) if (reach.lower or 0) > 1 + 1e-9]
    if too_often or (total.lower or 0) > 1 + 1e-9:
        yield Notice(
            "miscalibrated_propensity",
            f"{joined(too_often, 10) or 'The actions'}: taken more often than the logged chances allow, which biases "
            "the values. Check that the column is the chance of the action taken, and that no rows were sampled away.",
        )
    if short := [
        name for name, reach in zip(names, reaches, strict=True) if reach.upper is not None and reach.upper < 0.98
    ]:
        yield Notice(
            "immovable_rows",
            f"{joined(short, 10)}: taken less often than the logged chances imply, so either some people could never "
            "get them, or the chances are wrong. A policy that gives them to such people is extrapolated.",
        )


def review_log(sample: Sample, logged: np.ndarray) -> Review:
    """Only the chance of the arm taken is known. The mean of 1{A = a} / π is the share of people who could get a."""
    seen, by_arm, reaches = sample.observations, [], []
    for arm, share in enumerate(seen.arm_shares.tolist()):
        took = seen.taken == arm
        reaches.append(reach := mean_interval(took / logged, seen, _SURE))
        unavailable = 1 - reach.estimate if reach.upper is not None and reach.upper < 1 else 0.0
        by_arm.append(
            ArmDiagnostics(share, unavailable, overlap_of(logged, seen, took), outcome_loss(sample, took), [], [], [])
        )
    pooled = replace(
        _pooled(sample, logged),
        overlap={
            name: overlap_of(logged, seen, seen.treated == arm) for arm, name in enumerate(("control", "treated"))
        },
        immovable_share=max(own.unavailable_share for own in by_arm),
        calibration=[],
    )
    total = mean_interval(1 / logged / seen.arms, seen, _SURE)
    return pooled, by_arm, list(_log_warnings(seen.arm_names, reaches, total))
