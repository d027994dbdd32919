"""Results as plain text."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import Any

from oddshift.client.display import Row, codes, policy_label

_EPOCH = date(1970, 1, 1)
_SHOWN_TIMES, _SHOWN_COLUMNS = 5, 8
_MEASURES = {
    "risk": "the risk of the event by",
    "restricted_mean": "the mean time with no event, up to",
    "time_lost": "the mean time lost to the event, up to",
}


def printable(text: str) -> str:
    """The user's names must not be able to steer a terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def _figure(value: float, error: float | None) -> str:
    return f"{value:,.{max(0, 1 - math.floor(math.log10(error)))}f}" if error and error > 1e-9 else f"{value:.4g}"


def _between(lower: float | None, upper: float | None, error: float | None) -> str:
    return "no interval" if lower is None or upper is None else f"{_figure(lower, error)} to {_figure(upper, error)}"


def _estimate(found: Row | None) -> str:
    if found is None:
        return ""
    point, error = _figure(found["estimate"], found["std_error"]), found["std_error"]
    return point if error == 0 else f"{point} ({_between(found['lower'], found['upper'], error)})"


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    cells = [list(map(printable, row)) for row in (headings, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    yield ""
    yield from ("   ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def _results(first: str, rows: Sequence[tuple[str, Row]], against: str) -> Iterator[str]:
    flags = [codes(found) if "warnings" in found else "" for _, found in rows]
    cells = [
        (
            name,
            f"{found['treated_share']['estimate']:.1%}",
            _estimate(found["value"]),
            _estimate(found["difference"]),
            flag,
        )
        for (name, found), flag in zip(rows, flags, strict=True)
    ]
    return _table(
        (first, "Treated", "Outcome (95% interval)", f"Change from {against}", "Warnings" * any(flags)), cells
    )


def _against(baseline: Row | None) -> str:
    return "current practice" if baseline is None or baseline.get("delta") == 1 else policy_label({"policy": baseline})


def _other_outcomes(first: str, rows: Sequence[tuple[str, Row]], against: str) -> Iterator[str]:
    cells = [
        (name, outcome, _estimate(own["value"]), _estimate(own["difference"]))
        for name, found in rows
        for outcome, own in found.get("other_outcomes", {}).items()
    ]
    if cells:
        yield from _table(
            (first, "Other outcome", "Value", f"Change from {against}"), sorted(cells, key=lambda row: row[1])
        )


def _hidden_confounding(rows: Sequence[tuple[str, Row]]) -> Iterator[str]:
    cells, benchmarks = [], []
    for name, result in rows:
        if (found := result["sensitivity"]) and found["scale"]:
            limits = _between(found["lower_limit"], found["upper_limit"], result["difference"]["std_error"])
            cells.append((name, limits, f"{found['robustness_value']:.1%}"))
            benchmarks += [
                (name, ", ".join(b["columns"]), f"{b['cf_y']:.1%}", f"{b['cf_d']:.1%}") for b in found["benchmarks"]
            ]
    if cells:
        yield from _table(("Hidden confounding", "Limits on the change", "Strength that erases it"), cells)
    if benchmarks:
        yield from _table(("Policy", "Benchmark", "cf_y", "cf_d"), benchmarks)


def _some(times: Sequence[Row]) -> Sequence[Row]:
    """A few at even steps, the last among them."""
    return times[:: -math.ceil(len(times) / _SHOWN_TIMES)][::-1]


def _follow_up(asked: Row, found: Row) -> Iterator[str]:
    yield printable(f"Measure: {_MEASURES[asked['measure']]} {asked['horizon']:g} in {asked['time']}")
    yield f"Read: {found['events']:,} events, {found['competing_events']:,} competing, {found['censored']:,} censored"
    headings = ["At risk", *(f"{each['time']:g}" for each in _some(found["times"]))]
    yield from _table(
        headings, [(arm["arm"], *(f"{t['at_risk']:,}" for t in _some(arm["times"]))) for arm in found["arms"]]
    )


def _risks(named: Sequence[tuple[str, Row]], asked: Sequence[float] | None) -> Iterator[str]:
    """Every time that was asked for, or else a few."""
    curves = [(name, result["times"] if asked else _some(result["times"])) for name, result in named]
    headings = ["Risk by", *(f"{point['time']:g}" for point in curves[0][1])]
    return _table(headings, [(name, *(f"{p['value']['estimate']:.1%}" for p in curve)) for name, curve in curves])


def fit_lines(fit: Row) -> Iterator[str]:
    result, better = fit["result"], "higher" if fit["higher_is_better"] else "lower"
    aim = f", where {better} is better" if fit.get("direction_given", True) else ""
    event = "" if result["outcome_level"] is None else f" = {result['outcome_level']}"
    treatment, outcome = ((fit.get("labels") or {}).get(fit[role], fit[role]) for role in ("treatment", "outcome"))
    yield printable(f"Treatment: {treatment}, {result['treated_level']} against {result['control_level']}")
    yield printable(f"Outcome: {outcome}{event}{aim}")
    yield f"Rows: {result['rows_used']:,} used, {result['rows_dropped']:,} left out"
    if (sample := result.get("sample")) and sample["rows"] < result["rows_used"]:
        yield f"Models and searches learn on a sample of {sample['rows']:,} of them, and values are of all"
    if follow_up := result["diagnostics"].get("survival"):
        yield from _follow_up(fit["survival"], follow_up)


def evaluation_lines(evaluation: Row) -> Iterator[str]:
    named = [(policy_label(result), result) for result in evaluation["results"]]
    against = _against(evaluation["baseline_policy"])
    yield from _results("Policy", named, against)
    yield from _other_outcomes("Policy", named, against)
    if evaluation.get("baseline_times"):
        yield from _risks(named, evaluation.get("times"))
    if groups := [(f"{name}; {group['level']}", group) for name, result in named for group in result["groups"]]:
        yield from _results(f"Policy; {evaluation['by']}", groups, against)
    if tests := [(name, f"{p:.2g}") for name, result in named if (p := result["heterogeneity_p_value"]) is not None]:
        yield from _table(("Policy", "p-value that the change is alike in all groups"), tests)
    yield from _hidden_confounding(named)


def _leaf(leaf: Row) -> str:
    if "delta" in leaf:
        return f"multiply the odds by {leaf['delta']:.3g}"
    return f"give {leaf['arm']}" if "arm" in leaf else "treat" if leaf["treat"] else "do not treat"


def _tree(node: Row, dates: set[str], pairs: Mapping[str, list[float]], indent: str) -> Iterator[str]:
    if "column" not in node:
        yield indent + _leaf(node)
        return
    if node.get("levels") is None and node["column"] in pairs.keys() - dates:
        tests = [f"is {value:.12g}" for value in pairs[node["column"]]]
    elif node.get("levels") is None:
        cut = _EPOCH + timedelta(days=node["threshold"]) if node["column"] in dates else f"{node['threshold']:.12g}"
        tests = [f"<= {cut}", f"> {cut}"]
    else:
        tests = [f"{verb} {', '.join(map(str, node['levels']))}" for verb in ("is one of", "is none of")]
    for side, test in zip(("left", "right"), tests, strict=True):
        yield f"{indent}if {node['column']} {test}{' or is missing' * (node['missing'] == side)}:"
        yield from _tree(node[side], dates, pairs, indent + "  ")


def _rule(spec: Any, dates: set[str], pairs: Mapping[str, list[float]], indent: str = "  ") -> Iterator[str]:
    """`pairs` has the two values of each column that has no more."""
    if spec["type"] == "incremental_arms":
        for arm, part in spec["arms"].items():
            yield f"{indent}for {arm}:"
            yield from _rule(part, dates, pairs, indent + "  ")
    elif spec["type"] in ("incremental_tree", "rule_tree"):
        yield from _tree(spec["root"], dates, pairs, indent)
    else:
        yield f"{indent}multiply the odds, by at most {spec['max_odds_ratio']:g} either way, by e to the sum of"
        yield f"{indent}  {spec['intercept']:+.10g}"
        yield from (f"{indent}  {size:+.10g} x {term}" for term, size in spec["coefficients"].items())


def _constraint_name(found: Row) -> str:
    if found.get("column") is None:
        return str(found["type"])
    return f"change in {found['column']}, at {'least' if found['at_least'] else 'most'}"


def _constraints(found: Sequence[Row]) -> Iterator[str]:
    figures = {"bound": "Bound", "current": "Now", "in_sample": "On these rows", "certified": "On new people, at worst"}
    shown = [name for name in figures if any(each[name] is not None for each in found)]
    cells = [(_constraint_name(each), *(f"{round(each[name], 8):.3g}" for name in shown)) for each in found]
    return _table(("Constraint", *map(figures.__getitem__, shown)), cells)


def optimization_lines(optimization: Row, dataset: Row) -> Iterator[str]:
    result, dates = (
        optimization["result"],
        {column["name"] for column in dataset["columns"] if column["type"] == "date"},
    )
    against = _against(result.get("baseline_policy"))
    yield ""
    if result["feasible"]:
        assumed = ", which assumes that higher is better" if result.get("direction_assumed") else ""
        yield f"The learned policy{assumed}:"
        yield from map(printable, _rule(result["policy"], dates, result.get("two_valued", {})))
        yield from _results("On held-out rows", held_out := [("learned", result["held_out"])], against)
        yield from _other_outcomes("On held-out rows", held_out, against)
        if targeting := result["held_out"]["versus_uniform"]:
            yield f"Against one multiplier for all that treats as many: {_estimate(targeting)}"
        yield from _hidden_confounding(held_out)
    else:
        yield "No policy was found that meets the constraints."
    if result["constraints"]:
        yield from _constraints(result["constraints"])
    if points := [
        (f"{point['bound']:g}", point["held_out"]) for point in result["frontier"] or () if point["held_out"]
    ]:
        yield from _results("Bound", points, against)
    if missed := [f"{point['bound']:g}" for point in result["frontier"] or () if not point["feasible"]]:
        yield f"No policy was found at a bound of {', '.join(missed)}."


def effects_lines(effects: Row, finding: Row, labels: Mapping[str, str]) -> Iterator[str]:
    result = effects["result"]
    yield ""
    yield from map(printable, (finding["sentence"], *finding["notes"]))
    groups = [(str(group["group"]), _estimate(group["effect"])) for group in result["groups"]]
    yield from _table(("Fifth, by prediction", "Effect (95% interval)"), groups)
    used = [each for each in result["importance"] if each["is_used"]][:_SHOWN_COLUMNS]
    if cells := [(labels.get(each["column"], each["column"]), _estimate(each)) for each in used]:
        yield from _table(("Column", "Importance"), cells)
    rankings = [
        (labels.get(each["column"], each["name"]), _estimate(each["area"]), _estimate(each["versus_own"]))
        for each in result["rankings"]
    ]
    yield from _table(("Ranked by", "Qini area", "Against the predictions" * (len(rankings) > 1)), rankings)


def audit_lines(audit: Row, finding: Row) -> Iterator[str]:
    result = audit["result"]
    yield from map(printable, (finding["sentence"], *finding["notes"]))
    others = [
        (name, _estimate(found | {"lower": found["anytime_lower"], "upper": found["anytime_upper"]}))
        for name, found in result["other_outcomes"].items()
    ]
    if others:
        yield from _table(("Other outcome", "Change (anytime interval)"), others)
    cells = [
        (_constraint_name(each), f"{each['bound']:.3g}", _estimate(each["value"]), "clearly broken" * each["is_broken"])
        for each in result["constraints"]
    ]
    if cells:
        yield from _table(("Constraint", "Bound", "As it turned out", ""), cells)
