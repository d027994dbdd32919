"""Hidden confounding: how strong it is taken to be, and what it could do to a difference."""

from typing import Annotated

from pydantic import Field

from oddshift.schemas.common import Closed, ColumnName, Model

MAX_BENCHMARKS = 10


class Confounder(Closed):
    cf_y: float = Field(
        0.03,
        ge=0,
        le=1,
        description="The share of the outcome's unexplained variance that a hidden confounder explains.",
    )
    cf_d: float = Field(
        0.03,
        ge=0,
        le=0.999999,
        description="The share of the weights' mean square that is due to it: its hold on treatment.",
    )
    rho: float = Field(1, ge=-1, le=1, description="How closely the two line up. The worst case is 1 or −1.")


class BenchmarkedConfounder(Confounder):
    benchmarks: list[Annotated[list[ColumnName], Field(min_length=1, max_length=2000)]] = Field(
        [],
        max_length=MAX_BENCHMARKS,
        description="Sets of covariates whose own strength is measured, by refitting without each. Makes this a job.",
    )


class Benchmark(Model):
    columns: list[str]
    cf_y: float
    cf_d: float
    change: float = Field(description="The difference when the fit leaves these out, minus the difference with them.")


class Sensitivity(Model):
    lower: float = Field(description="The least that the difference could be, with a confounder of that strength.")
    upper: float
    lower_limit: float | None = Field(description="The same with sampling error: one-sided, at the request's level.")
    upper_limit: float | None
    robustness_value: float = Field(description="The `cf_y` = `cf_d` at which a bound reaches zero.")
    robustness_value_of_limit: float | None = Field(description="That at which its limit does.")
    scale: float = Field(description="The bounds are the difference ∓ scale × |rho| × √(cf_y · cf_d / (1 − cf_d)).")
    benchmarks: list[Benchmark] = Field([])
