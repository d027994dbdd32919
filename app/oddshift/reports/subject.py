"""What a report is about, and the same with its columns called by the fit's labels."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from pydantic import BaseModel

from oddshift.schemas.audits import Audit
from oddshift.schemas.datasets import Dataset, DatasetColumn
from oddshift.schemas.effects import Effects
from oddshift.schemas.evaluations import Evaluation
from oddshift.schemas.fits import Fit
from oddshift.schemas.optimizations import Optimization
from oddshift.schemas.over_time import OverTime
from oddshift.schemas.survival import Survival

M = TypeVar("M", bound=BaseModel)
ReportedJob = Fit | Evaluation | Optimization | Audit | Effects

# The fields whose texts are names of columns: in any model, and in one alone. Then those whose keys are.
_NAMING = {"column", "columns", "by", "cost", "features", "benchmarks", "modifiers", "rank_by", "id_column", "term"}
_NAMING_IN: dict[type, set[str]] = {
    Fit: {"treatment", "outcome", "covariates", "categorical", "weights", "clusters", "frequency", "other_outcomes"},
    Survival: {"time", "start"},
    OverTime: {"subject", "time"},
    DatasetColumn: {"name"},
}
_KEYED = {"other_outcomes", "coefficients", "impute", "means", "study_means", "two_valued"}


class _Labeller:
    def __init__(self, labels: Mapping[str, str], columns: set[str]) -> None:
        self._labels, self._columns = labels, columns

    def _name(self, name: str) -> str:
        """Also of a term such as sex=F, or of a column's past such as "dose @-1"."""
        if name in self._labels or name in self._columns:
            return self._labels.get(name, name)
        starts = [column for column in self._labels if name.startswith((f"{column}=", f"{column} @"))]
        column = max(starts, key=len, default=None)
        return name if column is None else self._labels[column] + name.removeprefix(column)

    def _value(self, value: Any, is_naming: bool, is_keyed: bool = False) -> Any:
        if isinstance(value, BaseModel):
            return self.model(value)
        if isinstance(value, list):
            return [self._value(item, is_naming) for item in value]
        if isinstance(value, dict):
            return {self._value(key, is_keyed): self._value(item, is_naming) for key, item in value.items()}
        return self._name(value) if is_naming and isinstance(value, str) else value

    def model(self, model: M) -> M:
        naming = _NAMING | _NAMING_IN.get(type(model), set())
        fields = {field: self._value(value, field in naming, field in _KEYED) for field, value in model}
        return model.model_copy(update=fields)


@dataclass(frozen=True)
class Subject:
    """A job that has succeeded, with the fit that it is or that it ran on. `dataset` is the one that the job read."""

    job: ReportedJob
    fit: Fit
    dataset: Dataset

    @cached_property
    def labelled(self) -> "Subject":
        """Warnings keep the columns' own names, since they say what to change in a request."""
        if not self.fit.labels:
            return self
        label = _Labeller(self.fit.labels, {column.name for column in self.dataset.columns}).model
        return Subject(label(self.job), label(self.fit), label(self.dataset))
