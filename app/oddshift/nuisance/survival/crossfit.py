"""Cross-fitting with censoring. Each fold trains its hazards, and then the usual models on the Y* that they give."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from oddshift.estimation.columns import Bools, Floats, Frame, Ints, take
from oddshift.estimation.sample import Sample
from oddshift.estimation.survival.curves import RowRisks
from oddshift.estimation.survival.follow_up import FollowUp, TimedOutcome
from oddshift.estimation.survival.grid import BINS, Grid
from oddshift.nuisance.crossfit import FoldModel, assemble, finish_predictions, fit_without
from oddshift.nuisance.study import Study
from oddshift.nuisance.survival.hazards import HazardModels, baseline_odds, uncensored_floors
from oddshift.nuisance.survival.relative_odds import RelativeOdds, fit_relative_odds

# Budget: rows that are predicted at once; and those whose bins stay in the cache.
_PREDICTED_ROWS, _COMPLETED_ROWS = 32_768, 4096


class Transformed(NamedTuple):
    """For each row: Y*, the same transformation of f², and the chances of being uncensored and alive at the horizon."""

    outcome: Floats
    square: Floats
    uncensored: Floats
    event_free: Floats


@dataclass(frozen=True)
class SurvivalPart:
    """All that one fold gives. `predictions` and `transformed` are for its own rows."""

    model: FoldModel
    predictions: Floats
    hazards: HazardModels
    transformed: Floats


def _spans(rows: int, size: int) -> list[slice]:
    return [slice(start, start + size) for start in range(0, rows, size)]


@dataclass(frozen=True)
class SurvivalStudy:
    """`study` has the outcomes as they were recorded, and `follow_up` has been cut at the horizon."""

    study: Study
    follow_up: FollowUp
    outcome: TimedOutcome
    bins: int = BINS

    def _relative_odds(self, model: RelativeOdds) -> Floats:
        """Each row's, under its own arm."""
        taken, covariates = self.study.observations.taken, self.study.covariates
        spans = _spans(len(taken), _PREDICTED_ROWS)
        return np.concatenate([model.predict(take(covariates, span), [taken[span]])[0] for span in spans], -1)

    def _fit_hazards(self, rows: Ints, seed: int) -> tuple[HazardModels, Floats]:
        """Also every row's relative odds under its own arm."""
        seen, covariates = self.study.observations, self.study.covariates
        grid = Grid.of(self.follow_up[rows], self.outcome.horizon, self.bins)
        model = fit_relative_odds(self.study, self.follow_up, grid, rows, seed)
        relative = self._relative_odds(model)
        baselines = baseline_odds(self.follow_up[rows], seen[rows], grid, relative[..., rows], bool(covariates))
        return HazardModels(grid, model, baselines, uncensored_floors(self.follow_up[rows], seen[rows], grid)), relative

    def _transform(self, hazards: HazardModels, relative: Floats, is_held: np.ndarray) -> Floats:
        """`Transformed`. The training rows need only the first of them."""
        taken, transformed = self.study.observations.taken, np.zeros((len(Transformed._fields), len(is_held)))
        for rows in (np.flatnonzero(is_held), np.flatnonzero(~is_held)):
            for some in (rows[span] for span in _spans(len(rows), _COMPLETED_ROWS)):
                completed = hazards.completed(self.follow_up[some], relative[..., some], taken[some])
                transformed[0, some] = completed.outcome(self.outcome)
                if is_held[some[0]]:
                    event_free = hazards.fates(relative[..., some], taken[some]).survived
                    transformed[1:, some] = completed.outcome(self.outcome, power=2), completed.uncensored, event_free
        return transformed

    def fit_without(self, folds: Ints, fold: int, repeat: int) -> SurvivalPart:
        is_held = folds == fold
        # With no covariates the hazards are each arm's life table, which cannot overfit.
        trains = ~is_held if self.study.covariates and not is_held.all() else np.ones(len(folds), dtype=bool)
        seed = int(np.random.SeedSequence([self.study.seed, repeat, fold]).generate_state(1)[0] >> 1)
        hazards, relative = self._fit_hazards(np.flatnonzero(trains & self.follow_up.is_known), seed)
        transformed = self._transform(hazards, relative, is_held)
        study = replace(self.study, observations=replace(self.study.observations, outcome=transformed[0]))
        return SurvivalPart(*fit_without(study, folds, (fold,), repeat), hazards, transformed[:, is_held])

    def transformed_by(self, hazards: HazardModels, is_held: Bools) -> Floats:
        """`Transformed` for these rows, by hazards that were trained without them."""
        if not is_held.any():
            return np.zeros((len(Transformed._fields), 0))
        held = replace(self, study=self.study[is_held], follow_up=self.follow_up[is_held])
        return held._transform(hazards, held._relative_odds(hazards.relative), is_held[is_held])

    def out_of_fold(self, folds: Ints, part: Callable[[int, int], Floats]) -> Transformed:
        """Every row's, averaged over the repeats. `part(repeat, fold)` gives that fold's `transformed`."""
        total = np.zeros((len(Transformed._fields), folds.shape[1]))
        for repeat, assigned in enumerate(folds):
            for fold in range(int(assigned.max()) + 1):
                total[:, assigned == fold] += part(repeat, fold)
        # The mean of equal numbers may differ from them by rounding, and a 0 or a 1 must stay one.
        is_whole = np.isclose(total[0], len(folds) * self.study.observations.outcome, rtol=1e-14, atol=0)
        total /= len(folds)
        total[0, is_whole] = self.study.observations.outcome[is_whole]
        return Transformed(*total)

    def as_ordinary(self, transformed: Transformed) -> Study:
        """The study with Y* as its outcome, which is all that the rest of the statistics see."""
        added = np.nan_to_num(transformed.outcome**2 - transformed.square)
        seen = replace(self.study.observations, outcome=transformed.outcome, added_variance=added)
        return replace(self.study, observations=replace(seen, is_risk=self.outcome.measure == "risk"))


