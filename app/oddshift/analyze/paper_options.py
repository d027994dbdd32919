"""The options of `oddshift analyze` for who benefits, and for the parts of a paper."""

import argparse
from pathlib import Path
from typing import Any

from oddshift.analyze.values import given, label, names

_OF_EFFECTS = ("modifiers", "rank_by", "effect_arm", "effects_report", "effect_rows")
_TABLE_FORMATS = (".csv", ".parquet")


def add_options(parser: argparse.ArgumentParser) -> None:
    effects = parser.add_argument_group("who benefits")
    effects.add_argument("--effects", action="store_true", help="test whether the effect varies, and say with what")
    effects.add_argument("--modifiers", type=names, help="what it may vary with (default: the covariates)")
    effects.add_argument("--rank-by", type=names, metavar="COLUMNS", help="your own scores of whom to treat first")
    effects.add_argument("--effect-arm", metavar="LEVEL", help="with --arms, the one to set against the reference")
    whom = "whom --effects and --characteristics describe (default: overlap); treated is only for the second"
    effects.add_argument("--weighting", choices=("overlap", "everyone", "treated"), help=whom)
    beside = "default: beside --report, as NAME-effects.html"
    effects.add_argument("--effects-report", type=Path, metavar="FILE", help=beside)
    effects.add_argument("--effect-rows", type=Path, metavar="FILE", help="each row's effect, as .csv or .parquet")

    paper = parser.add_argument_group("for a paper")
    called = "what reports and figures call a column; repeatable"
    paper.add_argument("--label", type=label, action="append", metavar="COLUMN=TEXT", help=called)
    paper.add_argument("--characteristics", type=Path, metavar="FILE", help="Table 1, as CSV")
    paper.add_argument(
        "--influence", type=Path, metavar="FILE", help="each row's influence values, as .csv or .parquet"
    )
    paper.add_argument("--methods", type=Path, metavar="FILE", help="a paragraph for each analysis, as text")
    paper.add_argument("--figures", type=Path, metavar="FOLDER", help="every figure of the reports")
    paper.add_argument("--figure-format", choices=("pdf", "png", "svg"), help="default: pdf")


def outputs(asked: argparse.Namespace) -> dict[str, Path | None]:
    beside = asked.report and asked.effects and asked.report.with_stem(f"{asked.report.stem}-effects")
    return {"effects": asked.effects_report or beside} | given(
        asked, "effect_rows", "characteristics", "influence", "methods"
    )


def fault_in(asked: argparse.Namespace) -> str | None:
    if not asked.effects and (idle := given(asked, *_OF_EFFECTS)):
        return f"--{next(iter(idle)).replace('_', '-')} needs --effects"
    if asked.weighting and not (asked.effects or asked.characteristics):
        return "--weighting needs --effects or --characteristics"
    if asked.effects and asked.weighting == "treated":
        return "--effects takes a --weighting of overlap or everyone"
    if asked.effects and not (asked.modifiers or asked.covariates):
        return "--effects needs --modifiers, since there are no covariates"
    if asked.figure_format and not asked.figures:
        return "--figure-format needs --figures"
    if asked.figures and (asked.figures.is_file() or not asked.figures.parent.is_dir()):
        return "--figures must be a folder, or a new one inside a folder that exists"
    if any(path.suffix.lower() not in _TABLE_FORMATS for path in given(asked, "effect_rows", "influence").values()):
        return "--effect-rows and --influence must end in .csv or .parquet"
    if asked.characteristics and asked.characteristics.suffix.lower() != ".csv":
        return "--characteristics must end in .csv"
    return None


def effects_request(asked: argparse.Namespace) -> dict[str, Any]:
    return given(asked, "modifiers", "rank_by", "weighting") | ({"arm": asked.effect_arm} if asked.effect_arm else {})
