"""What a fit keeps in the artifact store.

rows.parquet              a line for each person, or piece of a counted row, in no order: row, treated, outcome and,
                          where they apply, weight, cluster, count, arm, logged and added_variance. For each repeat R:
                          fold_R; for each arm A, muA_R and, beyond the reference, propensityA_R; and, where outcomes
                          are missing, observed_R. Where the models' error matters, the constants logit_varianceA,
                          error_covarianceA and covariance_doubtA. A name that lacks its A is that of arm 1
follow_up.parquet         with survival, for the same lines: time, ending and uncensored. The outcome above is Y*
periods.parquet           over time, for the same lines: subject, period, and for each repeat stays_R and returns_R;
                          undecided, where some rows had no treatment; competing, where events compete; and the
                          subject's opening_row and opening_outcome, where subjects were seen before the study
models/R-K.json           the models of repeat R trained without fold K
others/J/rows.parquet     the same two for the Jth of the other outcomes, from 0. Its models have no propensity
others/J/models/R-K.json
hazards/R-K.json          with survival, that fold's hazards
parts/R-K-3.parquet       their predictions, kept until the fit ends so that a crash redoes no finished fold; R-K-4 for
                          the chances of dropout; R-K-5 for Y*; and R-K-6-J for the Jth other outcome. Other names are
                          from folds dealt another way
nested/N-J-K.parquet      predictions of models trained without folds J and K of N, shared by later searches
nested/N-K.parquet, .json where the fit has too few folds, those trained without fold K of N, and the models

A fit in shards keeps the files that have a line for each person elsewhere, as `sharded_fit_files.py` says.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl

from oddshift.estimation.axes import without_lone_arm
from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.panel import OpeningVisits, OutcomeKind, Panel, PanelSample
from oddshift.estimation.sample import ModelError, Nuisances, Observations, Sample
from oddshift.estimation.survival.follow_up import FollowUp
from oddshift.nuisance.crossfit import FoldModel
from oddshift.nuisance.over_time.pooled import DROPOUT_CHANCES
from oddshift.nuisance.survival.crossfit import Transformed
from oddshift.nuisance.survival.hazards import HazardModels
from oddshift.storage.artifacts import ArtifactStore, folder_of
from oddshift.storage.hazard_files import dump_hazards, load_hazards
from oddshift.storage.model_files import dump_model, load_model

_OPTIONAL = {"weight": "weights", "cluster": "clusters", "count": "counts", "arm": "arm", "logged": "logged"}
_OPTIONAL |= {"added_variance": "added_variance"}
_ERRORS = {"logit_variance": "logit_variance", "error_covariance": "covariance", "covariance_doubt": "doubt"}
# These end the keys of a part's predictions, chances of dropout, Y* and other outcomes. Earlier formats dealt the rows
# into other folds and used lower numbers, so the parts that they left of an unfinished fit are not used.
_PREDICTIONS, _DROPOUT, _TRANSFORMED, _OTHER = 3, 4, 5, 6


class FoldPart(NamedTuple):
    """The share of a fit's work that trains the models without one fold."""

    repeat: int
    fold: int


def _with_arm_number(name: str) -> str:
    """Two arms' columns were once stored without the treated arm's number."""
    stem, mark, repeat = name.partition("_") if name.startswith("propensity") else (name, "", "")
    return f"{stem}1{mark}{repeat}" if stem in ("propensity", *_ERRORS) else name


def _prediction_names(arms: int) -> list[str]:
    propensities = (f"propensity{arm}" for arm in range(1, arms))
    return [*propensities, *(f"mu{arm}" for arm in range(arms)), "observed"]


def _error_columns(error: ModelError, rows: int) -> dict[str, Floats]:
    """A constant column for each of its numbers that is not zero."""
    columns: dict[str, Floats] = {}
    for name, field in _ERRORS.items():
        sizes = getattr(error, field)
        columns |= {f"{name}{arm}": np.full(rows, size) for arm, size in enumerate(sizes) if size}
    return columns


def _error_from(columns: dict[str, np.ndarray], arms: int) -> ModelError | None:
    def size(name: str, arm: int) -> float:
        column = columns.get(f"{name}{arm}")
        return 0.0 if column is None else float(column[0])

    variance, covariance, doubt = (tuple(size(name, arm) for arm in range(arms)) for name in _ERRORS)
    return ModelError(variance, covariance, doubt) if np.any([variance, covariance, doubt]) else None


def distinct_rows(rows: Ints) -> int:
    """How many of the dataset's rows these are. A counted row is among them several times."""
    return int(np.count_nonzero(np.bincount(rows)))


@dataclass(frozen=True)
class FittedRows:
    """`rows` are positions in the dataset, from 0. `folds` has shape (repeats, rows)."""

    rows: Ints
    folds: Ints
    sample: Sample


