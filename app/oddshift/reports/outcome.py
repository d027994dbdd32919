"""How a fit's outcome is named and written, and which way is better."""

from dataclasses import dataclass, replace

from oddshift.reports.numbers import AMOUNT, CHANGE, SHARE, SHARE_CHANGE, Unit, confidence
from oddshift.reports.text import quoted, shorten
from oddshift.schemas.common import Estimate
from oddshift.schemas.evaluations import Evaluation
from oddshift.schemas.fits import Fit, FitResult

_AMONG = {"treated": " among the treated", "control": " among the untreated", "target": " in the target population"}


def result_of(fit: Fit) -> FitResult:
    assert fit.result is not None, "only a fit that succeeded has reports"
    return fit.result


def arms_of(fit: Fit) -> list[str]:
    """Empty for two, which are spoken of as treated and untreated."""
    return arms if len(arms := result_of(fit).arms or []) > 2 else []


def valued_outcome(evaluation: Evaluation, fit: Fit) -> "Outcome":
    return Outcome.of(fit).as_valued(evaluation.cost is not None, "target" if evaluation.target else evaluation.among)


def level_name(level: str | bool | float) -> str:
    return str(level).lower() if isinstance(level, bool) else str(level)


def raises_or_lowers(difference: Estimate) -> str:
    return "raises" if difference.estimate > 0 else "lowers"


@dataclass(frozen=True)
class Outcome:
    phrase: str
    title: str
    value: Unit
    change: Unit
    higher_is_better: bool
    direction_given: bool = True

    @classmethod
    def of(cls, fit: Fit) -> "Outcome":
        return replace(cls._named(fit), direction_given=fit.direction_given)

    @classmethod
    def _named(cls, fit: Fit) -> "Outcome":
        event = result_of(fit).outcome_level if fit.outcome_level is None else fit.outcome_level
        if fit.over_time:
            return cls._over_time(fit, fit.over_time.outcome, None if event is None else level_name(event))
        if event is None:
            title = f"Mean {shorten(fit.outcome, 36)}"
            return cls(f"the mean of {quoted(fit.outcome)}", title, AMOUNT, CHANGE, fit.higher_is_better)
        level = level_name(event)
        phrase = f"the share with {quoted(fit.outcome)} at {quoted(level)}"
        title = f"Share with {shorten(fit.outcome, 18)} “{shorten(level, 12)}”"
        return cls(phrase, title, SHARE, SHARE_CHANGE, fit.higher_is_better)

    @classmethod
    def _over_time(cls, fit: Fit, kind: str, level: str | None) -> "Outcome":
        name, short = quoted(fit.outcome) + ("" if level is None else f" at {quoted(level)}"), shorten(fit.outcome, 26)
        if kind == "total":
            phrase = f"the mean total of {name}" if level is None else f"the mean number of periods with {name}"
            return cls(phrase, f"Mean total {short}", AMOUNT, CHANGE, fit.higher_is_better)
        if kind == "event":
            return cls(
                f"the risk of {name} by the last period", f"Risk of {short}", SHARE, SHARE_CHANGE, fit.higher_is_better
            )
        if level is None:
            return cls(f"the mean of {name} in the last period", f"Mean {short}", AMOUNT, CHANGE, fit.higher_is_better)
        return cls(
            f"the share with {name} in the last period",
            f"Share with {short}",
            SHARE,
            SHARE_CHANGE,
            fit.higher_is_better,
        )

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
