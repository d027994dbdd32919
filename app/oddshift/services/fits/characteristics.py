"""Table 1 of a fit: its people by arm, and how alike the arms are before and after weighting."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import polars as pl

from oddshift.errors import InvalidInputError
from oddshift.estimation.balance import BalanceWeighting, balancing_weights, effective_people, summarise_arms
from oddshift.estimation.columns import MISSING_LEVEL, Categories, Column, Floats, is_missing
from oddshift.estimation.observations import Observations
from oddshift.estimation.sample import Sample
from oddshift.notices import Notice, Remedy
from oddshift.schemas.characteristics import (
    STANDARDISED,
    ArmCharacteristic,
    ArmSize,
    Characteristic,
    Characteristics,
    CharacteristicsOptions,
)
from oddshift.schemas.datasets import DatasetColumn
from oddshift.services.fits.adjustment import weighting_for
from oddshift.services.fits.opened import OpenFit
from oddshift.services.shared.memory import require_room
from oddshift.services.support import Option

_MOST_LEVELS, _MOST_CELLS = 30, 200_000
_OTHER_LEVEL = "(other)"
_FEW_WITHOUT_OVERLAP = 0.01
_WEIGHTED_TO = {"overlap": "those who could have had any arm", "everyone": "everyone", "treated": "the treated"}


def _levels(column: Categories, described: DatasetColumn) -> Iterator[tuple[str, Floats]]:
    """The commonest, in the column's own order, and then the rest together."""
    common = column.common_levels(_MOST_LEVELS, 1)
    codes = described.codes or {}
    by_code = sorted(codes, key=lambda label: (isinstance(codes[label], str), codes[label]))
    order = {level: place for place, level in enumerate(described.level_order or by_code or column.levels)}
    for level in sorted(common, key=lambda level: order.get(level, len(order))):
        yield level, (column.recode([level]) >= 0) * 1.0
    if (is_other := (column.recode(common) < 0) & ~is_missing(column)).any():
        yield _OTHER_LEVEL, is_other * 1.0


def _lines(column: Column, described: DatasetColumn) -> Iterator[tuple[str | None, Floats]]:
    """Each line's level and values. A column of 0 and 1 is one level."""
    is_blank = is_missing(column)
    if isinstance(column, Categories):
        yield from ((level, np.where(is_blank, np.nan, values)) for level, values in _levels(column, described))
    elif np.isin(column[~is_blank], (0, 1)).all():
        yield "true" if described.type == "boolean" else "1", column
    else:
        yield None, column
    if is_blank.any():
        yield MISSING_LEVEL, is_blank * 1.0


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _largest(values: list[float | None]) -> float | None:
    return max((value for value in values if value is not None), key=abs, default=None)


@dataclass(frozen=True)
class _Arms:
    levels: tuple[str, ...]
    seen: Observations
    weights: Floats

    @property
    def people(self) -> Floats:
        return np.bincount(self.seen.taken, self.seen.counts, self.seen.arms) * 1.0

    def describe(self, values: Floats, is_share: bool) -> list[ArmCharacteristic]:
        found, people = summarise_arms(values, is_share, self.seen, self.weights), self.people
        at_level = (values == 1) * (1 if self.seen.counts is None else self.seen.counts)
        counts = np.bincount(self.seen.taken, at_level, self.seen.arms) if is_share else found.present
        before, after = found.differences(found.mean), found.differences(found.weighted_mean)
        return [
            ArmCharacteristic(
                arm=level,
                count=round(counts[arm]),
                missing=round(people[arm] - found.present[arm]),
                mean=_finite(found.mean[arm]),
                std_dev=None if is_share else _finite(np.sqrt(found.variance[arm])),
                weighted_mean=_finite(found.weighted_mean[arm]),
                before=_finite(before[arm]) if arm else None,
                after=_finite(after[arm]) if arm else None,
            )
            for arm, level in enumerate(self.levels)
        ]