@dataclass(frozen=True)
class FittedHazards:
    """A finished fit's. `models` run through the folds of each repeat in turn, and `folds` is (repeats, rows)."""

    models: Sequence[HazardModels]
    folds: Ints
    covariates: Frame
    taken: Ints
    follow_up: FollowUp
    outcome: TimedOutcome

    def risks(self, times: Floats, rows: Ints) -> RowRisks:
        """Out of fold, and averaged over the repeats."""
        repeats, arms = len(self.folds), self.models[0].relative.arms
        total = RowRisks(np.zeros((arms, len(times) + 1, len(rows))), np.zeros((len(times) + 1, len(rows))))
        for index, model in enumerate(self.models):
            repeat, fold = divmod(index, len(self.models) // repeats)
            if len(places := np.flatnonzero(self.folds[repeat, rows] == fold)):
                own = rows[places]
                frame, follow_up = take(self.covariates, own), self.follow_up[own]
                found = model.row_risks(frame, follow_up, self.taken[own], self.outcome, times)
                total.modelled[..., places] += found.modelled / repeats
                total.transformed[..., places] += found.transformed / repeats
        return total


def cross_fit_survival(timed: SurvivalStudy, count: int = 5, repeats: int = 1) -> tuple[Study, Sample, FittedHazards]:
    """Computed here and now: the study as an ordinary one, its out-of-fold sample, and its hazards."""
    timed = replace(timed, study=timed.study.grouped())
    folds = timed.study.folds(count, repeats)
    parts = {
        (repeat, fold): timed.fit_without(folds[repeat], fold, repeat) for repeat, fold in np.ndindex(repeats, count)
    }
    study = timed.as_ordinary(timed.out_of_fold(folds, lambda *part: parts[part].transformed))
    seen = study.observations
    nuisances = assemble(folds, lambda *part: parts[part].predictions, seen)
    nuisances = finish_predictions(study, [part.model for part in parts.values()], nuisances, folds)
    models = [part.hazards for part in parts.values()]
    hazards = FittedHazards(models, folds, study.covariates, seen.taken, timed.follow_up, timed.outcome)
    return study, Sample(seen, nuisances), hazards
