"""What is wrong with the way that a policy was rolled out, or with the table that records it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.trials.conduct import Conduct, by_group, is_share_off, is_uneven
from oddshift.notices import Notice, Remedy, listed
from oddshift.services.audits.people import UNKNOWN, Records

_LOW_ADHERENCE = 0.95


@dataclass(frozen=True)
class Checks:
    """The faults that are found. With one that `invalidates` it, the two groups cannot be compared."""

    adherence: float | None
    invalidating: list[Notice]
    others: list[Notice]


@dataclass(frozen=True)
class RollOutTally:
    """What the checks need of some people. The counts are of the policy's people and then of the held out."""

    people: Ints
    without_outcome: Ints
    conduct: Conduct

    @classmethod
    def of(cls, people: Records, baseline: Floats | None) -> "RollOutTally":
        """`baseline` has the chances that the promise took for the held out, of shape (every arm, people)."""
        known, held_out = people.taken != UNKNOWN, people.held_out
        usual = None if baseline is None else baseline[:, known]
        conduct = Conduct.of(people.chances[:, known], people.drawn[known], people.taken[known], held_out[known], usual)
        return cls(np.bincount(held_out, minlength=2), by_group(np.isnan(people.outcome), held_out), conduct)


def _invalidating(roll_out: RollOutTally, holdout: float | None) -> Iterator[Notice]:
    people, conduct = roll_out.people, roll_out.conduct
    if conduct.is_seed_wrong():
        yield Notice(
            "wrong_seed",
            "What people got has nothing to do with what this seed draws for their ids. Check the seed and the id "
            "column, and that ids are spelt as they were when scored, with any leading zeros. If those are right, the "
            "draws were not used.",
            Remedy("/seed"),
        )
    if holdout and is_share_off(people, holdout):
        yield Notice(
            "sample_ratio_mismatch",
            f"{people[1] / people.sum():.1%} of these people are held out, and {holdout:.1%} should be. Some of one "
            "group are missing from the table, so the two cannot be compared. Include everyone who was scored.",
        )
    elif conduct.are_draws_off():
        yield Notice(
            "sample_ratio_mismatch",
            "The arms that were drawn for these people do not match their chances, so who is in the table depends on "
            "the draw. Include everyone who was scored, treated or not.",
        )
    if is_uneven(roll_out.without_outcome, people):
        own, others = roll_out.without_outcome / people
        yield Notice(
            "outcomes_missing_unevenly",
            f"{own:.1%} of the policy's people have no outcome, and {others:.1%} of the held out, so those who have "
            "one are not alike. If a blank means none, fill in the zeros. Otherwise wait for the rest.",
        )


def _of_adherence(conduct: Conduct, levels: Sequence[str]) -> Iterator[Notice]:
    adherence = conduct.adherence
    if off := conduct.arms_taken_off():
        got, chance = (total[off[0]] / conduct.people[0] for total in (conduct.taken.happened, conduct.taken.chance))
        yield Notice(
            "sample_ratio_mismatch",
            f"{got:.1%} of the policy's people got {listed([levels[off[0]]])}, and their chances of it come to "
            f"{chance:.1%}. Check how the draws were made and carried out.",
        )
    if adherence is not None and adherence < _LOW_ADHERENCE:
        yield Notice(
            "low_adherence",
            f"Only {adherence:.1%} of the policy's people got what was drawn for them. They are compared by the draw "
            "all the same, so what was delivered is that of the policy as it was carried out.",
        )


def check_conduct(roll_out: RollOutTally, levels: Sequence[str], holdout: float | None) -> Checks:
    conduct = roll_out.conduct
    others = list(_of_adherence(conduct, levels))
    if conduct.is_holdout_unlike():
        others.append(
            Notice(
                "holdout_unlike_baseline",
                "The held-out people were not treated as the policy's baseline would treat them. Either practice has "
                "changed since the study, or some of them were put under the policy: check holdout. What was "
                "delivered is measured against what they really got, so it is not comparable with a promise.",
            )
        )
    return Checks(conduct.adherence, list(_invalidating(roll_out, holdout)), others)
