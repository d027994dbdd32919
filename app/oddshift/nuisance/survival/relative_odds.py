"""How the treatment and the covariates raise or lower the odds of each exit, in each of a few broad periods.

A row for every person and bin would be forty times the table. So each bin gives its cases and a few times as many
controls from those still at risk. That ratio is the same in every bin, which takes the baseline out of the regression.
The period is one more covariate, so `auto` finds hazards that are not proportional as it finds any interaction.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from oddshift.estimation.columns import Floats, Frame, Ints, take
from oddshift.estimation.survival.follow_up import EXITS, FollowUp
from oddshift.estimation.survival.grid import Grid
from oddshift.nuisance.arm_models import arm_models
from oddshift.nuisance.encoding import Encoded, Encoder, fit_encoder
from oddshift.nuisance.learners.regression import Regression, TrainingRows, draft_regression
from oddshift.nuisance.learners.terms import Term
from oddshift.nuisance.settings import Auto, Linear
from oddshift.nuisance.study import Study
from oddshift.nuisance.training_rows import choose_training_rows

# Format: the number of periods, and the name of the covariate that holds them.
PERIODS, _PERIOD = 4, "@period of follow-up"
# Derived: m controls for each case keep m / (m + 1) of the information.
_CONTROLS = 3
# Budget: a regression has this many rows, or one for every so many people if that is more.
_SAMPLED_ROWS, _SAMPLED_ONE_IN = 10_000, 8
# Guard: fewer cases than this tell nothing of the covariates.
_LEAST_CASES = 8
# Guard: keeps the odds finite.
_LEAST_CHANCE = 1e-4


def period_of_bins(bins: int) -> Ints:
    return np.arange(bins) * PERIODS // bins


@dataclass(frozen=True)
class RelativeOdds:
    """`regressions` are by kind of exit, with None where all people are taken to be alike."""

    encoder: Encoder
    regressions: tuple[Regression | None, ...]
    arms: int

    def _by_period(self, frame: Frame, rows: int) -> Iterator[Encoded]:
        """The covariates are encoded once. The period is the last of the numbers, and is written over in place."""
        data = self.encoder.encode({**frame, _PERIOD: np.zeros(rows)}, rows)
        periods = Encoder(self.encoder.numbers[-1:], ()).encode({_PERIOD: np.arange(PERIODS, dtype=float)}, PERIODS)
        for period in range(PERIODS):
            for part in ("standard", "linear", "position"):
                getattr(data, part)[-1] = getattr(periods, part)[0, period]
            yield data

    def predict(self, frame: Frame, assignments: Sequence[Ints]) -> Floats:
        """Of shape (assignments, kinds, periods, rows). Each assignment gives every row an arm."""
        odds = np.ones((len(assignments), len(EXITS), PERIODS, len(assignments[0])), dtype=np.float32)
        modelled = [(kind, model) for kind, model in enumerate(self.regressions) if model]
        for period, data in enumerate(self._by_period(frame, odds.shape[-1]) if modelled else ()):
            for of_assignment, taken in zip(odds, assignments, strict=True):
                inputs = arm_models(self.arms).inputs(self.encoder, data, taken)
                for kind, model in modelled:
                    chance = model.predict(*inputs, (taken > 0) * 1.0).clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE)
                    of_assignment[kind, period] = chance / (1 - chance)
        return odds


def _cases_and_controls(follow_up: FollowUp, grid: Grid, kind: int, seed: int) -> tuple[Ints, Ints, Floats]:
    """The sampled people, the bin of each, and 1 for a case."""
    random, last_bin = np.random.default_rng([seed, kind]), grid.bin_of(follow_up)
    is_case = follow_up.ending == kind
    # Whoever leaves in another way is a control in that bin too, if they met most of its hazard.
    reach = np.where(is_case, last_bin, last_bin + (grid.exposure(kind, follow_up) > 0.5))
    longest_first = np.argsort(-reach.astype(np.int16), kind="stable")
    at_risk = np.searchsorted(-reach[longest_first], -np.arange(len(grid)))
    cases = np.flatnonzero(is_case)
    bin_of_case = last_bin[cases]

    counts = np.minimum(np.bincount(bin_of_case, minlength=len(grid)), at_risk // _CONTROLS)
    most = max(_SAMPLED_ROWS, len(follow_up) // _SAMPLED_ONE_IN) // (1 + _CONTROLS)
    counts = np.ceil(counts * min(1, most / max(counts.sum(), 1))).astype(int)
    people = []
    for index, count in enumerate(counts):
        people.append(random.choice(cases[bin_of_case == index], count, replace=False))
        people.append(longest_first[random.choice(at_risk[index], _CONTROLS * count, replace=False)])
    sizes = np.outer(counts, [1, _CONTROLS]).ravel()
    bins, labels = np.arange(len(grid)).repeat(2), np.tile([1.0, 0.0], len(grid))
    return np.concatenate(people), bins.repeat(sizes), labels.repeat(sizes)


def fit_relative_odds(study: Study, follow_up: FollowUp, grid: Grid, rows: Ints, seed: int) -> RelativeOdds:
    """Trains on `rows`. The hazards are linear where the outcome's model is, and are otherwise left to `auto`."""
    chosen, models = choose_training_rows(study, rows, seed), arm_models(study.observations.arms)
    encoder = fit_encoder({**take(study.covariates, chosen.rows), _PERIOD: np.arange(len(chosen.rows)) % PERIODS * 1.0})
    learner = study.outcome if isinstance(study.outcome, Linear) else Auto()
    regressions: list[Regression | None] = []
    hints: list[Term] = []
    for kind in EXITS:
        people, bins, is_case = _cases_and_controls(follow_up[chosen.rows], grid, kind, seed)
        if not study.covariates or is_case.sum() < _LEAST_CASES:
            regressions.append(None)
            continue
        seen = study.for_training[chosen.rows[people]]
        frame = {**take(study.covariates, chosen.rows[people]), _PERIOD: period_of_bins(len(grid))[bins] * 1.0}
        sampled = TrainingRows(encoder, encoder.encode(frame, len(seen)), chosen.weights[people], seen.clusters)
        inputs = models.training_inputs(sampled, seen.taken)
        draft = draft_regression(learner, inputs, is_case, seed, seen.treated, hints)
        # What drives an event biases the values if it also sways censoring, however little that shows.
        hints = list(dict.fromkeys([*hints, *models.shared_outcome(learner, draft).hints]))
        regressions.append(draft.finish(seed))
    return RelativeOdds(encoder, tuple(regressions), models.arms)
