"""Notices a yes/no outcome beside the length of follow-up, in a fit that takes everyone as followed equally long."""

import re
from collections.abc import Iterator

import numpy as np

from oddshift.estimation.observations import Observations
from oddshift.notices import Notice, Remedy, quoted
from oddshift.schemas.fits import FitRequest
from oddshift.services.datasets.table import StoredTable

_FOLLOW_UP_NAME = re.compile(r"follow|surv|time.?to|(days|weeks|months|years).?to|^(fu|d|s|r|os|pfs|rfs|t).?time$|^tte")
_DURATION_NAME = re.compile(r"(^|[\W_])(time|duration|tenure|days|weeks|months|years)$|^(duration|tenure|days|months)")
_OF_THE_PAST = re.compile(r"since|last|ago|prior|before|age|base|start|school|educ")
# Of those with no event, this share must have been followed for at most this share of the longest follow-up.
_SHORT_PEOPLE, _SHORT_TIME = 0.1, 0.8
_LEAST_TIMES = 4


def _is_named_so(name: str, is_covariate: bool) -> bool:
    """A duration that the user gave as a covariate is taken to be from before the treatment, unless its name says."""
    name = name.casefold()
    is_duration = _DURATION_NAME.search(name) and not is_covariate
    return bool((_FOLLOW_UP_NAME.search(name) or name == "time" or is_duration) and not _OF_THE_PAST.search(name))


def follow_up_warnings(table: StoredTable, request: FitRequest, seen: Observations) -> Iterator[Notice]:
    """`table` has the rows of `seen`."""
    if not seen.outcome_is_share:
        return
    roles = (request.treatment, request.outcome, request.weights, request.clusters, request.frequency)
    for name, column in table.columns.items():
        is_length = column.type == "number" and column.minimum is not None and column.minimum >= 0
        if name in roles or not is_length or not _is_named_so(name, name in request.covariates):
            continue
        times = table.series([name]).to_series().filter(seen.outcome == 0).drop_nulls().to_numpy()
        if len(np.unique(times)) >= _LEAST_TIMES and np.quantile(times, _SHORT_PEOPLE) < _SHORT_TIME * times.max():
            yield Notice(
                "looks_like_survival",
                f"{quoted(name)} looks like the length of follow-up, and among those with no event it runs from "
                f"{times.min():g} to {times.max():g}. This fit takes everyone as followed equally long, so whoever "
                "left early counts as never having the event. If it is follow-up, give it as survival.time.",
                Remedy("/survival/time", name),
            )
            return
