"""Results as data frames, and in a notebook."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from html import escape
from typing import TYPE_CHECKING, Any

from oddshift.client.errors import OddshiftWarning
from oddshift.client.fields import Fields

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

Row = dict[str, Any]
Columns = dict[str, list[Any]]
_SHOWN_ROWS = 30
_ESTIMATES = ("value", "difference", "treated_share", "ratio", "per_person_moved", "versus_uniform")
_WHERE_THEY_APPLY = ("e_value", "e_value_of_limit", "heterogeneity_p_value")
_OF_SENSITIVITY = ("lower", "upper", "lower_limit", "upper_limit", "robustness_value")


def policy_label(result: Row) -> str:
    spec = result["policy"]
    if result.get("name"):
        return str(result["name"])
    if spec["type"] == "incremental":
        return f"odds x {spec['delta']:g}"
    if spec["type"] == "static":
        return "treat all" if spec["treat"] else "treat none"
    if spec["type"] == "static_arm":
        return f"all on {spec['arm']}"
    if spec["type"] == "incremental_arms" and not any(isinstance(part, dict) for part in spec["arms"].values()):
        return ", ".join(f"{arm} x {delta:g}" for arm, delta in spec["arms"].items())
    return " ".join(filter(None, (spec["type"], spec.get("column"))))


def estimate_columns(estimates: Mapping[str, Row | None]) -> Row:
    """Each estimate becomes a column, with three more for its standard error and its interval."""
    row: Row = {}
    for name, estimate in estimates.items():
        row[name] = estimate and estimate["estimate"]
        row |= {f"{name}_{part}": estimate and estimate[part] for part in ("std_error", "lower", "upper")}
    return row


def flattened(found: Row) -> Row:
    """A policy's, a group's or a period's figures as one row."""
    estimates = {name: found[name] for name in _ESTIMATES if name in found}
    estimates |= {f"share_{arm}": share for arm, share in (found.get("arm_shares") or {}).items()}
    row = estimate_columns(estimates)
    row |= {name: found[name] for name in _WHERE_THEY_APPLY if found.get(name) is not None}
    if bounds := found.get("sensitivity"):
        row |= {f"sensitivity_{name}": bounds[name] for name in _OF_SENSITIVITY}
    if "time" in found:
        row |= {f"band_{end}": found["band"] and found["band"][end] for end in ("lower", "upper")}
    return row


def other_outcome_rows(found: Row) -> list[Row]:
    return [{"outcome": name} | flattened(own) for name, own in found.get("other_outcomes", {}).items()]


def codes(found: Row) -> str:
    return ", ".join(dict.fromkeys(warning["code"] for warning in found["warnings"]))


def as_columns(rows: Iterable[Row]) -> Columns:
    rows = list(rows)
    return {name: [row.get(name) for row in rows] for name in dict.fromkeys(name for row in rows for name in row)}


def _cell(value: Any) -> str:
    return "" if value is None else escape(f"{value:.4g}" if isinstance(value, float) else str(value))


def as_html(title: str, columns: Mapping[str, list[Any]], notices: Iterable[OddshiftWarning]) -> str:
    shown = {name: cells for name, cells in columns.items() if not name.endswith("_std_error")}
    shown = {name: cells for name, cells in shown.items() if any(cell not in (None, "") for cell in cells)}
    head = "".join(f"<th>{escape(name)}</th>" for name in shown)
    rows = zip(*(cells[:_SHOWN_ROWS] for cells in shown.values()), strict=True)
    body = "".join("<tr>" + "".join(f"<td>{_cell(cell)}</td>" for cell in row) + "</tr>" for row in rows)
    more = max(map(len, shown.values()), default=0) - _SHOWN_ROWS
    items = "".join(f"<li>{escape(each.message)} <code>{escape(each.code)}</code></li>" for each in notices)
    # The classes keep a notebook from reading dollar signs as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(title)}</b></p>'
        f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
        + f"<p>and {more:,} more rows</p>" * (more > 0)
        + f"<ul>{items}</ul></div>"
    )


class Tabular(Fields, ABC):
    """A result with one or more tables. `part` names one, and the first is the default."""

    @abstractmethod
    def _tables(self) -> dict[str, Columns]: ...

    def _notices(self) -> list[OddshiftWarning]:
        return [OddshiftWarning.of(warning) for warning in self._visible().get("warnings", ())]

    def _table(self, part: str | None) -> Columns:
        tables = self._tables()
        if part is not None and part not in tables:
            raise ValueError(f"There is no table '{part}'. There are: {', '.join(tables)}")
        return tables[part or next(iter(tables))]

    def to_pandas(self, part: str | None = None) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._table(part))

    def to_polars(self, part: str | None = None) -> "pl.DataFrame":
        import polars as pl

        return pl.DataFrame(self._table(part), strict=False)

    def _repr_html_(self) -> str:
        return as_html(repr(self), self._table(None), self._notices())
