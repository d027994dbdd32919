"""A fit's further outcomes, each with models of its own on the first one's folds and propensity."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.observations import Observations
from oddshift.estimation.sample import Sample
from oddshift.notices import Notice, listed, quoted
from oddshift.nuisance.checks.review import review
from oddshift.nuisance.crossfit import FoldModel, Study, assemble, finish_predictions, fit_without
from oddshift.schemas import common
from oddshift.schemas.fits import FitRequest, OtherOutcome
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.levels import evident_yes
from oddshift.services.fits.offer import at_level
from oddshift.storage.fit_files import FitFiles, FittedRows, FoldPart

TrainedOthers = list[tuple[FoldModel, Floats]]

# The checks whose findings depend on the outcome. The rest would repeat what the first outcome's say.
_OF_AN_OUTCOME = {
    "constant_outcome",
    "covariate_copies_outcome",
    "extreme_outcome",
    "outcome_rarely_observed",
    "rare_outcome",
    "residual_confounding",
}
_LEAST_IN_AN_ARM = 2


def _read(table: StoredTable, name: str, pointer: str) -> tuple[Floats, str | None]:
    """As numbers, with the level that counts as 1 if it is a yes or a no."""
    if table.describe(name, pointer).type != "category":
        return table.numbers(name, pointer), None
    column = table.categories(name, pointer)
    if (yes := evident_yes(column.levels)) is None:
        detail = f"Each of other_outcomes must hold numbers, or yes and no, and '{name}' has {listed(column.levels)}."
        raise InvalidInputError("not_numeric", detail, pointer)
    return at_level(column, yes), yes


def read_other_outcomes(table: StoredTable, request: FitRequest, seen: Observations) -> list[tuple[Floats, str | None]]:
    """`table` has the rows of `seen`."""
    found = []
    for index, name in enumerate(request.other_outcomes or ()):
        pointer = f"/other_outcomes/{index}"
        values, level = _read(table, name, pointer)
        recorded = np.bincount(seen.taken, ~np.isnan(values), seen.arms)
        if recorded.min() < _LEAST_IN_AN_ARM:
            detail = f"'{name}' has {recorded.min():.0f} values in the {seen.arm_names[recorded.argmin()]} arm. "
            raise InvalidInputError("too_few_rows", f"{detail}If a blank means none, fill in the zeros.", pointer)
        found.append((values, level))
    return found


def blanks_warning(name: str, blanks: int) -> Iterator[Notice]:
    if blanks:
        yield Notice(
            "other_outcome_missing",
            f"{quoted(name)} is blank in {blanks:,} rows, which were taken as missing at random given the covariates "
            "and the treatment. If a blank means none, fill in the zeros.",
        )


def doubts_of_other(name: str, findings: Iterable[Notice]) -> Iterator[Notice]:
    for finding in findings:
        if finding.code in _OF_AN_OUTCOME:
            yield Notice("other_outcome_in_doubt", f"For {quoted(name)}: {finding.message}")


def _warnings(name: str, values: Floats, findings: Sequence[Notice]) -> Iterator[Notice]:
    yield from blanks_warning(name, int(np.isnan(values).sum()))
    yield from doubts_of_other(name, findings)


@dataclass(frozen=True)
class OtherOutcomes:
    """`levels` are those that count as 1, and `studies` are the first outcome's with each other one in its place."""

    names: list[str]
    levels: list[str | None]
    studies: list[Study]
    files: FitFiles
    folds: Ints

    @classmethod
    def read(cls, request: FitRequest, files: FitFiles, table: StoredTable, first: Study, folds: Ints) -> Self:
        """`table` has the rows of `first`."""
        columns = read_other_outcomes(table, request, first.observations)
        studies = [first.of_other_outcome(values) for values, _ in columns]
        return cls(request.other_outcomes or [], [level for _, level in columns], studies, files, folds)

    def train(self, part: FoldPart, first: FoldModel) -> TrainedOthers:
        return [fit_without(study, self.folds[part.repeat], (part.fold,), part.repeat, first) for study in self.studies]

    def save(self, part: FoldPart, trained: TrainedOthers) -> None:
        for index, (model, predictions) in enumerate(trained):
            self.files.of_other(index).save_model(*part, replace(model, propensity=None))
            self.files.save_other_part(part, index, predictions)

    def _finish(self, index: int, rows: Ints, firsts: dict[FoldPart, FoldModel]) -> list[Notice]:
        study, files = self.studies[index], self.files.of_other(index)
        models = [replace(files.load_model(*part), propensity=first.propensity) for part, first in firsts.items()]
        predicted = assemble(self.folds, partial(self.files.load_other_part, index), study.observations)
        sample = Sample(study.observations, finish_predictions(study, models, predicted, self.folds))
        findings, warnings = review(study, sample)
        files.save_rows(FittedRows(rows, self.folds, sample.with_error(findings.error)))
        return warnings

    def finish(self, rows: Ints, firsts: dict[FoldPart, FoldModel]) -> dict[str, OtherOutcome]:
        """Stores each one's predictions, and describes it. `firsts` are the models of the fit's own outcome."""
        described = {}
        for index, name in enumerate(self.names):
            seen = self.studies[index].observations
            warnings = _warnings(name, seen.outcome, self._finish(index, rows, firsts))
            described[name] = OtherOutcome(
                level=self.levels[index],
                is_share=seen.outcome_is_share,
                warnings=list(map(common.Notice.model_validate, warnings)),
            )
        return described
