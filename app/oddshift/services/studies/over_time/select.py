"""The rows and observations of a study over time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.observations import Observations
from oddshift.estimation.panel import Panel
from oddshift.notices import Notice, listed, quoted
from oddshift.nuisance.folds import check_folds
from oddshift.nuisance.settings import Supplied
from oddshift.schemas.fits import FitRequest
from oddshift.schemas.models import KnownPropensity
from oddshift.schemas.over_time import OverTime
from oddshift.services.fits.conditions import cut_short_warnings
from oddshift.services.fits.design import is_weighty, read_clusters, read_weights, zero_weights_notice
from oddshift.services.fits.models import propensity_model
from oddshift.services.fits.selection import Offer, StudyRows
from oddshift.services.studies.over_time.carried import SubjectTable
from oddshift.services.studies.over_time.competing import CausesReading, unnamed_cause_warnings, with_competing_marked
from oddshift.services.studies.over_time.layout import Layout, lay_out
from oddshift.services.studies.over_time.left_out import left_out_warnings, unused_events
from oddshift.services.studies.over_time.limits import check_history, check_known_chance
from oddshift.services.studies.over_time.visits import NO_TREATMENT, Roster, Visits


@dataclass(frozen=True)
class PanelRows(StudyRows):
    """`carried_forward` are the covariates whose blanks took their subjects' values."""

    layout: Layout
    carried_forward: list[str]

    def with_subjects_in(self, order: Ints) -> "PanelRows":
        """With the subjects numbered afresh. `order` lists their present numbers."""
        layout, panel = self.layout, self.layout.panel
        subject = np.argsort(order)[panel.subject]
        rows = np.lexsort((subject, panel.period))
        undecided, competing = (None if marks is None else marks[rows] for marks in (panel.undecided, panel.competing))
        layout = replace(
            layout,
            panel=Panel(subject[rows], panel.period, panel.kind, undecided, competing),
            rows=layout.rows[rows],
            treated=layout.treated[rows],
            outcome=layout.outcome[rows],
            opening=None if layout.opening is None else layout.opening[order],
        )
        return replace(self, rows=layout.rows, observations=self.observations[rows], layout=layout)


def _placed_rows(roster: Roster, asked: OverTime, offer: Offer, rows: Ints) -> Ints:
    """Less the rows with no treatment that cannot be placed. One with a treatment is refused instead."""
    is_placed = (roster.subject[rows] >= 0) & ~np.isnan(roster.times.values[rows])
    has_treatment = offer.taken[rows] != NO_TREATMENT
    has_cell = roster.times.cells.is_not_null().to_numpy()[rows]
    if len(unread := rows[has_cell & np.isnan(roster.times.values[rows]) & has_treatment]):
        raise InvalidInputError(
            "not_numeric",
            f"{roster.who(unread[0])} is at {quoted(roster.times.shown(unread[0]))}, but '{asked.time}' must hold "
            "numbers, dates, months, quarters, weeks, or the levels of an ordered category.",
            "/over_time/time",
        )
    for field, is_blank in (("subject", roster.subject[rows] < 0), ("time", ~has_cell)):
        faulty = rows[is_blank & has_treatment]
        fault = f"the {field} is missing, as in {len(faulty):,} rows in all"
        roster.refuse(faulty, "missing_values", fault, f"/over_time/{field}")
    return offer.ledger.keep(rows, is_placed, "blank")


def _laid_out(visits: Visits, asked: OverTime, outcome: str) -> Layout:
    try:
        return lay_out(visits, asked, outcome)
    except InvalidInputError as error:
        if not visits.roster.looks_swapped():
            raise
        detail = (
            f"'{asked.subject}' names only {visits.roster.subjects:,} subjects, and '{asked.time}' has many more "
            f"times. If these two are the wrong way round, swap them. As they are: {error.detail}"
        )
        swapped = InvalidInputError(error.code, detail, error.pointer)
        raise swapped.mended_by("/over_time/subject") from None


def _of_subjects(values: np.ndarray, field: str, roster: Roster, layout: Layout) -> np.ndarray:
    varies = values != values[layout.panel.subject]
    fault = f"the {field} differ from those in its first row. Give each subject one value"
    roster.refuse(layout.rows[varies], "varies_within_subject", fault, f"/{field}")
    return values


def _observations(table: SubjectTable, request: FitRequest, roster: Roster, layout: Layout) -> Observations:
    weights: Floats | None = None
    clusters: Ints | None = None
    if request.weights is not None:
        weights = _of_subjects(read_weights(table, request.weights, layout.rows), "weights", roster, layout)
        weights = weights / weights.mean()
    if request.clusters is not None:
        clusters = _of_subjects(read_clusters(table, request.clusters, layout.rows), "clusters", roster, layout)
    return Observations(layout.treated, layout.outcome, weights, clusters)


def _carried_notices(names: list[str]) -> Iterator[Notice]:
    if names:
        yield Notice(
            "carried_forward",
            f"{listed(names)}: never changes within a subject, and is blank on some later rows, so each subject's "
            "value was carried forward.",
        )


def select_panel(table: SubjectTable, request: FitRequest, asked: OverTime, offer: Offer) -> PanelRows:
    """Lays the rows on offer out as a panel, and refuses a request that the panel cannot serve."""
    rows, ledger, warnings = offer.rows, offer.ledger, list(offer.warnings)
    if request.weights is not None:
        weights = table.numbers(request.weights, "/weights")[rows]
        rows = ledger.keep(rows, is_weighty(weights) | ~(weights >= 0), "zero_weight")
        warnings += zero_weights_notice(len(offer.rows) - len(rows))
    roster = Roster.of(table, asked)
    visits = Visits.of(roster, ledger, _placed_rows(roster, asked, offer, rows), offer.taken, offer.outcome)
    layout = of_any_cause = _laid_out(visits, asked, request.outcome)
    assert isinstance(offer.reading, CausesReading)
    if asked.competing:
        layout = with_competing_marked(layout, visits, offer.reading.is_competing)
    panel, seen = layout.panel, _observations(table, request, roster, layout)

    by_subject = Observations(seen.treated, seen.outcome, clusters=panel.subject, cluster_name="subject")
    check_folds(by_subject if seen.clusters is None else seen, request.folds)
    check_history(asked.history, panel)
    if isinstance(request.propensity_model, KnownPropensity):
        known = propensity_model(table, request, offer.arms, seen)
        assert isinstance(known, Supplied)
        check_known_chance(float(known.columns[0][0]), panel, seen.treated)

    own_events = np.where(offer.reading.is_competing, 0, offer.outcome)
    events = unused_events(roster, ledger, own_events, of_any_cause) if asked.outcome == "event" else None
    left_out = ledger.summary(events)
    used = table.at(np.flatnonzero(ledger.is_used))
    carried = [name for name in request.covariates if used.is_carried(name)]
    warnings += layout.warnings
    warnings += unnamed_cause_warnings(table, request, layout)
    warnings += left_out_warnings(roster, ledger, left_out, asked)
    warnings += _carried_notices(carried)
    warnings += cut_short_warnings(table, request, asked)
    return PanelRows(layout.rows, seen, offer, left_out, warnings, layout, carried)
