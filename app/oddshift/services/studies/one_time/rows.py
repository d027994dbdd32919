"""The rows and observations of a study at one time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from oddshift.estimation.columns import Floats, Ints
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


def _missing_outcome_warning(missing: Floats, sizes: Floats, arms: Arms, dropped: bool) -> Notice:
    by_arm = zip(missing, sizes, arms.names, strict=True)
    counts = arms.words.join([f"{some:,.0f} of {every:,.0f} {name}" for some, every, name in by_arm])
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


@dataclass(frozen=True)
class Omissions:
    """What the rows on offer lack. Of the rows on each arm, `by_arm`, so many have a `missing_outcome`."""

    missing_treatment: int
    by_arm: Floats
    missing_outcome: Floats
    zero_weights: int

    def warnings(self, request: FitRequest, arms: Arms) -> Iterator[Notice]:
        if count := self.missing_treatment:
            yield Notice("missing_treatment", f"{count:,} rows have no treatment and were left out. Check why.")
        if self.missing_outcome.any():
            yield _missing_outcome_warning(self.missing_outcome, self.by_arm, arms, request.missing_outcome == "drop")
        yield from zero_weights_notice(self.zero_weights)


def usable_rows(table: StoredTable, request: FitRequest, offer: Offer) -> tuple[Ints, Observations, Omissions]:
    """The rows with a treatment, some weight and, unless its absence is to be weighted for, an outcome.

    Their observations have the weights as they were given, and no clusters.
    """
    arms = offer.arms
    rows = offer.ledger.keep(offer.rows, offer.taken[offer.rows] >= 0, "missing_treatment")
    taken, is_missing = offer.taken[rows], np.isnan(offer.outcome[rows])
    by_arm, missing = (np.bincount(taken, counted, len(arms)) * 1.0 for counted in (None, is_missing))
    if request.missing_outcome == "drop":
        rows = offer.ledger.keep(rows, ~is_missing, "missing_outcome")

    weights, complete = None, len(rows)
    if request.weights is not None:
        weights = read_weights(table, request.weights, rows)
        is_kept = is_weighty(weights)
        rows, weights = offer.ledger.keep(rows, is_kept, "zero_weight"), weights[is_kept]

    seen = arms.observations(offer.taken[rows], offer.outcome[rows], weights, None)
    if len(rows):
        seen = source_of(request).with_logged_chances(seen, arms, table.at(rows).complete_numbers)
    return rows, seen, Omissions(len(offer.rows) - len(taken), by_arm, missing, complete - len(rows))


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
    rows, seen, omissions = usable_rows(table, request, offer)
    arms, warnings = offer.arms, omissions.warnings(request, offer.arms)
    if seen.weights is not None:
        seen = replace(seen, weights=_scaled(seen.weights))
    if request.clusters is not None:
        seen = replace(seen, clusters=read_clusters(table, request.clusters, rows))
    if request.frequency is not None and len(rows):
        places, seen = _as_people(read_counts(table, request.frequency, rows), seen, request)
        rows = rows[places]
    arms.check_size(len(rows), request.repeats)
    check_folds(seen, request.folds)
    return StudyRows(rows, seen, offer, offer.ledger.summary(), [*offer.warnings, *warnings])
