"""The command's options, and the requests that they stand for."""

import argparse
from pathlib import Path
from typing import Any

from oddshift.analyze import paper_options
from oddshift.analyze.values import baseline, bins, by_period, given, guardrail, names, numbers, parity, strengths

EXIT_CODES = (
    "Exit codes: 0 done; 1 the work failed; 2 the options or the file are at fault; 3 no policy meets the constraints; "
    "4 there were warnings, with --strict; 130 interrupted."
)
_SURVIVAL = ("horizon", "start")
_ENDINGS = ("competing", "censored")
_OVER_TIME = ("subject", "columns", "gaps", "align", "every", "periods", "history", "outcome_measured")
_DELTAS, _DELTAS_OVER_TIME = [0.1, 0.2, 0.5, 1, 2, 5, 10], [0.33, 0.5, 1, 2, 3]
_READING = ("separator", "decimal", "encoding", "header_row", "sheet", "date_order")
_MARKERS = {
    "missing": ("MARKER", "what marks a missing value, in place of the usual markers; repeatable"),
    "also_missing": ("MARKER", "what marks a missing value, beside the usual markers; repeatable"),
    "column_missing": ("COLUMN=MARKER", "a marker for one column alone; repeatable"),
}
_STUDY = ("treatment", "outcome", "covariates", "categorical", "treated_level", "control_level", "outcome_level")
_DESIGN = ("arms", "weights", "clusters", "frequency", "missing_outcome", "seed", "bias_correction", "other_outcomes")
_OF_LEARNING = (
    "features",
    "max_odds_ratio",
    "budget",
    "parity",
    "measure",
    "confidence",
    "sweep",
    "policy_report",
    "guardrail",
    "max_depth",
    "export",
    "sql",
)
_OF_SQL = ("dialect", "table", "propensity_column", "id_column", "draw_seed", "holdout")


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    reading = parser.add_argument_group("reading the file", "Each is detected unless it is given.")
    for name in _READING:
        reading.add_argument(f"--{name.replace('_', '-')}")
    for name, (shown, meaning) in _MARKERS.items():
        reading.add_argument(f"--{name.replace('_', '-')}", action="append", metavar=shown, help=meaning)


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, help="CSV, Excel, Parquet, Stata, SPSS, SAS or R; or a folder of Parquet files"
    )
    study = parser.add_argument_group("the study", "Lists are separated by commas; quote a name that holds one.")
    study.add_argument("--treatment", required=True, metavar="COLUMN")
    study.add_argument("--outcome", required=True, metavar="COLUMN")
    study.add_argument("--covariates", required=True, type=names, help='every confounder; "" for an experiment')
    study.add_argument("--other-outcomes", type=names, help="further outcomes to report, and to protect")
    study.add_argument("--categorical", type=names, help="covariates whose numbers are codes")
    for level in ("treated", "control", "outcome"):
        study.add_argument(f"--{level}-level", metavar="LEVEL")
    study.add_argument("--arms", type=names, help="two levels or more, the reference first")
    aim = study.add_mutually_exclusive_group()
    aim.add_argument("--higher-is-better", action="store_const", const=True, help="a search assumes this, unless told")
    aim.add_argument("--lower-is-better", action="store_const", const=False, dest="higher_is_better")
    for role in ("weights", "clusters", "frequency"):
        study.add_argument(f"--{role}", metavar="COLUMN")
    study.add_argument("--missing-outcome", choices=("drop", "weight"))
    study.add_argument(
        "--no-bias-correction",
        dest="bias_correction",
        action="store_const",
        const=False,
        help="give the paper's one-step estimator exactly",
    )
    study.add_argument("--seed", type=int)

    survival = parser.add_argument_group("time to an event", "--outcome is the status, and --outcome-level the event.")
    survival.add_argument("--time", metavar="COLUMN", help="the length of follow-up or, with --subject, a row's time")
    survival.add_argument("--horizon", type=float, help="in the time's units, or in days for dates")
    survival.add_argument("--start", metavar="COLUMN", help="when follow-up began, where --time is when it ended")
    survival.add_argument("--survival", choices=("risk", "restricted_mean", "time_lost"), help="default: risk")
    survival.add_argument("--competing", type=names, action="extend", metavar="LEVELS", help="also over time")
    survival.add_argument("--censored", type=names, action="extend", metavar="LEVELS", help="also over time")
    survival.add_argument("--times", type=numbers, help="of the curves (default: about 20)")

    over_time = parser.add_argument_group("over time", "A long table needs --subject and --time.")
    over_time.add_argument("--subject", metavar="COLUMN")
    of_wide = "for a wide table, a variable's column in each period, as in --columns A=A1,A2; repeatable"
    over_time.add_argument("--columns", type=by_period, action="append", metavar="NAME=COLUMNS", help=of_wide)
    over_time.add_argument("--over-time", choices=("final", "total", "event"), help="the outcome (default: final)")
    over_time.add_argument("--gaps", choices=("refuse", "censor"), help="what a skipped period does (default: refuse)")
    over_time.add_argument(
        "--align", choices=("time", "entry"), help="use entry where subjects start on their own dates"
    )
    over_time.add_argument("--every", type=float, metavar="LENGTH", help="of a period, in the time's units or in days")
    over_time.add_argument("--periods", type=int, metavar="COUNT", help="end the study after this many")
    over_time.add_argument("--history", type=int, metavar="COUNT", help="how many earlier periods the models see")
    over_time.add_argument(
        "--outcome-measured",
        choices=("after_treatment", "before_treatment"),
        help="within one row (default: after_treatment); clinics usually measure before they treat",
    )

    curve = parser.add_argument_group("the curve")
    curve.add_argument("--deltas", type=numbers, help="multipliers of the odds of treatment (default: 0.1 to 10)")
    from_what = (
        "what changes are measured from: nobody, everyone, arm=LEVEL, or your own rule's column=ARMS or chances=P"
    )
    curve.add_argument("--baseline", type=baseline, metavar="POLICY", help=from_what)
    curve.add_argument("--by", metavar="COLUMN", help="also within the groups of this covariate")
    curve.add_argument("--bins", type=bins, help="for a number in --by: how many groups, or cuts, as in --bins=-1,0,1")
    hidden = "bounds under a hidden confounder (default: 0.03,0.03)"
    curve.add_argument("--sensitivity", type=strengths, nargs="?", const={}, metavar="CF_Y,CF_D", help=hidden)
    yardstick = "covariates to compare a hidden confounder with; repeatable"
    curve.add_argument("--benchmark", type=names, action="append", metavar="COLUMNS", help=yardstick)

    learning = parser.add_argument_group("learning a policy")
    learning.add_argument("--learn", choices=("tree", "linear", "rule_tree"), nargs="?", const="tree")
    learning.add_argument("--features", type=names, help="what it may read (default: the covariates)")
    learning.add_argument("--max-odds-ratio", type=float)
    learning.add_argument("--max-depth", type=int, help="of a tree (default: 2)")
    of_change = "a bound on an outcome's change, as in 'complaint<=0'; repeatable"
    learning.add_argument("--guardrail", type=guardrail, action="append", metavar="BOUND", help=of_change)
    learning.add_argument("--budget", type=float, metavar="SHARE", help="the most that may be treated, from 0 to 1")
    learning.add_argument("--parity", type=parity, action="append", metavar="COLUMN=BOUND", help="repeatable")
    measures = ("root_sum_of_squares", "largest_gap")
    learning.add_argument("--measure", choices=measures, help=f"what --parity bounds (default: {measures[0]})")
    learning.add_argument("--confidence", type=float, help="with which the constraints must hold on new people")
    learning.add_argument("--sweep", type=numbers, metavar="BOUNDS", help="other bounds for the first constraint")

    using = parser.add_argument_group("using the learned policy", "The options after --sql are for its query.")
    using.add_argument("--export", type=Path, metavar="FILE", help="save it as a bundle, for oddshift score")
    using.add_argument("--sql", type=Path, metavar="FILE", help="save it as a SELECT")
    using.add_argument("--dialect", choices=("postgresql", "duckdb", "bigquery", "snowflake"))
    using.add_argument("--table", help="default: people")
    using.add_argument("--propensity-column", metavar="COLUMN")
    using.add_argument("--id-column", metavar="COLUMN", help="with --draw-seed, adds the draw by id")
    using.add_argument("--draw-seed", type=int)
    using.add_argument("--holdout", type=float, metavar="SHARE")

    paper_options.add_options(parser)
    add_reading_options(parser)

    output = parser.add_argument_group("output")
    output.add_argument("--report", type=Path, metavar="FILE", help="the curve's report, as HTML")
    output.add_argument(
        "--policy-report", type=Path, metavar="FILE", help="default: beside --report, as NAME-policy.html"
    )
    output.add_argument("--json", type=Path, metavar="FILE", help="every answer of the API")
    output.add_argument("--strict", action="store_true", help="exit with 4 if there is any warning")
    output.add_argument("--url", help="use this server, with the key in ODDSHIFT_KEY, and keep the work there")


