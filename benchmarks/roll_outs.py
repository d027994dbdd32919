"""Audits of simulated roll-outs, each of a policy that was learned from a study of its own, and looked at 50 times."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from benchmarks.fitting import nested_problem
from benchmarks.harness import print_header, print_row, repeat, run_studies
from benchmarks.offer_designs import COVARIATES, Customers, customers
from oddshift.estimation.applied import AppliedPolicy
from oddshift.estimation.axes import with_reference
from oddshift.estimation.columns import Floats, Frame, take
from oddshift.estimation.draws import drawn_arms
from oddshift.estimation.observations import Observations
from oddshift.estimation.policies import CURRENT_PRACTICE
from oddshift.estimation.trials.anytime import anytime_multiple
from oddshift.estimation.trials.delivered import Delivered, Expected, delivered, is_below_promise
from oddshift.estimation.trials.size import audit_variance, people_needed
from oddshift.learning.constraints import Budget
from oddshift.learning.learn import learn
from oddshift.learning.problem import Problem
from oddshift.learning.tree import TreeClass
from oddshift.nuisance.crossfit import Study, fit_without
from oddshift.nuisance.drift import column_drift, has_shifted, population_shift
from oddshift.nuisance.fold_model import mean_outcomes, mean_propensity
from oddshift.nuisance.settings import Linear
from oddshift.services.audits.checks import RollOutTally, check_conduct
from oddshift.services.audits.people import Records
from oddshift.services.datasets.table import to_column

ROWS, LOOKS, HOLDOUT, LEVEL = 5000, 50, 0.1, 0.95
# The looks run evenly to twice the planned size.
AT_PLANNED = LOOKS // 2


def _frame(table: pl.DataFrame) -> Frame:
    return {name: to_column(table[name]) for name in COVARIATES}


class Learned:
    """A study, the policy that is learned from it, and the size of its trial."""

    def __init__(self, random: np.random.Generator) -> None:
        table = customers(ROWS, random).as_usual(random)
        seen = Observations(table["a"].to_numpy() * 1.0, table["y"].to_numpy())
        self.study = Study(_frame(table), seen, Linear(), Linear())
        problem, nesting = nested_problem(self.study)
        problem = Problem(problem.sample, problem.features, (Budget(0.6),))
        (found,) = learn(problem, TreeClass(max_odds_ratio=10), lambda: nesting)
        assert found.held_out is not None
        self.policy, self.promised = found.policy, found.held_out.performance.difference
        self.models = [fit_without(self.study, nesting.folds, (fold,), 0)[0] for fold in range(5)]
        variance = audit_variance(problem.sample, problem.shift(self.policy), problem.shift(CURRENT_PRACTICE), HOLDOUT)
        self.variance = variance

    def size(self, gain: float) -> int:
        return people_needed(gain, self.variance, anytime_multiple(1, 1, LEVEL), 0.8, HOLDOUT)

    def chances(self, people: Customers) -> tuple[Floats, Floats]:
        """Of every arm, under the policy and under current practice as the study's models have it."""
        frame, count = _frame(people.table), len(people.table)
        usual = mean_propensity(self.models, frame, count)[None]
        own = AppliedPolicy.to_rows(self.policy, frame, 2, count, usual).probabilities
        return with_reference(own[:, None])[:, 0], with_reference(usual[:, None])[:, 0]

    def true_changes(self, people: Customers) -> tuple[float, float]:
        moved = self.chances(people)[0] - people.chances
        return float((moved * people.spend).sum(axis=0).mean()), float((moved * people.complaint).sum(axis=0).mean())


