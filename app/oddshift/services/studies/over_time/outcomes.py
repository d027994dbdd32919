"""Outcomes that are not written period by period: one value for a subject, or events with blanks between."""

from dataclasses import dataclass

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Bools, Floats
from oddshift.estimation.panel import OutcomeKind
from oddshift.notices import Notice, quoted
from oddshift.services.studies.over_time.visits import Visits

# With fewer telling subjects than this, a pattern may be chance.
LEAST_SUBJECTS = 5
# The same for a pattern that a rare outcome could show by chance in a few.
_MANY_SUBJECTS = 20
_CLEAR_Z = 4
_ROUNDING = 1e-9
_TAKEN_AS = {
    "final": "its outcome at the end",
    "total": "its total over all the periods",
    "event": "saying whether the event ended its last period with a treatment",
}


@dataclass(frozen=True)
class ReadOutcomes:
    """The visits with only their own periods' outcomes. `by_subject` has any outcome that is the subjects' own."""

    visits: Visits
    by_subject: Floats | None
    notices: list[Notice]


def of_subjects(visits: Visits) -> Floats:
    """For each visit, the first outcome that its subject has, or NaN."""
    recorded = np.flatnonzero(visits.has_outcome)[::-1]
    values = np.full(visits.roster.subjects, np.nan)
    values[visits.subject[recorded]] = visits.outcome[recorded]
    return values[visits.subject]


def differs(visits: Visits) -> Bools:
    """The visits whose outcome is not their subject's first."""
    return visits.has_outcome & ~np.isclose(visits.outcome, of_subjects(visits), rtol=_ROUNDING, atol=0)


def is_telling(visits: Visits) -> Bools:
    """The first visits of the subjects with several outcomes, not all of which are the commonest one."""
    values, counts = np.unique(visits.outcome[visits.has_outcome], return_counts=True)
    is_unusual = visits.has_outcome & (visits.outcome != values[counts.argmax()])
    return visits.is_first & (visits.in_all(visits.has_outcome) > 1) & (visits.in_all(is_unusual) > 0)


def _is_per_subject(visits: Visits, kind: OutcomeKind) -> bool:
    """Whether the column holds one value for each subject, as when a table of subjects was merged onto the visits."""
    if not visits.has_outcome.any() or differs(visits).any():
        return False
    is_followed = visits.is_first & (visits.in_all(visits.has_treatment) > 1)
    if kind == "event":
        return int((is_followed & (of_subjects(visits) == 1)).sum()) >= LEAST_SUBJECTS
    if is_telling(visits).sum() >= LEAST_SUBJECTS:
        return True
    if not is_followed.any() or visits.in_all(visits.has_outcome).max() > 1:
        return False
    # Each subject has it once. On its last row, that is how a final outcome is meant to be written.
    return kind == "total" or not (visits.has_outcome & visits.after_first(visits.has_treatment)).any()


def _is_on_first_rows_alone(visits: Visits) -> bool:
    """Whether every later row has 0, as when a subject's value was put on its first row and the blanks were filled."""
    is_set = visits.has_outcome & (visits.outcome != 0)
    is_followed_by_zeros = is_set & (visits.in_all(visits.outcome == 0) > 0)
    return bool(is_followed_by_zeros.sum() >= _MANY_SUBJECTS and not (is_set & ~visits.is_first).any())


def _blank_means_lost(visits: Visits, status: Floats) -> bool:
    """Whether subjects with no status are far commoner among those who stop early than among those who complete."""
    followed = visits.in_all(visits.has_treatment)[visits.is_first]
    is_blank, is_early = np.isnan(status[visits.is_first]), followed < followed.max()
    if not (is_early.any() and is_blank.any()):
        return False
    noise = is_blank.std() * np.sqrt(1 / is_early.sum() + 1 / (~is_early).sum())
    return bool(is_blank[is_early].mean() - is_blank[~is_early].mean() > _CLEAR_Z * noise)


def _as_last_event(visits: Visits, status: Floats, blank_means_lost: bool) -> Floats:
    """Each subject's one status goes on its last row with a treatment, even if that row is not in the study.

    A status that is blank because the subject was lost leaves its earlier periods free of the event. One that was
    only not written down loses the subject at once: counting its time but never its event would make the risks too low.
    """
    is_last = visits.time >= visits.last_treated
    before_last = np.where(np.isnan(status) & (not blank_means_lost), np.nan, 0)
    return np.where(visits.has_treatment, np.where(is_last, status, before_last), np.nan)


def _has_only_events(visits: Visits) -> bool:
    """Whether events are marked and every other cell is blank, so that a blank can only mean no event."""
    return bool((visits.outcome == 1).any() and not (visits.outcome == 0).any() and not visits.has_outcome.all())


def read_outcomes(visits: Visits, name: str, kind: OutcomeKind) -> ReadOutcomes:
    """Finds how the outcome is written. Visits from before a subject's first treatment have no say in that."""
    notices = []
    if kind == "event" and _has_only_events(visits):
        visits = visits.with_outcome(np.where(visits.has_treatment, np.nan_to_num(visits.outcome), visits.outcome))
        notices.append(Notice("blank_is_no_event", f"{quoted(name)} marks only events, so a blank was taken as none."))

    has_begun = visits.so_far(visits.has_treatment) > 0
    begun = visits[has_begun]
    if _is_on_first_rows_alone(begun):
        begun = begun.with_outcome(of_subjects(begun))
    if not _is_per_subject(begun, kind):
        return ReadOutcomes(visits, None, notices)

    by_subject = np.full(visits.roster.subjects, np.nan)
    by_subject[begun.subject] = of_subjects(begun)
    own = by_subject[visits.subject]
    blank_means_lost = kind == "event" and _blank_means_lost(visits, own)
    outcome = _as_last_event(visits, own, blank_means_lost) if kind == "event" else np.full(len(visits), np.nan)
    is_other = visits.has_outcome & ~np.isnan(own) & ~np.isclose(visits.outcome, own, rtol=_ROUNDING, atol=0)
    if (is_other & ~has_begun).any():
        # The opening visits hold measurements of their own, which are history.
        outcome = np.where(has_begun, outcome, visits.outcome)
    message = (
        f"{quoted(name)} has one value for each subject, so it was taken as {_TAKEN_AS[kind]}, and the models do not "
        "see it earlier."
    )
    if blank_means_lost:
        message += " It is blank mostly for those who stop early, so they were taken as lost in their last period."
    return ReadOutcomes(visits.with_outcome(outcome), by_subject, [*notices, Notice("outcome_per_subject", message)])


def at_the_end(visits: Visits, by_subject: Floats, name: str) -> Visits:
    """Puts each subject's one outcome in the last period, which must be where its treatments end."""
    is_at_end = visits.period == visits.period.max()
    if (goes_on := is_at_end & (visits.time < visits.last_treated)).any():
        raise InvalidInputError(
            "outcome_after_end",
            f"{quoted(name)} has one value for each subject, and {int(goes_on.sum()):,} subjects have treatments after "
            "the study's last period. If the value covers those too, let the study run to its end, without periods or "
            "a condition on time. If it was measured at one time for all, remove the later rows from the table.",
            "/over_time/periods",
        )
    return visits.with_outcome(np.where(is_at_end, by_subject[visits.subject], np.nan))
