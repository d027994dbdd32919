"""Warnings about how much data stands behind a policy's value."""

from collections.abc import Iterator

from oddshift.estimation.policies import DirectPolicy, Policy
from oddshift.estimation.summary import PolicyValue
from oddshift.notices import Notice

# A direct policy's floored weights bias its value, so little is tolerated; an incremental one only grows noisy.
_UNSUPPORTED_DIRECT = 0.002
# Up to the first share, and up to the second while they matter less than chance does, such people earn only a caveat.
_FEW_UNSUPPORTED, _SOME_UNSUPPORTED = 0.01, 0.03
_UNSUPPORTED_INCREMENTAL = 0.02
_FEW_EFFECTIVE_ROWS = 30
# In standard errors.
_BEYOND_RANGE = 0.25


def value_warnings(policy: Policy, value: PolicyValue, rows: int, from_log: bool = False) -> Iterator[Notice]:
    remedy = (
        "keep to the actions that were tried on such people"
        if from_log
        else "use an incremental policy, which needs no overlap"
    )
    moved = f"{value.unsupported_share:.1%} of people a treatment that people like them almost never had"
    extrapolated = isinstance(policy, DirectPolicy) and value.unsupported_share > _UNSUPPORTED_DIRECT
    tolerated = _SOME_UNSUPPORTED if value.extrapolation < (value.value.std_error or 0) else _FEW_UNSUPPORTED
    if extrapolated and value.unsupported_share <= tolerated:
        yield Notice(
            "limited_overlap",
            f"This policy gives {moved}. Were their outcomes off by a standard deviation, the value would move by "
            f"{value.extrapolation:.2g}. If that matters, {remedy}.",
        )
    elif extrapolated:
        yield Notice(
            "weak_overlap",
            f"This policy gives {moved}, so its value is extrapolated and its interval may miss. "
            f"{remedy.capitalize()}.",
        )
    elif value.unsupported_share > _UNSUPPORTED_INCREMENTAL:
        yield Notice(
            "extreme_odds",
            f"The multiplier is so far from 1 that this policy gives {moved}, so its interval may miss. "
            "Keep δ nearer to 1.",
        )
    if value.beyond_range > max(_BEYOND_RANGE * (value.value.std_error or 0), 1e-6):
        yield Notice(
            "value_at_limit",
            f"The estimate fell {value.beyond_range:.2g} outside 0 to 1, so it was held at {value.value.estimate:g}, "
            "and the difference and the ratio are of that. A few rows carry much of its weight: read the interval.",
        )
    if value.effective_sample_size < min(_FEW_EFFECTIVE_ROWS, rows / 4):
        yield Notice(
            "low_effective_sample",
            f"The value rests on an effective {value.effective_sample_size:.0f} of {rows:,} people, so its interval "
            "may be too narrow. Choose a policy nearer to current practice.",
        )
