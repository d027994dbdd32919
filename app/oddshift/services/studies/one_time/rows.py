"""The rows and observations of a study at one time."""

from dataclasses import replace

import numpy as np

from oddshift.estimation.columns import Bools, Floats, Ints
from oddshift.estimation.observations import Observations
from oddshift.notices import Notice, Remedy
from oddshift.nuisance.folds import check_folds
from oddshift.schemas.fits import FitRequest
from oddshift.services.datasets.table import StoredTable
from oddshift.services.fits.arms import Arms
from oddshift.services.fits.counts import pieces, read_counts
from oddshift.services.fits.design import is_weighty, read_clusters, read_weights, zero_weights_notice
from oddshift.services.fits.propensities import source_of
from oddshift.services.fits.selection import Offer, StudyRows


def _missing_outcome_warning(taken: Ints, is_missing: Bools, arms: Arms, dropped: bool) -> Notice:
    missing, sizes = np.bincount(taken, is_missing, len(arms)), np.bincount(taken, None, len(arms))
    by_arm = zip(missing, sizes, arms.names, strict=True)
    counts = arms.words.join([f"{some:,.0f} of {every:,} {name}" for some, every, name in by_arm])
    if dropped:
        return Notice(
            "missing_outcome_dropped",
            f"{counts} rows have no outcome and were left out, which biases values if those rows differ from the "
            'rest. Set missing_outcome to "weight" to correct for that.',
            Remedy("/missing_outcome", "weight"),
        )
    return Notice(
        "missing_outcome_weighted",
        f"{counts} rows have no outcome. Values assume that it is missing at random given the covariates and the "
        "treatment, so include whatever predicts that it is missing.",
    )


def _complete_rows(request: FitRequest, offer: Offer) -> tuple[Ints, list[Notice]]:
    """The rows with a treatment and, unless its absence is to be weighted for, an outcome."""
    warnings = []
    rows = offer.ledger.keep(offer.rows, offer.taken[offer.rows] >= 0, "missing_treatment")
    if count := len(offer.rows) - len(rows):
        warnings.append(Notice("missing_treatment", f"{count:,} rows have no treatment and were left out. Check why."))
    is_missing, drops = np.isnan(offer.outcome[rows]), request.missing_outcome == "drop"
    if is_missing.any():
        warnings.append(_missing_outcome_warning(offer.taken[rows], is_missing, offer.arms, drops))
    if drops:
        rows = offer.ledger.keep(rows, ~is_missing, "missing_outcome")
    return rows, warnings


def _scaled(weights: Floats) -> Floats:
    return weights / weights.mean() if len(weights) else weights


def _as_people(counts: Floats, seen: Observations, request: FitRequest) -> tuple[Ints, Observations]:
    """Each person's, or each piece's, position among the counted rows; and their observations."""
    repeats, people_in_piece = pieces(counts, request.folds, len(request.covariates))
    places = np.repeat(np.arange(len(counts)), repeats)
    seen = seen[places]
    weights = seen.weights
    if people_in_piece is not None:
        weights = people_in_piece if weights is None else weights * people_in_piece
    return places, replace(seen, counts=people_in_piece, weights=None if weights is None else _scaled(weights))


def select_rows(table: StoredTable, request: FitRequest, offer: Offer) -> StudyRows:
    """Leaves out the rows that cannot be used, and writes counted rows out as people."""
    rows, warnings = _complete_rows(request, offer)
    weights = None
    if request.weights is not None:
        weights = read_weights(table, request.weights, rows)
        is_kept = is_weighty(weights)
        warnings += zero_weights_notice(int((~is_kept).sum()))
        rows = offer.ledger.keep(rows, is_kept, "zero_weight")
        weights = _scaled(weights[is_kept])
    clusters = None if request.clusters is None else read_clusters(table, request.clusters, rows)

    arms = offer.arms
    seen = arms.observations(offer.taken[rows], offer.outcome[rows], weights, clusters)
    if len(rows):
        seen = source_of(request).with_logged_chances(seen, arms, table.at(rows).complete_numbers)
    if request.frequency is not None and len(rows):
        places, seen = _as_people(read_counts(table, request.frequency, rows), seen, request)
        rows = rows[places]
    arms.check_size(len(rows), request.repeats)
    check_folds(seen, request.folds)
    return StudyRows(rows, seen, offer, offer.ledger.summary(), [*offer.warnings, *warnings])