def outputs(asked: argparse.Namespace) -> dict[str, Path]:
    beside = asked.report and asked.learn and asked.report.with_name(f"{asked.report.stem}-policy{asked.report.suffix}")
    paths = {"evaluation": asked.report, "optimization": asked.policy_report or beside, "json": asked.json}
    paths |= {"bundle": asked.export, "sql": asked.sql} | paper_options.outputs(asked)
    return {name: path for name, path in paths.items() if path}


def _is_over_time(asked: argparse.Namespace) -> bool:
    return bool(given(asked, "over_time", *_OVER_TIME))


def _fault_in_timing(asked: argparse.Namespace) -> str | None:
    of_survival = given(asked, "survival", "times", *_SURVIVAL)
    if _is_over_time(asked):
        if of_survival:
            return f"--{next(iter(of_survival))} is for a time to an event, and not for a study over time"
        if (endings := given(asked, *_ENDINGS)) and asked.over_time != "event":
            return f"over time, --{next(iter(endings))} needs --over-time event"
        is_complete = asked.columns or (asked.subject and asked.time)
        return None if is_complete else "a study over time needs both --subject and --time, or --columns"
    if (of_survival or given(asked, "time", *_ENDINGS)) and (asked.time is None or asked.horizon is None):
        return "a time to an event needs both --time and --horizon; a study over time needs both --subject and --time"
    return None


