"""What it would take for a hidden confounder to undo a change, in words."""

from oddshift.reports.numbers import Unit, number
from oddshift.reports.text import quoted
from oddshift.schemas.common import Estimate
from oddshift.schemas.sensitivity import Benchmark, Confounder, Sensitivity

_NAMED_COLUMNS = 3


def strength(share: float) -> str:
    return f"{number(100 * share, 2)}%"


def benchmark_name(benchmark: Benchmark) -> str:
    named, more = benchmark.columns[:_NAMED_COLUMNS], len(benchmark.columns) - _NAMED_COLUMNS
    return " with ".join(map(quoted, named)) + (f" and {more} more" if more > 0 else "")


def erases(benchmark: Benchmark, found: Sensitivity, asked: Confounder, difference: Estimate) -> bool:
    """Whether the bound under the benchmark's strengths reaches zero."""
    reach = (found.scale * asked.rho) ** 2 * benchmark.cf_y * benchmark.cf_d
    return reach > 0 and reach >= difference.estimate**2 * (1 - benchmark.cf_d)


def robustness_sentence(found: Sensitivity, asked: Confounder, difference: Estimate) -> str:
    if difference.estimate == 0:
        return "There is no change for a hidden confounder to explain."
    blurs = ""
    if found.robustness_value_of_limit is not None:
        enough = found.robustness_value_of_limit
        blurs = f", and {strength(enough)} to put it in doubt" if enough else ", but chance alone puts it in doubt"
    aligned = "" if abs(asked.rho) == 1 else f", with rho at {number(asked.rho)},"
    sentence = (
        f"A hidden confounder{aligned} would have to explain {strength(found.robustness_value)} of what the covariates "
        f"leave unexplained, in both the treatment and the outcome, to erase this change{blurs}"
    )
    if strong := [benchmark for benchmark in found.benchmarks if erases(benchmark, found, asked, difference)]:
        return f"{sentence}; one as strong as {benchmark_name(strong[0])} could erase it."
    if found.benchmarks:
        which = benchmark_name(found.benchmarks[0]) if len(found.benchmarks) == 1 else "any of the benchmarks"
        return f"{sentence}; one as strong as {which} could not erase it."
    return f"{sentence}."


def bounds_in_words(found: Sensitivity, difference: Estimate, unit: Unit) -> tuple[str, str]:
    """The bounds and the limits."""
    ends = (found.lower, found.upper), (found.lower_limit, found.upper_limit)
    bounds, limits = (unit.between(lower, upper, difference.std_error) for lower, upper in ends)
    return bounds or unit.point(difference), limits
