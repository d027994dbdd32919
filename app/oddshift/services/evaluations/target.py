"""A target dataset: its rows, read as the study's were, and what the fit's models say of them."""

from dataclasses import replace

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Categories, Column, Floats, Frame
from oddshift.estimation.sample import Nuisances, Sample
from oddshift.estimation.target import Transported, reweighted, unobserved
from oddshift.notices import Notice, listed
from oddshift.nuisance.density_ratio import MIN_TARGET_ROWS, density_ratio, reach_warnings
from oddshift.nuisance.fold_model import mean_outcomes
from oddshift.schemas.models import LearnedModel, LoggedPropensity
from oddshift.services.datasets.table import StoredTable
from oddshift.services.evaluations.plan import Plan
from oddshift.services.evaluations.target_people import as_people
from oddshift.services.fits.conditions import marks_membership
from oddshift.services.fits.costs import cost_columns, read_costs
from oddshift.services.fits.models import outcome_columns
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.task import Progress
from oddshift.services.policies import checks
from oddshift.services.scores.new_rows import NewRows
from oddshift.services.scores.propensity import new_propensities, propensity_columns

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
        self._opened, self._plan, self._whole = opened, plan, StoredTable(opened.store, opened.dataset)
        table = StoredTable(opened.store, plan.target)
        people = as_people(table, fit, asked.weights)
        table, self._counts, self._notices = people.table, people.counts, people.notices
        self._rows = NewRows(table, self._whole, asked.labelled, _POINTER)
        self._weights = table.complete_numbers(asked.weights, "/population/weights") if asked.weights else None
        if self._counts is not None:
            self._weights = self._counts if self._weights is None else self._weights * self._counts
        self._check_size()
        self._means = [name for name, _ in outcome_columns(self._whole, fit.outcome_model, opened.arms)]
        names = [*fit.covariates, *propensity_columns(opened), *self._means]
        _check_adjusted(opened, plan, names)
        self._rows.require([*names, *policy_frame, *cost_columns(request.cost)], "the target")
        self._study_frame = opened.table.frame(names, fit.categorical)
        self._frame = {name: self.like(name, column) for name, column in self._study_frame.items()}
        self._study_policy_frame = policy_frame
        self._policy_frame = {name: self.like(name, column) for name, column in policy_frame.items()}
        for policy in plan.policies:
            checks.check_values(policy, self._policy_frame, _POINTER)
        cost, count = request.cost, self._rows.count
        self._costs = None if cost is None else read_costs(opened, cost, "/cost", self._complete, count)
        self._supplied_means = [self._complete(name) for name in self._means]
        self._supplied_chances = None if isinstance(fit.propensity_model, LearnedModel) else self._supplied()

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

    def _supplied(self) -> Floats:
        if (chances := new_propensities(self._opened, self._whole, [], self._rows, self._frame)) is None:
            assert isinstance(self._opened.fit.propensity_model, LoggedPropensity)
            raise InvalidInputError(
                "needs_every_propensity",
                "The fit's propensity is logged, so it is not known for the target's rows. Give the target the "
                "treatment and the logged chance, or use a fit with another propensity_model.",
                _POINTER,
            )
        return chances

    def _predicted(self, study: Sample) -> Sample:
        models, chances = self._opened.models(), self._supplied_chances
        if chances is None:
            chances = new_propensities(self._opened, self._whole, models, self._rows, self._frame)
            assert chances is not None
        means = np.array(self._supplied_means) if self._means else mean_outcomes(models, self._frame, self._rows.count)
        sample = unobserved(Nuisances.of_arms(chances[:, None], means[:, None]), study, self._weights, self._counts)
        return sample if self._costs is None else sample.charged(self._costs, self._opened.fit.higher_is_better)

    def transport(self, study: Sample, progress: Progress) -> tuple[Transported, list[Notice]]:
        """Trains the model of the density ratio."""
        own, seen, request = self._study_frame, study.observations, self._plan.request
        found = density_ratio(
            own,
            seen,
            self._frame,
            self.shares,
            self._opened.fit.seed,
            lambda done: progress(0.05 + 0.7 * done, "target"),
        )
        both = reweighted(study, found.ratios), self._study_policy_frame, self._predicted(study), self._policy_frame
        # Predictions that were supplied follow from the covariates, which say more plainly who is unlike.
        told, theirs = {name: own[name] for name in own if name not in self._means}, dict(self._frame)
        chosen_by = self._selecting_columns()
        for name in chosen_by.keys() & self._rows.names:
            told[name], theirs[name] = chosen_by[name], self.like(name, chosen_by[name])
        warnings = list(reach_warnings(told, seen.people, theirs, self.shares, found))
        if unchecked := [name for name in chosen_by if name not in self._rows.names]:
            lacking = f"The study's rows were chosen by {listed(unchecked)}, which the target lacks."
            message = f"{lacking} Check that its people would have been chosen too."
            warnings.append(Notice("selection_not_checked", message))
        warnings += self._notices
        warnings += [replace(each, message=f"The target: {each.message}") for each in self._rows.warnings(list(own))]
        return Transported(*both, self._plan.policies, request.level, request.propensity_floor), warnings

    def _selecting_columns(self) -> dict[str, Column]:
        """Those of the fit's `where` that say what people are like, for the rows that met it."""
        fit = self._opened.fit
        conditions = [
            each
            for each in fit.where or ()
            if each.column not in (fit.treatment, fit.outcome) and not marks_membership(self._whole, fit, each)
        ]
        return self._opened.table.frame([c.column for c in conditions], [c.column for c in conditions if c.levels])
