"""What a finished fit says of its follow-up: the numbers at risk, and warnings about censoring."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.estimation.observations import Observations
from oddshift.estimation.survival.follow_up import FollowUp
from oddshift.estimation.survival.life_table import LifeTable, usual_times
from oddshift.notices import Notice, Remedy, listed
from oddshift.nuisance.checks.data import copies_of
from oddshift.nuisance.study import Study
from oddshift.nuisance.survival.crossfit import Transformed
from oddshift.schemas.survival import ArmFollowUp, AtRisk, FollowUpDiagnostics, Survival
from oddshift.services.studies.survival.horizon import horizon_warnings
from oddshift.services.studies.survival.select import FollowedRows

Followed = TypeVar("Followed", ArmFollowUp, FollowUpDiagnostics)

# A chance of staying uncensored under the first is small. It matters once the second share of people both have such a
# chance and would outlast the horizon.
_SMALL_CHANCE, _NOTABLE_SHARE = 0.05, 0.02


def _endings(counts: Floats) -> dict[str, int]:
    return dict(zip(("events", "competing_events", "censored"), map(round, counts.tolist()), strict=True))


def _at_risk(table: LifeTable, times: Floats) -> list[AtRisk]:
    by_time = zip(times, table.at_risk(times), table.uncensored(times), table.exits_by(times).T, strict=True)
    return [
        AtRisk(time=time, at_risk=round(at_risk), uncensored=uncensored, **_endings(exits))
        for time, at_risk, uncensored, exits in by_time
    ]


def follow_up_diagnostics(followed: FollowedRows, horizon: float) -> FollowUpDiagnostics:
    whole, times = followed.life_table(), usual_times(followed.follow_up[followed.follow_up.is_known], horizon)
    arms = [
        ArmFollowUp(
            arm=level,
            people=round(table.exits.sum()),
            longest=table.times[-1],
            times=_at_risk(table, times),
            **_endings(table.exits.sum(axis=1)),
        )
        for level, table in zip(followed.selected.arms.levels, followed.by_arm, strict=True)
    ]
    return FollowUpDiagnostics(
        people=round(whole.exits.sum()),
        competing_levels=followed.status.competing,
        censored_levels=followed.status.censored,
        times=_at_risk(whole, times),
        arms=arms,
        **_endings(whole.exits.sum(axis=1)),
    )


def follow_up_counts(follow_up: FollowUp, seen: Observations, like: FollowUpDiagnostics) -> Floats:
    """One shard's, of shape (arms, 4, times + 1): each kind of ending by each time, and then the number at risk.

    The last time stands for the whole of follow-up, and there the fourth number is the longest time.
    """
    times, counts = np.array([*(each.time for each in like.times), np.inf]), []
    for arm in range(seen.arms):
        table = LifeTable.of(follow_up[follow_up.is_known & (seen.taken == arm)])
        at_risk = np.append(table.at_risk(times[:-1]), table.times.max(initial=0))
        counts.append(np.vstack([table.exits_by(times), at_risk]))
    return np.array(counts)


def _recounted(followed: Followed, counts: Floats) -> Followed:
    times = [
        each.model_copy(update=_endings(own[:-1]) | {"at_risk": round(own[-1])})
        for each, own in zip(followed.times, counts.T[:-1], strict=True)
    ]
    endings = _endings(counts[:-1, -1])
    return followed.model_copy(update=endings | {"people": sum(endings.values()), "times": times})


def with_follow_up_counts(sampled: FollowUpDiagnostics, by_shard: Sequence[Floats]) -> FollowUpDiagnostics:
    """With every row counted. The chances of staying uncensored are still the sample's."""
    counts, longest = np.sum(by_shard, axis=0), np.max(by_shard, axis=0)[:, -1, -1]
    arms = [
        _recounted(arm, own).model_copy(update={"longest": float(last)})
        for arm, own, last in zip(sampled.arms, counts, longest, strict=True)
    ]
    return _recounted(sampled, counts.sum(axis=0)).model_copy(update={"arms": arms})


def follow_up_warnings(
    followed: FollowedRows, asked: Survival, study: Study, transformed: Transformed
) -> Iterator[Notice]:
    yield from horizon_warnings(followed.by_arm, followed.selected.arms.names, asked.horizon)
    is_lost = transformed.uncensored < _SMALL_CHANCE
    if study.observations.mean(is_lost * transformed.event_free) > _NOTABLE_SHARE:
        yield Notice(
            "heavy_censoring",
            f"{study.observations.mean(is_lost):.0%} of people are of a kind that is almost never followed to the "
            "horizon, such as late entrants. Their part of each value is extrapolated, and the intervals do not allow "
            "for that. Choose an earlier horizon, or leave such people out with where.",
            Remedy("/survival/horizon"),
        )
    others = {name: column for name, column in study.covariates.items() if name != asked.start}
    times = np.where(followed.follow_up.is_known, followed.follow_up.time, np.nan)
    if names := copies_of(times, others):
        yield Notice(
            "covariate_copies_outcome",
            f"{listed(names)}: all but gives away the length of follow-up, which hides any effect of a policy. Leave "
            "it out of covariates unless it was truly known before treatment.",
            Remedy("/covariates"),
        )
