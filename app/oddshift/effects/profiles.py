"""The effect along one column: in each of its levels, or in fifths of a number."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from oddshift.effects.projection import level_terms
from oddshift.effects.scores import EffectScores
from oddshift.estimation.columns import MISSING_LEVEL, Categories, Floats, Frame, is_missing
from oddshift.estimation.inference import Estimate

_STRATA, _MOST_LEVELS = 5, 8


@dataclass(frozen=True)
class Stratum:
    """A `level`, or else the numbers from `lowest` to `highest`. `share` is of the people described."""

    share: float
    effect: Estimate | None
    level: str | None = None
    lowest: float | None = None
    highest: float | None = None
    mean: float | None = None


def _number_strata(values: Floats, population: Floats) -> Iterator[Floats]:
    """A number with few values has a stratum for each."""
    counted = ~np.isnan(values) & (population > 0)
    cuts = np.unique(values[counted])
    if len(cuts) > _MOST_LEVELS:
        # Just short of each share, so that rounding in the weights' sums moves no row.
        shares = np.arange(1, _STRATA) / _STRATA - 1e-12
        cuts = np.unique(np.quantile(values[counted], shares, weights=population[counted], method="inverted_cdf"))
    stratum = np.searchsorted(cuts, values)
    return ((counted & (stratum == each)) * 1.0 for each in np.unique(stratum[counted]))


def profile(scores: EffectScores, modifiers: Frame, name: str, level: float) -> list[Stratum]:
    """Other columns are not held fixed, so a stratum differs from the next in whatever goes with this one."""
    column, population, strata = modifiers[name], scores.population, []

    def stratum(members: Floats, **described: float | str | None) -> Stratum:
        return Stratum(float(population @ members), scores.effect_of(members, level), **described)  # type: ignore[arg-type]

    if isinstance(column, Categories):
        commonest = level_terms(name, column, population)[:_MOST_LEVELS]
        in_order = sorted(commonest, key=lambda term: column.levels.index(str(term.level)))
        strata += [stratum(term.values(modifiers), level=term.level) for term in in_order]
    else:
        for members in _number_strata(column, population):
            inside, weights = column[members > 0], population[members > 0]
            mean = float(np.average(inside, weights=weights))
            strata.append(stratum(members, lowest=float(inside.min()), highest=float(inside.max()), mean=mean))
    if population @ (blank := is_missing(column) * 1.0) > 0:
        strata.append(stratum(blank, level=MISSING_LEVEL))
    return strata
