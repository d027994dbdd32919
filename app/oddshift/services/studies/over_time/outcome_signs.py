"""Signs that an outcome over time does not mean what the request takes it to mean."""

from collections.abc import Iterator

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Bools, Floats
from oddshift.estimation.panel import OutcomeKind
from oddshift.notices import Notice, Remedy, quoted
from oddshift.services.studies.over_time.outcomes import LEAST_SUBJECTS, differs, is_telling
from oddshift.services.studies.over_time.visits import Visits

_NEARLY_ALL = 0.97
_LEAST_ROWS = 30
# Of the subjects or the rows. Fewer could not bias a value much.
_NOTABLE_SHARE = 0.05
_SURE_Z = 4


def _is_yes_or_no(values: Floats) -> bool:
    return bool(np.isin(values[~np.isnan(values)], (0, 1)).all())


def _ends_early(visits: Visits) -> Bools:
    """The last visits of the subjects who do not reach the last period."""
    return visits.is_last & (visits.period < visits.period.max())


def refuse_outcomes_that_end_follow_up(visits: Visits, name: str, kind: OutcomeKind) -> None:
    """Such subjects would be taken for dropouts, though it is their outcome that stopped their rows."""
    if kind == "event" or (kind == "final" and not _is_yes_or_no(visits.outcome)):
        return
    is_set = visits.has_outcome & (visits.outcome != 0)
    early = int((is_set & _ends_early(visits)).sum())
    if (
        early >= 2 * LEAST_SUBJECTS
        and (visits.outcome[~visits.is_last] == 0).any()
        and not (is_set & ~visits.is_last).any()
    ):
        raise InvalidInputError(
            "outcome_ends_follow_up",
            f"{quoted(name)} is 0 on every row but a subject's last, and {early:,} subjects' rows stop early where it "
            'is not. If it is an event that ends follow-up, set over_time.outcome to "event". If it is one value for '
            "the subject, leave it blank on the other rows. If nothing more could happen, add rows to the end.",
            "/over_time/outcome",
        ).mended_by("/over_time/outcome", "event")


def _nearly_per_subject(visits: Visits, name: str, kind: OutcomeKind) -> Iterator[Notice]:
    if kind == "event":
        has_several = visits.in_all(visits.has_outcome) > 1
        telling = visits.is_first & has_several & (visits.in_all(visits.outcome == 1) > 0)
    else:
        telling = is_telling(visits)
    is_constant = visits.in_all(differs(visits))[telling] == 0
    if len(is_constant) >= LEAST_SUBJECTS and is_constant.mean() >= _NEARLY_ALL:
        yield Notice(
            "outcome_nearly_per_subject",
            f"{quoted(name)} changes over time in only {int((~is_constant).sum()):,} subjects. It was taken as "
            "measured in each period. If it is one value for each subject, copied onto its rows, the effects are "
            "wrong: give those subjects one value too.",
        )


def _of_a_total(visits: Visits, name: str) -> Iterator[Notice]:
    recorded = visits[visits.has_outcome]
    steps = recorded.steps(recorded.outcome)
    if ((steps > 0) & ~recorded.is_last).sum() >= _LEAST_ROWS and not (steps < 0).any():
        yield Notice(
            "outcome_looks_cumulative",
            f"{quoted(name)} never falls, and was summed over the periods. If it is a running total already, set "
            'over_time.outcome to "final".',
            Remedy("/over_time/outcome", "final"),
        )
    is_blank = visits.has_treatment & ~visits.has_outcome
    if (recorded.outcome > 0).all() and (is_blank & ~visits.is_last).mean() > _NOTABLE_SHARE:
        yield Notice(
            "blank_may_be_zero",
            f"{quoted(name)} is never 0, and is blank in {int(is_blank.sum()):,} rows, where follow-up was ended. If "
            "a blank means 0, the totals are too high: fill it in.",
        )


def pattern_warnings(visits: Visits, name: str, kind: OutcomeKind) -> Iterator[Notice]:
    """For an outcome that was taken period by period, and may not have been meant so."""
    visits = visits[visits.so_far(visits.has_treatment) > 0]
    if not visits.has_outcome.any():
        return
    yield from _nearly_per_subject(visits, name, kind)
    if kind == "total":
        yield from _of_a_total(visits, name)


def early_ending_warnings(visits: Visits, by_subject: Floats, name: str) -> Iterator[Notice]:
    """For a subject's one yes/no outcome that was taken as final, and is far commoner where rows stop early."""
    values, ends_early = by_subject[visits.subject], _ends_early(visits)
    is_known = visits.is_last & ~np.isnan(values)
    early, late = values[is_known & ends_early], values[is_known & ~ends_early]
    if not _is_yes_or_no(values) or min(len(early), len(late)) < LEAST_SUBJECTS:
        return
    error = values[is_known].std() * np.sqrt(1 / len(early) + 1 / len(late))
    if early.mean() - late.mean() > _SURE_Z * error:
        yield Notice(
            "outcome_of_dropouts_unused",
            f"{quoted(name)} is 1 for {early.mean():.0%} of the subjects whose rows stop early, and for "
            f"{late.mean():.0%} of the rest. The former were taken as dropouts, and their outcomes were not used. If "
            'it is an event that ends follow-up, set over_time.outcome to "event".',
            Remedy("/over_time/outcome", "event"),
        )


def closing_event_warnings(visits: Visits) -> Iterator[Notice]:
    """For a table in which an event earns its subject one more row, and being lost does not."""
    is_event = visits.outcome == 1
    is_closing = is_event & ~visits.has_treatment
    is_lost = _ends_early(visits) & visits.has_treatment & ~is_event
    if 2 * is_closing.sum() > is_event.sum() and is_lost.sum() > _NOTABLE_SHARE * visits.is_first.sum():
        yield Notice(
            "event_rows_beside_dropout",
            f"Most events are found at a visit with no treatment, and {int(is_lost.sum()):,} subjects miss such a "
            "visit. The risks assume that their events, if any, went unrecorded. If an event would have been recorded "
            "anyway, the risks are too high: put each event on its subject's last row with a treatment.",
        )