class FitFiles:
    """`lines` is the folder, within the fit's, of the files that have a line for each person."""

    def __init__(self, store: ArtifactStore, fit_id: str, within: str = "", lines: str = "") -> None:
        self._store, self._root, self._within, self._lines = store, folder_of("fits", fit_id), within, lines

    @property
    def _folder(self) -> str:
        return self._root + self._within

    def lines_key(self, name: str) -> str:
        return f"{self._root}{self._lines}{self._within}/{name}"

    def read_lines(self, name: str) -> pl.DataFrame:
        return self._store.get_frame(self.lines_key(name))

    def within(self, folder: str) -> Self:
        other = copy(self)
        other._within = folder
        return other

    def of_other(self, index: int) -> Self:
        """The rows and models of one of the other outcomes."""
        return self.within(f"/others/{index}")

    def save_rows(self, fitted: FittedRows) -> None:
        """Writes rows.parquet."""
        seen, nuisances = fitted.sample.observations, fitted.sample.nuisances
        columns: dict[str, np.ndarray] = {
            "row": fitted.rows,
            "treated": seen.treated.astype(np.int8),
            "outcome": seen.outcome,
        }
        for name, field in _OPTIONAL.items():
            if getattr(seen, field) is not None:
                columns[name] = getattr(seen, field)

        arrays = [fitted.folds, *nuisances.propensities, *nuisances.means, nuisances.observed]
        for name, by_repeat in zip(["fold", *_prediction_names(seen.arms)], arrays, strict=True):
            if by_repeat is not None:
                columns |= {f"{name}_{repeat}": values for repeat, values in enumerate(by_repeat)}
        if nuisances.error:
            columns |= _error_columns(nuisances.error, len(seen))
        self._store.put_frame(self.lines_key("rows.parquet"), pl.DataFrame(columns))

    def load_rows(self, arm_names: tuple[str, ...]) -> FittedRows:
        """Reads rows.parquet."""
        return self._fitted_rows(self.read_lines("rows.parquet"), arm_names)

    def load_nuisances_alone(self, arm_names: tuple[str, ...]) -> Nuisances:
        """Those of the first line, which show which predictions there are, and the models' error."""
        first = self._store.get_frame(self.lines_key("rows.parquet"), rows=slice(0, 1))
        return self._fitted_rows(first, arm_names).sample.nuisances

    @staticmethod
    def _fitted_rows(table: pl.DataFrame, arm_names: tuple[str, ...]) -> FittedRows:
        columns = {_with_arm_number(series.name): series.to_numpy() for series in table}
        repeats, arms = sum(name.startswith("fold_") for name in columns), len(arm_names)

        def stacked(*names: str) -> np.ndarray:
            """Of shape (repeats, rows) for one name, and by name for several. A lone column is not copied."""
            parts = [columns.pop(f"{name}_{repeat}") for name in names for repeat in range(repeats)]
            whole = parts[0][None] if len(parts) == 1 else np.array(parts)
            return without_lone_arm(whole.reshape(len(names), repeats, -1))

        optional: dict[str, Any] = {field: columns.get(name) for name, field in _OPTIONAL.items()}
        seen = Observations(columns["treated"].astype(float), columns["outcome"], **optional, arm_names=arm_names)
        nuisances = Nuisances(
            propensity=stacked(*(f"propensity{arm}" for arm in range(1, arms))),
            mu0=stacked("mu0"),
            mu1=stacked(*(f"mu{arm}" for arm in range(1, arms))),
            observed=stacked("observed") if "observed_0" in columns else None,
            error=_error_from(columns, arms),
        )
        return FittedRows(columns["row"], stacked("fold"), Sample(seen, nuisances))

    def save_panel(self, rows: PanelSample, opening: OpeningVisits | None = None) -> None:
        columns: dict[str, np.ndarray] = {"subject": rows.panel.subject, "period": rows.panel.period}
        marks = {"undecided": rows.panel.undecided, "competing": rows.panel.competing}
        columns |= {name: marked for name, marked in marks.items() if marked is not None}
        for name, chances in (("stays", rows.stays), ("returns", rows.returns)):
            columns |= {f"{name}_{repeat}": part for repeat, part in enumerate(chances)}
        if opening is not None:
            by_row = opening[rows.panel.subject]
            columns |= {"opening_row": by_row.row, "opening_outcome": by_row.outcome}
        self._store.put_frame(f"{self._folder}/periods.parquet", pl.DataFrame(columns))

    def load_panel(self, fitted: FittedRows, kind: OutcomeKind) -> PanelSample:
        table = self._store.get_frame(f"{self._folder}/periods.parquet")
        undecided, competing = (table[n].to_numpy() if n in table.columns else None for n in ("undecided", "competing"))
        panel = Panel(table["subject"].to_numpy(), table["period"].to_numpy(), kind, undecided, competing)
        stays, returns = (table.select(f"^{name}_.*$").to_numpy().T for name in ("stays", "returns"))
        return PanelSample(panel, fitted.sample, fitted.folds, stays, returns)

    def load_opening(self) -> OpeningVisits | None:
        first = self._store.get_frame(f"{self._folder}/periods.parquet").filter(period=0)
        if "opening_row" not in first.columns:
            return None
        return OpeningVisits(first["opening_row"].to_numpy(), first["opening_outcome"].to_numpy())

    def save_follow_up(self, follow_up: FollowUp, uncensored: Floats) -> None:
        columns = {"time": follow_up.time, "ending": follow_up.ending, "uncensored": uncensored}
        self._store.put_frame(self.lines_key("follow_up.parquet"), pl.DataFrame(columns))

    def load_follow_up(self) -> tuple[FollowUp, Floats]:
        """Also each row's chance of staying uncensored up to the horizon."""
        table = self.read_lines("follow_up.parquet")
        return FollowUp(table["time"].to_numpy(), table["ending"].to_numpy()), table["uncensored"].to_numpy()

    def save_hazards(self, part: FoldPart, models: HazardModels) -> None:
        self._store.put_json(self._key("hazards", part, "json"), dump_hazards(models))

    def load_hazards(self, part: FoldPart) -> HazardModels:
        return load_hazards(self._store.get_json(self._key("hazards", part, "json")))

    def save_model(self, repeat: int, fold: int, model: FoldModel) -> None:
        self._store.put_json(f"{self._folder}/models/{repeat}-{fold}.json", dump_model(model))

    def load_model(self, repeat: int, fold: int) -> FoldModel:
        return load_model(self._store.get_json(f"{self._folder}/models/{repeat}-{fold}.json"))

    def format_version(self) -> int:
        """The format in which the fit's models were trained."""
        return int(self._store.get_json(f"{self._folder}/models/0-0.json")["format_version"])

    def save_nested_model(self, numbers: tuple[int, ...], model: FoldModel) -> None:
        self._store.put_json(self._key("nested", numbers, "json"), dump_model(model))

    def load_nested_models(self, wanted: list[tuple[int, ...]]) -> list[FoldModel] | None:
        """None where format 1, which kept their predictions alone, trained any of them."""
        keys, saved = (
            [self._key("nested", numbers, "json") for numbers in wanted],
            self._store.keys(f"{self._folder}/nested"),
        )
        return [load_model(self._store.get_json(key)) for key in keys] if all(key in saved for key in keys) else None

    def _key(self, kind: str, numbers: tuple[int, ...], ending: str = "parquet") -> str:
        folder = f"{kind}{self._lines}" if kind == "parts" else kind
        return f"{self._folder}/{folder}/{'-'.join(map(str, numbers))}.{ending}"

    def _save_predictions(self, key: str, predictions: Floats) -> None:
        names = _prediction_names(len(predictions) // 2)
        self._store.put_frame(key, pl.DataFrame(dict(zip(names, predictions, strict=True))))

    def _load_array(self, key: str) -> Floats:
        return self._store.get_frame(key).to_numpy().T

    def unsaved_parts(self, parts: Sequence[FoldPart]) -> list[FoldPart]:
        saved = self._store.keys(f"{self._folder}/parts")
        return [part for part in parts if self._key("parts", (*part, _PREDICTIONS)) not in saved]

    def save_part(self, part: FoldPart, predictions: Floats) -> None:
        """This marks the part as done, so whatever else belongs to it must be saved first."""
        self._save_predictions(self._key("parts", (*part, _PREDICTIONS)), predictions)

    def load_part(self, part: FoldPart) -> Floats:
        return self._load_array(self._key("parts", (*part, _PREDICTIONS)))

    def save_other_part(self, part: FoldPart, index: int, predictions: Floats) -> None:
        self._save_predictions(self._key("parts", (*part, _OTHER, index)), predictions)

    def load_other_part(self, index: int, repeat: int, fold: int) -> Floats:
        return self._load_array(self._key("parts", (repeat, fold, _OTHER, index)))

    def save_dropout(self, part: FoldPart, chances: Floats) -> None:
        columns = dict(zip(DROPOUT_CHANCES, chances, strict=True))
        self._store.put_frame(self._key("parts", (*part, _DROPOUT)), pl.DataFrame(columns))

    def load_dropout(self, repeat: int, fold: int) -> Floats:
        return self._load_array(self._key("parts", (repeat, fold, _DROPOUT)))

    def save_transformed(self, part: FoldPart, transformed: Floats) -> None:
        columns = dict(zip(Transformed._fields, transformed, strict=True))
        self._store.put_frame(self._key("parts", (*part, _TRANSFORMED)), pl.DataFrame(columns))

    def load_transformed(self, repeat: int, fold: int) -> Floats:
        return self._load_array(self._key("parts", (repeat, fold, _TRANSFORMED)))

    def unsaved_nested(self, wanted: list[tuple[int, ...]]) -> list[tuple[int, ...]]:
        saved = self._store.keys(f"{self._folder}/nested")
        return [numbers for numbers in wanted if self._key("nested", numbers) not in saved]

    def save_nested(self, numbers: tuple[int, ...], predictions: Floats) -> None:
        self._save_predictions(self._key("nested", numbers), predictions)

    def load_nested(self, numbers: tuple[int, ...]) -> Floats:
        return self._load_array(self._key("nested", numbers))