def _rows(opened: OpenFit, name: str, arms: _Arms) -> Iterator[Characteristic]:
    described = opened.table.describe(name, "/columns")
    column = opened.table.frame([name], opened.fit.categorical)[name][opened.first_rows]
    unit = "days since 1970" if described.type == "date" else described.unit
    for level, values in _lines(column, described):
        by_arm = arms.describe(values, is_share=level is not None)
        yield Characteristic(
            column=name,
            label=(opened.fit.labels or {}).get(name, name),
            level=level,
            unit=unit if level is None else None,
            arms=by_arm,
            before=_largest([each.before for each in by_arm]),
            after=_largest([each.after for each in by_arm]),
        )


def _overlap_warnings(opened: OpenFit, sample: Sample, weighting: BalanceWeighting) -> Iterator[Notice]:
    if weighting == "overlap" or not opened.capabilities.allows(Option.OTHER_WEIGHTINGS):
        return
    seen = sample.observations
    members = seen.shares * (seen.treated if weighting == "treated" else 1)
    lacking = sample.lacks_overlap().any(axis=0) @ members
    if lacking > _FEW_WITHOUT_OVERLAP * members.sum():
        yield Notice(
            "weak_overlap",
            f"{lacking / members.sum():.1%} of those whom the arms are weighted to be like have almost no counterpart "
            "on some arm, which no weights can make up for. The overlap weighting leaves them out.",
            Remedy("/weighting", "overlap"),
        )


def characteristics_of(opened: OpenFit, options: CharacteristicsOptions) -> Characteristics:
    if opened.result.sample:
        require_room(opened.dataset.rows, "Table 1", instead="The fit's report has the balance in its sample.")
    names = list(dict.fromkeys(options.columns or opened.fit.covariates))
    if len(names) * len(opened.arms) > _MOST_CELLS // _MOST_LEVELS:
        detail = f"Columns × arms may be {_MOST_CELLS // _MOST_LEVELS:,} at most. Name fewer columns."
        raise InvalidInputError("too_many_features", detail, "/columns")
    weighting = cast(BalanceWeighting, weighting_for(opened, options.weighting))
    sample = opened.fitted.sample[opened.first_rows]
    arms = _Arms(opened.arms.levels, sample.observations, balancing_weights(sample, weighting))
    sizes = zip(arms.levels, arms.people, effective_people(arms.weights, arms.seen), strict=True)
    sampled = " Means and shares are under the sampling weights, and counts are not." if opened.fit.weights else ""
    return Characteristics(
        weighting=weighting,
        arms=[ArmSize(arm=arm, people=round(people), effective_people=effective) for arm, people, effective in sizes],
        rows=[row for name in names for row in _rows(opened, name, arms)],
        note=f"{STANDARDISED} The weights make each arm like {_WEIGHTED_TO[weighting]}.{sampled}",
        warnings=list(_overlap_warnings(opened, sample, weighting)),
    )


def as_table(found: Characteristics) -> pl.DataFrame:
    """A line for each row, under one for the numbers of people. Each arm has its own columns."""
    lines: list[dict[str, Any]] = [{"characteristic": "People"}]
    lines[0] |= {f"count_{each.arm}": each.people for each in found.arms}
    names = {"characteristic": pl.String, "column": pl.String, "level": pl.String, "unit": pl.String}
    fields = {"count": pl.Int64, "missing": pl.Int64} | dict.fromkeys(("mean", "std_dev", "weighted_mean"), pl.Float64)
    schema: dict[str, Any] = names | {
        f"{field}_{each.arm}": kind for each in found.arms for field, kind in fields.items()
    }
    schema |= {f"{field}_{each.arm}": pl.Float64 for each in found.arms[1:] for field in ("before", "after")}
    for row in found.rows:
        line = {"characteristic": row.label, "column": row.column, "level": row.level, "unit": row.unit}
        lines.append(line | {f"{field}_{each.arm}": value for each in row.arms for field, value in each})
    return pl.DataFrame([{name: line.get(name) for name in schema} for line in lines], schema)
