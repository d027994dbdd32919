"""Outcomes that are not written period by period: one value for a subject, or events with blanks between."""

from collections.abc import Iterator

import numpy as np

from oddshift.estimation.columns import Bools, Floats
from oddshift.estimation.panel import OutcomeKind
from oddshift.notices import Notice, quoted
from oddshift.services.fits.over_time.visits import Visits

# With fewer telling subjects than this, a pattern may be chance.
_LEAST_SUBJECTS = 5
_NEARLY_ALL = 0.97
_LEAST_RISES = 30
_ROUNDING = 1e-9
_TAKEN_AS = {
    "final": "its outcome at the end",
    "total": "its total over all the periods",
    "event": "saying whether the event ended its last period with a treatment",
}


def of_subjects(visits: Visits) -> Floats:
    """For each visit, the first outcome that its subject has, or NaN."""
    recorded = np.flatnonzero(visits.has_outcome)[::-1]
    values = np.full(visits.roster.subjects, np.nan)
    values[visits.subject[recorded]] = visits.outcome[recorded]
    return values[visits.subject]


def _differs(visits: Visits) -> Bools:
    """The visits whose outcome is not their subject's first."""
    return visits.has_outcome & ~np.isclose(visits.outcome, of_subjects(visits), rtol=_ROUNDING, atol=0)


def _is_telling(visits: Visits) -> Bools:
    """The first visits of the subjects with several outcomes, not all of which are the commonest one."""
    values, counts = np.unique(visits.outcome[visits.has_outcome], return_counts=True)
    is_unusual = visits.has_outcome & (visits.outcome != values[counts.argmax()])
    return visits.is_first & (visits.in_all(visits.has_outcome) > 1) & (visits.in_all(is_unusual) > 0)


def is_per_subject(visits: Visits, kind: OutcomeKind) -> bool:
    """Whether the column holds one value for each subject, as when a table of subjects was merged onto the visits."""
    if not visits.has_outcome.any() or _differs(visits).any():
        return False
    is_followed = visits.is_first & (visits.in_all(visits.has_treatment) > 1)
    if kind == "event":
        return int((is_followed & (of_subjects(visits) == 1)).sum()) >= _LEAST_SUBJECTS
    if _is_telling(visits).sum() >= _LEAST_SUBJECTS:
        return True
    if not is_followed.any() or visits.in_all(visits.has_outcome).max() > 1:
        return False
    # Each subject has it once. On its last row, that is how a final outcome is meant to be written.
    return kind == "total" or not (visits.has_outcome & visits.after_first(visits.has_treatment)).any()


def per_subject_notice(name: str, kind: OutcomeKind) -> Notice:
    return Notice(
        "outcome_per_subject",
        f"{quoted(name)} has one value for each subject, so it was taken as {_TAKEN_AS[kind]}, and the models do not "
        "see it earlier.",
    )


def as_last_event(visits: Visits) -> Visits:
    """Puts each subject's one event status on its last row with a treatment, and no event on those before."""
    is_last = visits.so_far(visits.has_treatment) == visits.in_all(visits.has_treatment)
    return visits.with_outcome(np.where(visits.has_treatment, np.where(is_last, of_subjects(visits), 0), np.nan))


def has_only_events(visits: Visits) -> bool:
    """Whether events are marked and every other cell is blank, so that a blank can only mean no event."""
    return bool((visits.outcome == 1).any() and not (visits.outcome == 0).any() and not visits.has_outcome.all())


def pattern_warnings(visits: Visits, name: str, kind: OutcomeKind) -> Iterator[Notice]:
    """For an outcome that was taken period by period, and may not have been meant so."""
    if not visits.has_outcome.any():
        return
    is_telling = _is_telling(visits)
    if kind == "event":
        is_telling = visits.is_first & (visits.in_all(visits.outcome == 1) > 0)
        is_telling &= visits.in_all(visits.has_outcome) > 1
    is_constant = visits.in_all(_differs(visits))[is_telling] == 0
    if len(is_constant) >= _LEAST_SUBJECTS and is_constant.mean() >= _NEARLY_ALL:
        yield Notice(
            "outcome_nearly_per_subject",
            f"{quoted(name)} changes over time in only {int((~is_constant).sum()):,} subjects. It was taken as "
            "measured in each period. If it is one value for each subject, copied onto its rows, the effects are "
            "wrong: give those subjects one value too.",
        )
    recorded = visits[visits.has_outcome]
    steps = recorded.steps(recorded.outcome)
    if kind == "total" and (steps > 0).sum() >= _LEAST_RISES and not (steps < 0).any():
        yield Notice(
            "outcome_looks_cumulative",
            f"{quoted(name)} never falls, and was summed over the periods. If it is a running total already, set "
            'over_time.outcome to "final".',
        )
