"""The warnings that one policy of an evaluation earns."""

from collections.abc import Iterator

from oddshift.estimation.axes import over_repeats
from oddshift.estimation.columns import Frame
from oddshift.estimation.influence import policy_shift
from oddshift.estimation.policies import AsScored
from oddshift.estimation.sample import NO_OVERLAP
from oddshift.estimation.value_checks import value_warnings
from oddshift.notices import Notice
from oddshift.nuisance.checks.outside_columns import agrees_with_log_too_often
from oddshift.services.evaluations.as_scored import changed_propensity_warnings, columns_read
from oddshift.services.evaluations.figures import Figures
from oddshift.services.evaluations.inputs import Inputs
from oddshift.services.evaluations.plan import Entry
from oddshift.services.fits import adjustment
from oddshift.services.fits.opened import OpenFit
from oddshift.services.policies import checks
from oddshift.services.policies.specs import label_warnings


def input_warnings(
    opened: OpenFit, frame: Frame, entry: Entry, gaps: checks.InputGaps | None = None
) -> Iterator[Notice]:
    """About the columns that a policy reads. `gaps` are those of every row, where `frame` has only a sample."""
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
    yield from (gaps or checks.InputGaps.of(entry.policy, frame)).warnings()
    yield from label_warnings(entry.spec, opened.table)


def policy_warnings(opened: OpenFit, inputs: Inputs, figures: Figures, place: int) -> list[Notice]:
    """About the value of the plan's policy at this place, and then about the columns that it reads."""
    entry, value = inputs.plan.entries[place], [figures.evaluation.baseline, *figures.evaluation.results][place]
    of_value = value_warnings(entry.policy, value, figures.people, inputs.sample.observations.is_log)
    return [*of_value, *input_warnings(opened, inputs.frame, entry, figures.gaps[place] if figures.gaps else None)]
