"""Draws the rows that a large fit's models are trained on, and prepares them for an ordinary fit."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from oddshift.estimation.columns import Floats
from oddshift.nuisance.settings import Auto
from oddshift.nuisance.training_rows import row_limit
from oddshift.nuisance.units import by_first_appearance
from oddshift.schemas.fits import FitRequest
from oddshift.schemas.models import AutoModel
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.conditions import rows_meeting
from oddshift.services.fits.sharded.census import SamplePlan, candidates_in
from oddshift.services.fits.sharded.copied_people import has_copies, person_keys, tally_of_alike
from oddshift.services.shards.copies import ROW, CopiedRows, lines_to_copy
from oddshift.services.shards.keys import uniforms
from oddshift.services.studies.interface import ShardableKind, Training
from oddshift.settings import Settings
from oddshift.storage.step_files import StepFiles

# How many of the table's rows a sampled one stands for.
STANDS_FOR = "stands_for"
_SAMPLING = 1


@dataclass(frozen=True)
class DrawnSample:
    """`rows` are those of its table, which has the witnesses too. `has_copies` is about the whole."""

    rows: int
    has_copies: bool


def sample_size(settings: Settings, request: FitRequest) -> int:
    """The server's, less where the covariates are very many, and more where a model asks to train on more rows."""
    size = settings.sample_rows * row_limit(Auto(), len(request.covariates)) / Auto.max_training_rows
    for model in (request.propensity_model, request.outcome_model):
        if isinstance(model, AutoModel) and model.max_training_rows > Auto.max_training_rows:
            size = max(size, model.max_training_rows * request.folds / max(request.folds - 1, 1))
    return min(int(size), max(settings.rows_at_once, settings.sample_rows))


def _may_hide_copies(kind: ShardableKind, plan: SamplePlan) -> bool:
    return kind.request.clusters is None and plan.rates.min() < 1


def draw_from_span(
    kind: ShardableKind, plan: SamplePlan, table: StoredTable, start: int, steps: StepFiles, number: int
) -> None:
    """Each row is drawn by its position alone, so the sample is the same however the table is cut."""
    request, positions = kind.request, start + np.arange(table.height)
    taken = table.categories(request.treatment, None).recode(plan.arms)
    is_met = rows_meeting(table, request.where or [], is_shard=True)[0]
    is_candidate = candidates_in(kind, table, is_met) & (taken >= 0)
    rates = plan.rates[taken]
    is_drawn = is_candidate & (uniforms(positions, request.seed, _SAMPLING) < rates)
    rows = np.flatnonzero(is_drawn | np.isin(positions, plan.witnesses))

    lines = lines_to_copy(table, rows).with_columns(
        pl.Series(ROW, positions[rows]), pl.Series(STANDS_FOR, 1 / rates[rows])
    )
    steps.save_frame(f"drawn/{number}", lines)
    if _may_hide_copies(kind, plan):
        candidates = table.at(np.flatnonzero(is_candidate))
        steps.save_frame(f"alike/{number}", tally_of_alike(kind, candidates, taken[is_candidate], plan.candidates))


def gather_sample(kind: ShardableKind, plan: SamplePlan, steps: StepFiles, spans: int, copy: CopiedRows) -> DrawnSample:
    def read(columns: list[str]) -> pl.DataFrame:
        return pl.concat([steps.load_frame(f"drawn/{number}", columns) for number in range(spans)], rechunk=True)

    origin = read([ROW, STANDS_FOR])
    copy.save(origin, read)
    if not _may_hide_copies(kind, plan):
        return DrawnSample(len(origin), has_copies=False)
    return DrawnSample(len(origin), has_copies([steps.load_frame(f"alike/{number}") for number in range(spans)]))


def training_on_sample(
    kind: ShardableKind, training: Training, table: StoredTable, stands_for: Floats, with_copies: bool
) -> Training:
    """An ordinary fit's `training` on the sample's `table`, told what its rows stand for."""
    rows, study = training.selected.rows, training.study
    seen, stands_for = study.observations, stands_for[rows]
    seen = replace(seen, sampled_share=float(1 / stands_for.mean()))
    if np.ptp(stands_for) > 0:
        weights = stands_for if seen.weights is None else stands_for * seen.weights
        seen = replace(seen, weights=weights / weights.mean())
    if with_copies:
        seen = replace(seen, clusters=by_first_appearance(person_keys(kind, table.at(rows))))
    return replace(training, study=replace(study, observations=seen, has_copies=study.has_copies or with_copies))
