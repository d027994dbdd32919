"""A panel with the covariates and learners of its fit, alike when it is trained and when it is evaluated."""

import numpy as np

from oddshift.estimation.columns import Ints
from oddshift.estimation.observations import Observations
from oddshift.estimation.panel import NO_ROW, OpeningVisits, Panel
from oddshift.nuisance.over_time.history import Opening
from oddshift.nuisance.over_time.pooled import PanelStudy
from oddshift.nuisance.study import Study
from oddshift.schemas.fits import FitRequest
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.arms import Arms
from oddshift.services.fits.models import load_models


def supplying_rows(rows: Ints, panel: Panel) -> Ints:
    """Where to read supplied chances and predictions, which are apt to be blank where the treatment is.

    A row with no decision borrows from its subject's last, or else from any that has one. No policy acts on it.
    """
    if panel.undecided is None:
        return rows
    source = np.where(panel.decided, rows, rows[panel.decided.argmax()])
    for span in panel.spans[1:]:
        source[span] = np.where(panel.decided[span], source[span], source[panel.earlier[span]])
    return source


def load_panel_study(
    table: StoredTable,
    request: FitRequest,
    arms: Arms,
    rows: Ints,
    seen: Observations,
    panel: Panel,
    visits: OpeningVisits | None,
) -> PanelStudy:
    """`rows` are the panel's positions in the dataset."""
    assert request.over_time is not None
    learners = load_models(table.at(supplying_rows(rows, panel)), request, arms, seen)
    covariates = table.at(rows).frame(request.covariates, request.categorical)
    asked = Study(covariates, seen, *learners, request.seed, corrects_bias=request.bias_correction)
    opening = None
    if visits is not None:
        first_rows = np.where(visits.row == NO_ROW, rows[panel.spans[0]], visits.row)
        opening = Opening(table.at(first_rows).frame(request.covariates, request.categorical), visits.outcome)
    return PanelStudy.of(asked, panel, request.over_time.history, opening)
