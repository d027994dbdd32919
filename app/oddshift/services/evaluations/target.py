"""A target dataset: its rows, read as the study's were, and what the fit's models say of them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Categories, Column, Floats, Frame, Ints
from oddshift.estimation.sample import Nuisances, Sample
from oddshift.estimation.target import Transported, reweighted, unobserved
from oddshift.notices import Notice, listed
from oddshift.nuisance.density_ratio import MIN_TARGET_ROWS, DensityRatio, density_ratio, reach_warnings
from oddshift.nuisance.fold_model import mean_outcomes
from oddshift.services.datasets.table import StoredTable
from oddshift.services.evaluations.as_scored import scored_columns
from oddshift.services.evaluations.plan import Plan
from oddshift.services.evaluations.target_people import as_people
from oddshift.services.fits.conditions import marks_membership
from oddshift.services.fits.costs import cost_columns, read_costs
from oddshift.services.fits.models import outcome_columns
from oddshift.services.fits.opened import OpenFit
from oddshift.services.policies import checks
from oddshift.services.scores.new_rows import NewRows
from oddshift.services.scores.predictor import Predictor
from oddshift.services.scores.study import FittedStudy
from oddshift.services.shared.progress import Progress

_POINTER = "/population/dataset_id"


def _check_adjusted(opened: OpenFit, plan: Plan, known: list[str]) -> None:
    """The two populations are matched on the fit's own columns alone, whatever else a request reads."""
    if not known:
        detail = "This fit has no covariates, so nothing in it tells one population from another. Refit with them."
        raise InvalidInputError("needs_covariates", detail, _POINTER)
    reads = [(plan.request.by, "/by")]
    reads += [
        (name, e.pointer) for e in plan.entries for name in checks.deciding_columns(e.policy, opened.table.columns)
    ]
    for name, pointer in reads:
        if name is not None and name not in known:
            opened.table.describe(name, pointer)
            detail = f"'{name}' is not a covariate, so the study cannot be matched to the target on it. Refit with it."
            raise InvalidInputError("not_a_covariate", detail, pointer)


