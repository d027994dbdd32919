"""The limit on the size of an evaluation's answer, which is known before anything is computed."""

from collections import Counter
from collections.abc import Sequence

from oddshift.errors import InvalidInputError
from oddshift.schemas.evaluations import EvaluationRequest
from oddshift.schemas.policies import AnySpec
from oddshift.services.datasets.table import MAX_GROUPS
from oddshift.services.evaluations.grouping import groups_of
from oddshift.services.fits.opened import OpenFit

# At about 100 bytes each, this is an answer of 40 MB.
MAX_ESTIMATES = 400_000
_BYTES_IN_AN_ESTIMATE = 100
# The value, the difference, the treated share, the ratio and the change for each person moved.
_CONTRASTS = 5
# The value, the difference and the treated share or the band.
_IN_A_PERIOD = 3
_IN_A_SENSITIVITY = _IN_AN_OUTCOME = 2


def _spec_bytes(specs: Sequence[AnySpec]) -> int:
    """A stored policy that is named many times is one object, and is measured once."""
    uses, distinct = Counter(map(id, specs)), {id(spec): spec for spec in specs}
    return sum(uses[key] * len(spec.model_dump_json()) for key, spec in distinct.items())


def _estimates(opened: OpenFit, request: EvaluationRequest, spec_bytes: int, groups: int) -> dict[str, int]:
    """How many estimates the answer holds, by what they come from."""
    policies = len(request.deltas) + len(request.policies)
    arms = len(opened.arms) if opened.fit.arms else 0
    periods, follow_up = len(opened.result.diagnostics.periods), opened.result.diagnostics.survival
    times = len(request.times if request.times is not None else follow_up.times if follow_up else ())
    bounds = _IN_A_SENSITIVITY + len(request.benchmarks) if request.sensitivity else 0
    with_arms = f", each with the shares of {arms} arms" if arms else ""
    return {
        "the policies' own figures": policies * (_CONTRASTS + arms + len(request.quantiles) + bounds),
        f"the {groups} groups of by{with_arms}": policies * groups * (_CONTRASTS + arms),
        "the other outcomes": policies * len(opened.other_files) * _IN_AN_OUTCOME,
        f"the {periods} periods": (policies + 1) * periods * _IN_A_PERIOD,
        f"the {times} times": (policies + 1) * times * _IN_A_PERIOD,
        "the policies' specs, which are repeated in it": spec_bytes // _BYTES_IN_AN_ESTIMATE,
    }


def check_size(opened: OpenFit, request: EvaluationRequest, specs: Sequence[AnySpec]) -> None:
    """Refuses an evaluation whose answer would hold too many estimates. `specs` are its baseline and its policies."""
    spec_bytes, groups = _spec_bytes(specs), 0
    # Finding the groups reads a column, so that is done only where their number could decide.
    if request.by is not None and sum(_estimates(opened, request, spec_bytes, MAX_GROUPS).values()) > MAX_ESTIMATES:
        found = groups_of(opened.sampled, request, target=None)
        groups = len(found.levels) if found else 0
    parts = _estimates(opened, request, spec_bytes, groups)
    total, policies = sum(parts.values()), len(specs) - 1
    if total <= MAX_ESTIMATES:
        return
    # One policy's worth is left for the baseline.
    fitting = max(policies * MAX_ESTIMATES // total - 1, 1)
    raise InvalidInputError(
        "answer_too_large",
        f"The answer would hold {total:,} estimates, and the limit is {MAX_ESTIMATES:,}. Most come from "
        f"{max(parts, key=parts.__getitem__)}. Evaluate these {policies} policies about {fitting} at a time"
        f"{', or use fewer groups' if groups else ''}.",
        "/policies" if request.policies else "/deltas",
    )
