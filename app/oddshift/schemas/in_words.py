"""Results in the words of their reports, for programs that show them to people."""

from typing import Literal

from pydantic import Field

from oddshift.schemas.common import Model
from oddshift.schemas.optimizations import ArmRate


class OutcomeWords(Model):
    phrase: str = Field(description="Such as: the mean of “spend” among the treated.")
    title: str = Field(description="The same, short enough for an axis.")
    is_share: bool = Field(description="Whether values are shares of people, which reports give as percentages.")


class Finding(Model):
    """What a report opens with. The wording may change between releases."""

    headline: str
    sentence: str
    notes: list[str]
    tone: Literal["good", "bad", "plain", "unsure"] = Field(
        description="`plain` is a clear change where the fit names no aim."
    )
    outcome: OutcomeWords
    sampling: str | None = Field(None, description="For a large table, which of the figures are of a sample.")


FigureFormat = Literal["svg", "pdf", "png"]


class FigureEntry(Model):
    name: str
    description: str


class Figures(Model):
    items: list[FigureEntry]


class RuleGroup(Model):
    """The people to whom a tree gives the same multipliers, to three digits, or the same arm."""

    who: list[str] = Field(description="Each is one way to be in the group.")
    share: float = Field(description="Of the people in the fit.")
    odds_ratios: dict[str, float] = Field(description="For each arm but the reference. Empty for a `rule_tree`.")
    arm: str | None = Field(None, description="For a `rule_tree`, the one that they get.")
    arms: dict[str, ArmRate] = Field(description="The mean chance of each arm, now and under the policy.")


class RuleTerm(Model):
    term: str = Field(description="A column, or `column=level`.")
    coefficient: float
    if_missing: float | None = Field(description="The number that stands in for a missing one.")


class RuleSum(Model):
    """A linear policy's numbers, with just enough digits to give every multiplier to within a thousandth."""

    arm: str
    intercept: float
    terms: list[RuleTerm]


class Rule(Model):
    """A learned policy for people to read. A tree has `groups`, and a linear policy has `sums`."""

    groups: list[RuleGroup]
    sums: list[RuleSum]
