"""How many people it takes to confirm a learned policy's gain."""

import numpy as np

from oddshift.errors import ConflictError
from oddshift.estimation.inference import critical_value
from oddshift.estimation.influence import Shift, policy_shift
from oddshift.estimation.policies import CURRENT_PRACTICE
from oddshift.estimation.sample import NO_OVERLAP, Sample
from oddshift.estimation.trials.anytime import anytime_multiple
from oddshift.estimation.trials.size import audit_variance, people_needed
from oddshift.notices import Notice
from oddshift.schemas.audits import Trial, TrialOptions
from oddshift.schemas.optimizations import Optimization
from oddshift.schemas.policies import AnySpec
from oddshift.services.evaluations.inputs import policy_frame
from oddshift.services.evaluations.plan import Entry
from oddshift.services.fits.costs import load_costs
from oddshift.services.fits.opened import OpenFit
from oddshift.services.policies.specs import to_policy


def _shift(opened: OpenFit, spec: AnySpec | None, sample: Sample) -> Shift:
    if spec is None or spec.type == "as_scored":
        return policy_shift(CURRENT_PRACTICE, {}, sample, NO_OVERLAP)
    policy = to_policy(spec, opened.whole_table, opened, "")
    return policy_shift(policy, policy_frame(opened, [Entry(spec, None, policy, "")]), sample, NO_OVERLAP)


def _variance(opened: OpenFit, search: Optimization, holdout: float) -> float:
    assert search.result is not None
    sample = opened.fitted.sample
    if search.cost is not None:
        sample = sample.charged(load_costs(opened, search.cost, "/cost"), opened.fit.higher_is_better)
    policy, baseline = (_shift(opened, spec, sample) for spec in (search.result.policy, search.result.baseline_policy))
    return audit_variance(sample, policy, baseline, holdout)


def has_gain_to_confirm(search: Optimization, higher_is_better: bool) -> bool:
    held_out = search.result.held_out if search.result else None
    return held_out is not None and held_out.difference.estimate * (1 if higher_is_better else -1) > 0


def size_trial(opened: OpenFit, search: Optimization, asked: TrialOptions) -> Trial:
    if not has_gain_to_confirm(search, opened.fit.higher_is_better):
        detail = "This search has no held-out gain, so there is nothing for a trial to confirm."
        raise ConflictError("no_gain_to_confirm", detail)
    assert search.result is not None and search.result.held_out is not None
    gain, variance = search.result.held_out.difference, _variance(opened.sampled, search, asked.holdout)
    multiples = anytime_multiple(1, 1, asked.level), critical_value(asked.level, np.inf)
    anytime, once = (people_needed(gain.estimate, variance, each, asked.power, asked.holdout) for each in multiples)
    warnings = []
    if gain.lower is None or gain.upper is None or gain.lower <= 0 <= gain.upper:
        warnings.append(Notice("no_clear_gain", "The true gain may be far smaller, and then take far more people."))
    return Trial(people=anytime, people_for_one_look=once, gain=gain.estimate, **dict(asked), warnings=warnings)
