"""How a fit's study and its outcome are named and written, and which way is better."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from oddshift.reports.numbers import AMOUNT, CHANGE, SHARE, SHARE_CHANGE, Unit, confidence, number
from oddshift.reports.text import quoted, shorten
from oddshift.schemas.common import Estimate
from oddshift.schemas.evaluations import Evaluation
from oddshift.schemas.fits import Fit, FitResult
from oddshift.schemas.survival import Survival

_AMONG = {"treated": " among the treated", "control": " among the untreated", "target": " in the target population"}
# The letters of a name in a title, which figures break into lines.
_TITLED = 70
_PLAIN_YES = (None, "1", "true", "yes")


def result_of(fit: Fit) -> FitResult:
    assert fit.result is not None, "only a fit that succeeded has reports"
    return fit.result


def arms_of(fit: Fit) -> list[str]:
    """The treatment's level for each arm, the reference first."""
    study = result_of(fit)
    return study.arms or [study.control_level, study.treated_level]


def valued_outcome(evaluation: Evaluation, fit: Fit) -> "Outcome":
    return Outcome.of(fit).as_valued(evaluation.cost is not None, "target" if evaluation.target else evaluation.among)


def level_name(level: str | bool | float) -> str:
    return str(level).lower() if isinstance(level, bool) else str(level)


def raises_or_lowers(difference: Estimate) -> str:
    return "raises" if difference.estimate > 0 else "lowers"


@dataclass(frozen=True)
class StudyWords:
    """How a report speaks of a kind of study.

    `unit` is what intervals count, `treated` what a policy's treated share is of, and `fitted` what the fit's own
    shares are of. `columns` are those that only this kind of study names.
    """

    unit: str = "row"
    treated: str = "people"
    fitted: str = "people"
    when_treated: str = ""
    about_delta: str = ""
    columns: tuple[str, ...] = ()

    @classmethod
    def of(cls, fit: Fit) -> "StudyWords":
        if fit.over_time is None:
            return cls(columns=tuple(fit.survival.columns if fit.survival else ()))
        stacked = [name for names in (fit.over_time.columns or {}).values() for name in names if name]
        columns = fit.over_time.subject, fit.over_time.time, *stacked
        return cls("subject", "periods", "rows", " in every period", " Here it does so in every period.", columns)


class _Naming(NamedTuple):
    """An outcome's name in a sentence and as a title, and whether it is a share of people."""

    phrase: str
    title: str
    is_share: bool


def _at_one_time(name: str, level: str | None) -> _Naming:
    if level is None:
        return _Naming(f"the mean of {quoted(name)}", f"Mean {shorten(name, _TITLED)}", False)
    title = f"Share with {shorten(name, _TITLED)} “{shorten(level, 30)}”"
    return _Naming(f"the share with {quoted(name)} at {quoted(level)}", title, True)


def _at_level(name: str, level: str | None) -> str:
    return quoted(name) if level is None else f"{quoted(name)} at {quoted(level)}"


def _final(name: str, level: str | None) -> _Naming:
    if level is None:
        return _Naming(f"the mean of {quoted(name)} in the last period", f"Mean {shorten(name, _TITLED)}", False)
    phrase = f"the share with {_at_level(name, level)} in the last period"
    return _Naming(phrase, f"Share with {shorten(name, _TITLED)}", True)


def _total(name: str, level: str | None) -> _Naming:
    summed = "total of" if level is None else "number of periods with"
    return _Naming(f"the mean {summed} {_at_level(name, level)}", f"Mean total {shorten(name, _TITLED)}", False)


def _event(name: str, level: str | None) -> _Naming:
    return _Naming(
        f"the risk of {_at_level(name, level)} by the last period", f"Risk of {shorten(name, _TITLED)}", True
    )


def time_in_words(fit: Fit) -> str:
    """The unit of a survival fit's times, as the title of an axis."""
    assert fit.survival is not None
    time, start = fit.survival.time, fit.survival.start
    return shorten(time, _TITLED) if start is None else f"{shorten(time, 40)} less {shorten(start, 40)}"


def event_name(name: str, level: str | None) -> str:
    return name if level in _PLAIN_YES else f"{name} {level}"


def _to_an_event(name: str, level: str | None, asked: Survival) -> _Naming:
    event = _at_level(name, None if level in _PLAIN_YES else level)
    time = quoted(asked.time) if asked.start is None else f"the time since {quoted(asked.start)}"
    horizon, short = number(asked.horizon, 10), shorten(event_name(name, level), _TITLED)
    until = f"(until {time} reaches {horizon})"
    if asked.measure == "risk":
        return _Naming(f"the risk of {event} {until}", f"Risk of {short} by {horizon}", True)
    if asked.measure == "time_lost":
        return _Naming(f"the mean time lost to {event} {until}", f"Time lost to {short}", False)
    return _Naming(f"the mean time with no event {until}", f"Mean time with no event, up to {horizon}", False)


_OVER_TIME = {"final": _final, "total": _total, "event": _event}


@dataclass(frozen=True)
class Outcome:
    phrase: str
    title: str
    value: Unit
    change: Unit
    higher_is_better: bool
    direction_given: bool = True

    @staticmethod
    def level_of(fit: Fit) -> str | None:
        """The outcome's level that counts as 1, if it has levels."""
        return result_of(fit).outcome_level if fit.outcome_level is None else level_name(fit.outcome_level)

    @classmethod
    def of(cls, fit: Fit) -> "Outcome":
        level = cls.level_of(fit)
        name = _at_one_time if fit.over_time is None else _OVER_TIME[fit.over_time.outcome]
        naming = name(fit.outcome, level) if fit.survival is None else _to_an_event(fit.outcome, level, fit.survival)
        value, change = (SHARE, SHARE_CHANGE) if naming.is_share else (AMOUNT, CHANGE)
        return cls(naming.phrase, naming.title, value, change, fit.higher_is_better, fit.direction_given)

    def as_valued(self, is_net: bool, population: str | None = None) -> "Outcome":
        among = _AMONG[population] if population else ""
        costs = (" net of costs" if self.higher_is_better else " plus costs") * is_net
        return replace(self, phrase=self.phrase + costs + among, title=self.title + costs)

    @property
    def direction(self) -> str:
        if not self.direction_given:
            return "neither direction was named as the aim"
        return "higher is better" if self.higher_is_better else "lower is better"

    def with_direction(self, title: str, gap: str = " ") -> str:
        """The title of a plot or an axis, with which way is better if that is known."""
        return f"{title}{gap}({self.direction})" if self.direction_given else title

    def gain(self, difference: Estimate) -> float:
        return difference.estimate if self.higher_is_better else -difference.estimate

    def movement(self, difference: Estimate, level: float) -> str:
        """Such as: raise the mean of “y” by 0.49 (95% interval for the change: +0.31 to +0.67)."""
        if difference.estimate == 0:
            return f"leave {self.phrase} unchanged"
        words = f"{'raise' if difference.estimate > 0 else 'lower'} {self.phrase} by {self.change.size(difference)}"
        if difference.lower is None:
            return words
        return f"{words} ({confidence(level)} interval for the change: {self.change.interval(difference)})"
