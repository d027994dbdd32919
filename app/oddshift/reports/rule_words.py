"""A learned policy for people to read: a tree's groups in words, or a sum with the digits that it needs."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from oddshift.estimation.columns import Categories, Column, Floats, Frame, is_missing
from oddshift.estimation.policies import split_term
from oddshift.reports.numbers import number
from oddshift.reports.rule import as_moment
from oddshift.reports.text import quoted
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.in_words import Rule, RuleGroup, RuleSum, RuleTerm
from oddshift.schemas.optimizations import ArmRate
from oddshift.schemas.policies import AnySpec, IncrementalArmsSpec, IncrementalLinearSpec, LinearRuleSpec
from oddshift.services.fits.opened import OpenFit
from oddshift.services.optimizations.groups import Path, Turn, tree_groups
from oddshift.services.policies.specs import to_policy

_LEAST_DIGITS, _MOST_DIGITS = 4, 17
# The size that is assumed of a column whose range is not stored, such as a date in days.
_UNKNOWN_SIZE = 1e5


def _one_of(levels: Sequence[str]) -> str:
    return " or ".join(map(quoted, levels))


def _among_levels(turns: list[Turn], column: Column) -> str:
    """Levels that no split names go right, as do levels never seen."""
    named = [set(turn.split.levels or ()) for turn in turns if turn.is_left]
    excluded = {level for turn in turns if not turn.is_left for level in turn.split.levels or ()}
    if named:
        return _one_of(sorted(set.intersection(*named) - excluded))
    rest = [level for level in column.levels if level not in excluded] if isinstance(column, Categories) else []
    return _one_of(rest) if 0 < len(rest) <= len(excluded) else f"anything but {_one_of(sorted(excluded))}"


def _within_range(turns: list[Turn], values: Floats, is_date: bool) -> str:
    low = max((turn.split.threshold or 0 for turn in turns if not turn.is_left), default=-math.inf)
    high = min((turn.split.threshold or 0 for turn in turns if turn.is_left), default=math.inf)
    values = values[~np.isnan(values)]
    if len(distinct := np.unique(values)) == 2 and not is_date:
        return " or ".join(number(value, 15) for value in distinct if low < value <= high)
    is_whole = bool((values == np.floor(values)).all())

    def written(cut: float) -> str:
        cut = math.floor(cut) if is_whole else cut
        return (as_moment(cut) if is_date else None) or number(cut, 15)

    above, up_to = ("after", "no later than") if is_date else ("over", "at most")
    ends = [f"{words} {written(cut)}" for words, cut in ((above, low), (up_to, high)) if math.isfinite(cut)]
    return " and ".join(ends)


def _condition(name: str, turns: list[Turn], column: Column, is_date: bool) -> str:
    """All that a path asks of one column."""
    if isinstance(column, Categories) or turns[0].split.threshold is None:
        test = _among_levels(turns, column)
    else:
        test = _within_range(turns, column, is_date)
    takes_blanks = all((turn.split.missing == "left") == turn.is_left for turn in turns)
    if takes_blanks and is_missing(column).any():
        return f"{quoted(name)} is {test} (or blank)" if test else f"{quoted(name)} is blank"
    return f"{quoted(name)} is {test}"


def _who(path: Path, frame: Frame, dates: Collection[str], labels: Mapping[str, str]) -> str:
    by_column: dict[str, list[Turn]] = {}
    for turn in path:
        by_column.setdefault(turn.split.column, []).append(turn)
    conditions = [
        _condition(labels.get(name, name), turns, frame[name], name in dates) for name, turns in by_column.items()
    ]
    return ", and ".join(conditions) or "Everyone"


def needed_digits(spec: IncrementalLinearSpec | LinearRuleSpec, dataset: Dataset) -> int:
    """Large terms can cancel, so their digits must reach down to a thousandth of the sum's unit."""
    columns = {column.name: column for column in dataset.columns}

    def size_of(term: str) -> float:
        name, level = split_term(term, columns)
        column = columns.get(name)
        if level is not None or column is None or column.type == "boolean":
            return 1
        if column.minimum is None or column.maximum is None:
            return _UNKNOWN_SIZE
        return max(abs(column.minimum), abs(column.maximum))

    total = abs(spec.intercept) + sum(abs(size) * size_of(term) for term, size in spec.coefficients.items())
    return min(_LEAST_DIGITS + math.ceil(math.log10(max(total, 1))), _MOST_DIGITS)


def _sum(arm: str, spec: IncrementalLinearSpec | LinearRuleSpec, dataset: Dataset) -> RuleSum:
    digits = needed_digits(spec, dataset)

    def rounded(value: float) -> float:
        return float(f"{value:.{digits}g}")

    fills = {name: rounded(value) for name, value in spec.impute.items()}
    terms = [
        RuleTerm(term=term, coefficient=rounded(size), if_missing=fills.get(term))
        for term, size in spec.coefficients.items()
    ]
    return RuleSum(arm=arm, intercept=rounded(spec.intercept), terms=terms)


def rule_in_words(opened: OpenFit, spec: AnySpec) -> Rule:
    """For a policy that was learned on this fit."""
    arms, dataset = opened.arms.levels, opened.dataset
    groups, frame = tree_groups(opened.sampled, to_policy(spec, opened.whole_table, opened, ""))
    dates = {column.name for column in dataset.columns if column.type == "date"}
    is_of_arms = spec.type == "rule_tree"
    described = [
        RuleGroup(
            who=[_who(path, frame, dates, opened.fit.labels or {}) for path in group.paths],
            share=group.share,
            odds_ratios={} if is_of_arms else dict(zip(arms[1:], group.multipliers, strict=True)),
            arm=arms[int(group.multipliers[0])] if is_of_arms else None,
            arms={
                arm: ArmRate(before=before, after=after)
                for arm, before, after in zip(arms, group.before, group.after, strict=True)
            },
        )
        for group in groups
    ]
    by_arm = spec.arms if isinstance(spec, IncrementalArmsSpec) else {arms[1]: spec}
    linear = {arm: part for arm, part in by_arm.items() if isinstance(part, IncrementalLinearSpec | LinearRuleSpec)}
    return Rule(groups=described, sums=[_sum(arm, part, dataset) for arm, part in linear.items()])