def fault_in(asked: argparse.Namespace) -> str | None:
    """What can be told before any work is done. An option that would be ignored is a fault."""
    if fault := _fault_in_timing(asked) or paper_options.fault_in(asked):
        return fault
    if not asked.learn and (idle := given(asked, *_OF_LEARNING)):
        return f"--{next(iter(idle)).replace('_', '-')} needs --learn"
    if given(asked, "confidence", "sweep") and not given(asked, "budget", "parity", "guardrail"):
        return "--confidence and --sweep need --budget, --parity or --guardrail"
    if not asked.sql and (idle := given(asked, *_OF_SQL)):
        return f"--{next(iter(idle)).replace('_', '-')} needs --sql"
    if asked.learn == "rule_tree" and asked.max_odds_ratio is not None:
        return "a rule_tree multiplies no odds, so leave out --max-odds-ratio"
    if asked.learn == "linear" and asked.max_depth is not None:
        return "--max-depth is for a tree"
    if asked.measure and not asked.parity:
        return "--measure needs --parity"
    if (asked.learn or asked.effects) and _is_over_time(asked):
        return f"{'--learn' if asked.learn else '--effects'} is not supported for a study over time"
    if not asked.file.exists():
        return f"there is no file {asked.file}"
    if (asked.report and asked.report.is_dir()) or any(
        path.is_dir() or not path.parent.is_dir() for path in outputs(asked).values()
    ):
        return "each output must be a file in a folder that exists"
    paths = [path.resolve() for path in (asked.file, *outputs(asked).values())]
    return None if len(set(paths)) == len(paths) else "the input and the outputs must be different files"


def reading_options(asked: argparse.Namespace) -> dict[str, Any]:
    return given(asked, *_READING, *_MARKERS)


def fit_request(asked: argparse.Namespace) -> dict[str, Any]:
    request = given(asked, *_STUDY, *_DESIGN, "higher_is_better")
    request |= {"labels": dict(asked.label)} if asked.label else {}
    timing = given(asked, "time", *_ENDINGS)
    if _is_over_time(asked):
        columns = {"columns": dict(asked.columns)} if asked.columns else {}
        request["over_time"] = timing | given(asked, *_OVER_TIME) | columns | {"outcome": asked.over_time or "final"}
    elif timing:
        request["survival"] = timing | given(asked, *_SURVIVAL) | {"measure": asked.survival or "risk"}
    return request


def _sensitivity(asked: argparse.Namespace, **more: Any) -> dict[str, Any]:
    return (
        {} if asked.sensitivity is None and not asked.benchmark else {"sensitivity": (asked.sensitivity or {}) | more}
    )


def evaluation_request(asked: argparse.Namespace, separate_arms: list[str]) -> dict[str, Any]:
    """The curve and, for each arm that the fit describes on its own, a policy that doubles its odds alone."""
    alone = [{"type": "incremental_arms", "arms": {arm: 2}} for arm in separate_arms]
    request = {"deltas": asked.deltas or (_DELTAS_OVER_TIME if _is_over_time(asked) else _DELTAS), "policies": alone}
    return (
        request
        | given(asked, "by", "bins", "times", "baseline")
        | _sensitivity(asked, benchmarks=asked.benchmark or [])
    )


def learning_request(asked: argparse.Namespace) -> dict[str, Any]:
    budget = [] if asked.budget is None else [{"type": "budget", "max": asked.budget}]
    parities = [parity | given(asked, "measure") for parity in asked.parity or ()]
    constraints = [
        constraint | given(asked, "confidence") for constraint in (*budget, *parities, *(asked.guardrail or ()))
    ]
    request = {"policy_class": asked.learn, "constraints": constraints} | _sensitivity(asked)
    request |= {"sweep": {"constraint": 0, "values": asked.sweep}} if asked.sweep else {}
    return request | given(asked, "features", "max_odds_ratio", "max_depth", "seed", "baseline")


def sql_options(asked: argparse.Namespace) -> dict[str, Any]:
    return {name.removeprefix("draw_"): value for name, value in given(asked, *_OF_SQL).items()}
