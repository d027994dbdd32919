"""The warnings that one policy of an evaluation earns."""

from collections.abc import Iterator

from oddshift.estimation.axes import over_repeats
from oddshift.estimation.columns import Frame
from oddshift.estimation.influence import policy_shift
from oddshift.estimation.policies import AsScored
from oddshift.estimation.sample import NO_OVERLAP, Sample
from oddshift.estimation.summary import PolicyValue
from oddshift.estimation.value_checks import value_warnings
from oddshift.notices import Notice
from oddshift.nuisance.checks.outside_columns import agrees_with_log_too_often
from oddshift.services.evaluations.as_scored import changed_propensity_warnings, columns_read
from oddshift.services.evaluations.inputs import Inputs
from oddshift.services.evaluations.plan import Entry
from oddshift.services.fits import adjustment
from oddshift.services.fits.opened import OpenFit
from oddshift.services.policies import checks
from oddshift.services.policies.specs import label_warnings


def input_warnings(opened: OpenFit, frame: Frame, entry: Entry) -> Iterator[Notice]:
    """About the columns that a policy reads."""
    yield from adjustment.outside_covariates(opened, checks.deciding_columns(entry.policy, frame))
    if isinstance(entry.policy, AsScored) and entry.source:
        yield from adjustment.outside_covariates(opened, columns_read(entry.source.open(opened.store)))
    yield from changed_propensity_warnings(opened, entry)
    if entry.is_learned_here:
        yield Notice(
            "learned_on_this_data",
            "This policy was learned from these rows, so its value here is optimistic and its interval is not "
            "valid. Use the optimization's held_out value, or evaluate it on new data.",
        )
    if names := checks.decision_columns(entry.policy):
        sample = opened.fitted.sample
        chances = over_repeats(policy_shift(entry.policy, frame, sample, NO_OVERLAP).probabilities)
        if adjustment.is_informative(opened, names, chances) or agrees_with_log_too_often(chances, sample.observations):
            yield adjustment.knows_too_much(names)
    yield from checks.missing_input_warnings(entry.policy, frame)
    yield from label_warnings(entry.spec, opened.table)
    yield from checks.absent_level_warnings(entry.policy, frame)


def policy_warnings(opened: OpenFit, inputs: Inputs, sample: Sample, entry: Entry, value: PolicyValue) -> list[Notice]:
    """About its value among the people of `sample`, and then about the columns that it reads."""
    seen = sample.observations
    people = seen.people if sample.members is None else seen[sample.members == 1].people
    of_value = value_warnings(entry.policy, value, people, seen.is_log)
    return [*of_value, *input_warnings(opened, inputs.frame, entry)]
