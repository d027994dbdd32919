"""How the command reads the value of an option."""

import argparse
import csv
import re
from typing import Any


def given(asked: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(asked, name) for name in names if getattr(asked, name) is not None}


def names(text: str) -> list[str]:
    return [name for name in next(csv.reader([text], skipinitialspace=True), []) if name]


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def bins(text: str) -> int | list[str | float]:
    return int(text) if text.isdecimal() else [part if part[4:5] == "-" else float(part) for part in names(text)]


def strengths(text: str) -> dict[str, float]:
    return dict(zip(("cf_y", "cf_d"), numbers(text), strict=True))


def by_period(text: str) -> tuple[str, list[str | None]]:
    key, columns = text.split("=", 1)
    return key, [name or None for name in next(csv.reader([columns], skipinitialspace=True))]


def guardrail(text: str) -> dict[str, Any]:
    found = re.fullmatch(r"(.+?)\s*(<=|>=)([^<>=]+)", text)
    if found is None:
        raise argparse.ArgumentTypeError("must be as in 'complaint<=0' or 'visit>=-0.01'")
    return {
        "type": "outcome",
        "column": found[1],
        "max_difference" if found[2] == "<=" else "min_difference": float(found[3]),
    }


def baseline(text: str) -> dict[str, Any]:
    kind, _, name = text.partition("=")
    if text in ("nobody", "everyone"):
        return {"type": "static", "treat": text == "everyone"}
    if name and kind in ("arm", "column", "chances"):
        specs = {
            "arm": ("static_arm", "arm"),
            "column": ("arm_column", "column"),
            "chances": ("probability_column", "column"),
        }
        return {"type": specs[kind][0], specs[kind][1]: name}
    raise argparse.ArgumentTypeError("must be nobody, everyone, arm=LEVEL, column=COLUMN or chances=COLUMN")


def parity(text: str) -> dict[str, Any]:
    column, most = text.rsplit("=", 1)
    return {"type": "demographic_parity", "column": column, "max": float(most)}


def label(text: str) -> tuple[str, str]:
    column, called = text.split("=", 1)
    return column, called
