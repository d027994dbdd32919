"""Whether an audit's table records its treatments and outcomes as the study did."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.estimation.observations import Observations
from oddshift.estimation.tallies import added
from oddshift.notices import Notice, quoted
from oddshift.services.audits.people import People
from oddshift.services.fits.opened import OpenFit

# For each study's worth of people, this many may lie a whole range beyond the study's values, as a heavy tail's would.
_MOST_STRAYS = 5
# A spread this many times smaller than the study's is in other units, once so many values differ from the median.
_SHRUNK, _LEAST_VARYING = 10, 20


def _how_unlike(values: Floats, study: Observations) -> str | None:
    values, known = values[~np.isnan(values)], study.outcome[~np.isnan(study.outcome)]
    if not len(values):
        return None
    if study.outcome_is_share:
        others = values[(values != 0) & (values != 1)]
        return f"has values such as {others[0]:g}, and in the study it was 0 or 1" if len(others) else None
    low, high = known.min(), known.max()
    strays = (values < low - (high - low)) | (values > high + (high - low))
    are_stray = strays.sum() >= _MOST_STRAYS * max(1, len(values) / len(known))
    has_shrunk = (values != np.median(values)).sum() >= _LEAST_VARYING and _SHRUNK * values.std() < known.std()
    if are_stray or has_shrunk:
        return f"runs from {values.min():g} to {values.max():g}, and in the study it ran from {low:g} to {high:g}"
    return None


def _unlike(name: str, how: str) -> str:
    return f"{quoted(name)} {how}. Give it the study's coding and units, and mark any code for a missing value."


@dataclass(frozen=True)
class Recording:
    """By outcome, how it is `unlike` the study's, and for each other outcome how many `blanks` it has."""

    unlike: dict[str, str]
    blanks: dict[str, int]

    @classmethod
    def of(cls, opened: OpenFit, people: People, others: Mapping[str, Floats]) -> "Recording":
        unlike = {name: _how_unlike(values, opened.other_samples[name].observations) for name, values in others.items()}
        # A time to an event has been transformed, and its status was checked as it was read.
        if not opened.fit.survival:
            unlike[opened.fit.outcome] = _how_unlike(people.outcome, opened.fitted.sample.observations)
        blanks = {name: int((np.isnan(values) & ~np.isnan(people.outcome)).sum()) for name, values in others.items()}
        return cls({name: how for name, how in unlike.items() if how}, blanks)

    def __add__(self, later: "Recording") -> "Recording":
        return Recording(later.unlike | self.unlike, added(self.blanks, later.blanks))

    def outcome_warnings(self, name: str) -> Iterator[Notice]:
        """With one of these, nothing can be said of what was delivered."""
        if name in self.unlike:
            yield Notice("outcome_unlike_study", _unlike(name, self.unlike[name]))

    def other_outcome_warnings(self) -> Iterator[Notice]:
        for name, blanks in self.blanks.items():
            if name in self.unlike:
                yield Notice("other_outcome_in_doubt", _unlike(name, self.unlike[name]))
            if blanks:
                yield Notice(
                    "other_outcome_missing",
                    f"{quoted(name)} is blank for {blanks:,} people who have an outcome. They were left out of its "
                    "change, and of any guardrail on it. If a blank means none, fill in the zeros.",
                )