@dataclass
class RollOut:
    learned: Learned
    planned: int
    random: np.random.Generator
    works: bool = True
    shift: float = 0.0
    # The share of the policy's people who are left untreated, whatever was drawn.
    lost: float = 0.0

    def __post_init__(self) -> None:
        random, count = self.random, 2 * self.planned
        people = customers(count, random, shift=self.shift)
        self.chances, self.usual = self.learned.chances(people)
        self.drawn, self.held_out = drawn_arms(self.chances[1:], random.random(count)), random.random(count) < HOLDOUT
        carried_out = self.drawn * (random.random(count) >= self.lost)
        self.taken = np.where(self.held_out, people.drawn(people.chances, random), carried_out)
        self.table = people.given(self.taken, random, self.works)
        self.frame = _frame(self.table)
        self.means = mean_outcomes(self.learned.models, self.frame, count)

    def looks(self, last: int = LOOKS) -> Iterator[slice]:
        return (slice(2 * self.planned * look // LOOKS) for look in range(1, last + 1))

    def change(self, seen: slice, outcome: str = "y") -> Delivered | None:
        means, held_out = self.means[:, seen] * (outcome == "y"), self.held_out[seen]
        shares = np.bincount(self.taken[seen][held_out], minlength=2) / max(held_out.sum(), 1)
        expected = Expected(means[self.drawn[seen], np.arange(len(held_out))], shares @ means)
        return delivered(self.table[outcome].to_numpy()[seen] * 1.0, held_out, expected, self.planned, LEVEL)

    def misses(self, outcome: str, truth: float) -> bool:
        found = filter(None, (self.change(seen, outcome) for seen in self.looks()))
        return any(
            each.anytime_lower is not None and not each.anytime_lower <= truth <= each.anytime_upper for each in found
        )

    def warnings(self, seen: slice) -> set[str]:
        outcome, study = self.table["y"].to_numpy(), self.learned.study
        records = Records(self.chances[:, seen], self.drawn[seen], self.held_out[seen], self.taken[seen], outcome[seen])
        checks = check_conduct(RollOutTally.of(records, self.usual[:, seen]), ("0", "1"), HOLDOUT)
        codes = {warning.code for warning in (*checks.invalidating, *checks.others)}
        if (found := self.change(seen)) and is_below_promise(found, self.learned.promised, True, self.planned, LEVEL):
            codes.add("below_promise")
        drifts = (
            column_drift(name, study.covariates[name], study.observations, own[seen])
            for name, own in self.frame.items()
        )
        return codes | ({"population_drift"} if any(drift.has_moved for drift in drifts) else set())

    def ever_warned(self, last: int = LOOKS) -> set[str]:
        return set().union(*map(self.warnings, self.looks(last)))

    def has_shifted_as_a_whole(self) -> bool:
        """This trains models, so it is tried at the planned size alone."""
        study, now = self.learned.study, take(self.frame, slice(self.planned))
        return has_shifted(population_shift(study.covariates, study.observations, now, self.planned))


def _run(seed: int) -> list[bool]:
    random = np.random.default_rng(seed)
    learned = Learned(random)
    gain, complaints = learned.true_changes(customers(100_000, random))
    planned = learned.size(learned.promised.estimate)
    sound, stopped = RollOut(learned, planned, random), RollOut(learned, planned, random, works=False)
    # A trial's power is stated for a true gain that is the one that it was sized for.
    sized = RollOut(learned, learned.size(gain), random)
    confirmed = sized.change(slice(sized.planned))
    return [
        sound.misses("y", gain),
        sound.misses("complaint", complaints),
        bool(sound.ever_warned()) or sound.has_shifted_as_a_whole(),
        "below_promise" in stopped.ever_warned(AT_PLANNED),
        "below_promise" in stopped.warnings(slice(planned)),
        "population_drift" in RollOut(learned, planned, random, shift=0.5).warnings(slice(planned)),
        "sample_ratio_mismatch" in RollOut(learned, planned, random, lost=0.2).warnings(slice(planned)),
        confirmed is not None and (confirmed.anytime_lower or 0) > 0,
    ]


def audits(arguments: Namespace) -> None:
    names = (
        "the anytime interval ever misses",
        "the same, for a yes/no outcome",
        "a sound roll-out is ever warned of",
        "a policy that stopped working is below its promise, by the planned size",
        "the same, at the planned size",
        "a covariate that moved by half a standard deviation is named",
        "a fifth of treatments not given is named",
        "a trial sized for a power of 0.8 confirms the gain",
    )
    print_header("in this share of roll-outs", "share")
    for name, share in zip(names, np.mean(repeat(_run, arguments, 500), axis=0).tolist(), strict=True):
        print_row([name, share])


if __name__ == "__main__":
    run_studies(__doc__, audits)