class TargetRows:
    """Reading them raises whatever is wrong with them. `policy_frame` has the study's columns that policies read."""

    def __init__(self, opened: OpenFit, plan: Plan, policy_frame: Frame) -> None:
        request, fit, asked = plan.request, opened.fit, plan.request.target
        assert plan.target is not None
        assert asked is not None
        self._opened, self._plan = opened, plan
        self._whole = opened.whole_table

        self._people = as_people(StoredTable(opened.store, plan.target), fit, asked.weights)
        self._rows = NewRows(self._people.table, self._whole, asked.labelled, _POINTER)
        self._predictor = Predictor(FittedStudy.of(opened), self._rows)
        self._weights = self._read_weights(asked.weights)
        self._check_size()

        # The columns on which the two populations are matched, in the study and in the target.
        self._mean_columns = [name for name, _ in outcome_columns(self._whole, fit.outcome_model, opened.arms)]
        names = [*fit.covariates, *self._predictor.study.propensity_columns, *self._mean_columns]
        _check_adjusted(opened, plan, names)
        scored = scored_columns(opened, plan.entries, self._people.table)
        read = {name: column for name, column in policy_frame.items() if name not in scored}
        self._rows.require([*names, *read, *cost_columns(request.cost)], "the target")
        self._study_frame = opened.table.frame(names, fit.categorical)
        self.frame = self._frame_like(self._study_frame)

        self._study_policy_frame = policy_frame
        self.policy_frame = {**self._frame_like(read), **scored}
        for policy in plan.policies:
            checks.check_values(policy, self.policy_frame, _POINTER)

        self._costs = None
        if request.cost is not None:
            self._costs = read_costs(opened, request.cost, "/cost", self._complete, self._rows.count)
        # What is supplied is read now, so that a fault in it is found before a job is queued.
        self._supplied_means = [self._complete(name) for name in self._mean_columns]
        self._supplied_chances = None if opened.propensity_source.is_learned else self._propensities()

    def _read_weights(self, name: str | None) -> Floats | None:
        counts = self._people.counts
        if name is None:
            return counts
        weights = self._people.table.complete_numbers(name, "/population/weights")
        return weights if counts is None else weights * counts

    def _frame_like(self, of_study: Frame) -> Frame:
        return {name: self.like(name, column) for name, column in of_study.items()}

    def _check_size(self) -> None:
        if self._weights is not None and self._weights.min() < 0:
            raise InvalidInputError(
                "invalid_weights", "The target's weights are negative in some rows.", "/population/weights"
            )
        if (count := int(np.count_nonzero(self.shares))) < MIN_TARGET_ROWS:
            detail = (
                f"The target has {count} rows that count, and a population needs {MIN_TARGET_ROWS}. Score them instead."
            )
            raise InvalidInputError("too_few_rows", detail, _POINTER)

    @property
    def dataset_rows(self) -> Ints:
        """Each person's position in the target's file."""
        return self._people.table.positions

    @property
    def shares(self) -> Floats:
        weights = np.ones(self._rows.count) if self._weights is None else self._weights
        return weights / (weights.sum() or 1)

    def like(self, name: str, column: Column) -> Column:
        """The target's column of this name, of the same kind as the study's."""
        if not isinstance(column, Categories):
            return self._rows.numbers(name)
        uses = (use for policy in self._plan.policies for use in checks.column_uses(policy, self._whole.columns))
        named = [level for use in uses if use.column == name for level in use.levels or ()]
        return self._rows.categories(name, column.levels, named)

    def _complete(self, name: str, _pointer: str = _POINTER) -> Floats:
        if np.isnan(values := self._rows.numbers(name)).any():
            raise InvalidInputError(
                "missing_values", f"Column '{name}' needs a value in every row of the target.", _POINTER
            )
        return values

    def _propensities(self) -> Floats:
        chances = self._predictor.propensities(self.frame)
        if chances is None:
            raise InvalidInputError(
                "needs_every_propensity",
                "The fit's propensity is logged, so it is not known for the target's rows. Give the target the "
                "treatment and the logged chance, or use a fit with another propensity_model.",
                _POINTER,
            )
        return chances

    @cached_property
    def _chances(self) -> Floats:
        return self._propensities() if self._supplied_chances is None else self._supplied_chances

    def _with_means(self, means: Floats) -> Sample:
        nuisances = Nuisances.of_arms(self._chances[:, None], means[:, None])
        return unobserved(nuisances, self._opened.fitted.sample, self._weights, self._people.counts)

    def modelled(self, other_outcome: str | None = None) -> Sample:
        """The target's rows with what the learned models predict."""
        return self._with_means(mean_outcomes(self._opened.models(other_outcome), self.frame, self._rows.count))

    @cached_property
    def predicted(self) -> Sample:
        """The target's rows with their predictions, before any cost."""
        return self._with_means(np.array(self._supplied_means)) if self._mean_columns else self.modelled()

    def _net_of_costs(self) -> Sample:
        sample = self.predicted
        return sample if self._costs is None else sample.charged(self._costs, self._opened.fit.higher_is_better)

    def _warnings(self, people: int, ratio: DensityRatio) -> Iterator[Notice]:
        # Predictions that were supplied follow from the covariates, which say more plainly who is unlike.
        of_study = {name: column for name, column in self._study_frame.items() if name not in self._mean_columns}
        selecting = self._selecting_columns()
        shared = {name: column for name, column in selecting.items() if name in self._rows.names}
        of_target = {**self.frame, **self._frame_like(shared)}
        yield from reach_warnings(of_study | shared, people, of_target, self.shares, ratio)
        if unchecked := [name for name in selecting if name not in shared]:
            yield Notice(
                "selection_not_checked",
                f"The study's rows were chosen by {listed(unchecked)}, which the target lacks. Check that its people "
                "would have been chosen too.",
            )
        yield from self._people.notices
        for warning in self._rows.warnings(list(self._study_frame)):
            yield replace(warning, message=f"The target: {warning.message}")

    def transport(self, study: Sample, progress: Progress) -> tuple[Transported, list[Notice]]:
        """Trains the model of the density ratio, which carries the study's scores over to the target."""
        # A cluster that is a covariate is in the target too. Held out whole, it would seem the target's alone.
        seen, request = self._opened.as_dealt, self._plan.request

        def report(done: float) -> None:
            progress(0.05 + 0.7 * done, "target")

        ratio = density_ratio(self._study_frame, seen, self.frame, self.shares, self._opened.fit.seed, report)
        transported = Transported(
            study=reweighted(study, ratio.ratios),
            study_frame=self._study_policy_frame,
            target=self._net_of_costs(),
            target_frame=self.policy_frame,
            policies=self._plan.policies,
            level=request.level,
            floor=request.propensity_floor,
        )
        return transported, list(self._warnings(seen.people, ratio))

    def _selecting_columns(self) -> dict[str, Column]:
        """Those of the fit's `where` that say what people are like, for the rows that met it."""
        fit = self._opened.fit
        conditions = [
            each
            for each in fit.where or ()
            if each.column not in (fit.treatment, fit.outcome) and not marks_membership(self._whole, fit, each)
        ]
        return self._opened.table.frame([c.column for c in conditions], [c.column for c in conditions if c.levels])
