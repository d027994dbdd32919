"""Values of policies from a stored fit. Nothing is refitted."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Frame
from oddshift.estimation.evaluation import PolicyValue, evaluate
from oddshift.estimation.inference import Estimate
from oddshift.estimation.influence import policy_shift
from oddshift.estimation.policies import Policy
from oddshift.estimation.quantiles import outcome_quantiles
from oddshift.estimation.value_checks import value_warnings
from oddshift.notices import Notice, listed
from oddshift.nuisance.data_checks import FEW_ROWS
from oddshift.schemas import policies as policy_schemas
from oddshift.schemas.evaluations import Evaluation, EvaluationRequest, EvaluationResult
from oddshift.services import specs
from oddshift.services.context import Context
from oddshift.services.fits import OpenFit, open_fit
from oddshift.services.policies import resolve, specs_learned_from
from oddshift.services.records import EVALUATIONS, create, new_row

_LEARNABLE = ("incremental_linear", "incremental_tree", "linear_rule")


@dataclass(frozen=True)
class _Entry:
    spec: policy_schemas.AnySpec
    stored: policy_schemas.Policy | None
    policy: Policy
    pointer: str


def _entries(context: Context, request: EvaluationRequest) -> list[_Entry]:
    """The baseline, then the policies in the order of the results."""
    references = [(request.baseline, "/baseline")]
    for index, delta in enumerate(request.deltas):
        references.append((policy_schemas.IncrementalSpec(type="incremental", delta=delta), f"/deltas/{index}"))
    references += [(reference, f"/policies/{index}") for index, reference in enumerate(request.policies)]
    resolved = [(*resolve(context, reference, pointer), pointer) for reference, pointer in references]
    return [_Entry(spec, stored, specs.to_policy(spec), pointer) for spec, stored, pointer in resolved]


def refuse_results_as_inputs(opened: OpenFit, names: list[str], pointer: str) -> None:
    for role in ("treatment", "outcome"):
        if (name := getattr(opened.fit, role)) in names:
            raise InvalidInputError(
                "column_after_treatment",
                f"'{name}' is the {role}, which is not known when a policy decides. Use a covariate.",
                pointer,
            )


def _policy_frame(opened: OpenFit, entries: list[_Entry]) -> Frame:
    names = []
    for entry in entries:
        uses = specs.column_uses(entry.policy, opened.table.columns)
        specs.check_columns(uses, opened.table.columns, entry.pointer)
        refuse_results_as_inputs(opened, [use.column for use in uses], entry.pointer)
        names += [use.column for use in uses]
    dates = {name for name in opened.fit.categorical if opened.table.columns[name].type == "date"}
    frame = opened.table.frame(names, dates)
    for entry in entries:
        specs.check_values(entry.policy, frame, entry.pointer)
    return frame


def outside_covariates(opened: OpenFit, names: list[str]) -> Iterator[Notice]:
    if others := [name for name in dict.fromkeys(names) if name not in opened.fit.covariates]:
        yield Notice(
            "not_a_covariate",
            f"The policy reads {listed(others)}, which the fit did not adjust for, so its value may be biased. "
            "Refit with it among the covariates.",
        )


def _policy_warnings(
    opened: OpenFit, entry: _Entry, value: PolicyValue, frame: Frame, learned: list[dict[str, object]]
) -> Iterator[Notice]:
    yield from value_warnings(entry.policy, value, len(opened.fitted.rows))
    if entry.spec.type in _LEARNABLE:
        yield from outside_covariates(opened, [use.column for use in specs.column_uses(entry.policy, frame)])
        if entry.spec.model_dump(mode="json") in learned:
            yield Notice(
                "learned_on_this_data",
                "This policy was learned from these rows, so its value here is optimistic and its interval is not "
                "valid. Use the optimization's held_out value, or evaluate it on new data.",
            )
    yield from specs.missing_input_warnings(entry.policy, frame)
    yield from specs.absent_level_warnings(entry.policy, frame)


def _groups(opened: OpenFit, by: str, run: Any, warnings: list[Notice]) -> list[list[dict[str, Any]]]:
    """For each group, each policy's estimates within it."""
    groups = opened.table.groups([by], "/by")
    refuse_results_as_inputs(opened, [by], "/by")
    adjusted = by in opened.fit.covariates
    if not adjusted:
        message = f"'{by}' is not a covariate, so its groups' values may be biased and have no interval. Refit with it."
        warnings.append(Notice("not_a_covariate", message))
    if small := [level for level, count in zip(groups.levels, groups.counts(), strict=True) if count < FEW_ROWS]:
        message = f"{listed(small)} of '{by}': under {FEW_ROWS} rows, so intervals are unreliable. Merge small groups."
        warnings.append(Notice("small_group", message))

    def within(level: str, rows: np.ndarray) -> Iterator[dict[str, Any]]:
        for result in run(rows=rows, simultaneous=False).results:
            estimates = {name: getattr(result, name) for name in ("value", "difference", "treated_share")}
            shown = {name: e if adjusted else Estimate(e.estimate) for name, e in estimates.items()}
            yield {"level": level, "rows": len(rows), **shown}

    return [list(within(level, np.flatnonzero(groups.codes == code))) for code, level in enumerate(groups.levels)]


def _quantiles(opened: OpenFit, request: EvaluationRequest, policy: Policy, frame: Frame) -> list[dict[str, Any]]:
    if not request.quantiles:
        return []
    sample = opened.fitted.sample
    shift = policy_shift(policy, frame, sample, request.propensity_floor)
    level = request.level if request.estimator == "one_step" else None
    found = outcome_quantiles(shift, sample, request.quantiles, request.weighting, level) or []
    return [{"level": share, **asdict(estimate)} for share, estimate in zip(request.quantiles, found, strict=False)]


def inherited_warnings(opened: OpenFit) -> list[Notice]:
    """The fit's warnings bear on every number that comes from it, so they travel with them."""
    assert opened.fit.result is not None
    return [Notice(warning.code, warning.message) for warning in opened.fit.result.warnings]


def _compute(context: Context, request: EvaluationRequest) -> EvaluationResult:
    opened = open_fit(context, request.fit_id, "/fit_id")
    baseline, *entries = everyone = _entries(context, request)
    frame = _policy_frame(opened, everyone)
    policies = [entry.policy for entry in entries]
    options = request.estimator, request.level, request.propensity_floor
    run = partial(evaluate, opened.fitted.sample, frame, policies, baseline.policy, *options)
    evaluation = run()

    learnable = any(entry.spec.type in _LEARNABLE for entry in everyone)
    learned = specs_learned_from(context, opened.dataset.sha256) if learnable else []
    of_baseline = _policy_warnings(opened, baseline, evaluation.baseline, frame, learned)
    warnings = [Notice(warning.code, f"The baseline: {warning.message}") for warning in of_baseline]
    if request.estimator != "one_step":
        message = f"The {request.estimator} estimator has no valid interval with learned models. Use one_step for one."
        warnings.append(Notice("no_interval", message))
    groups = _groups(opened, request.by, run, warnings) if request.by is not None else []
    results = [
        {
            **vars(value),
            "policy": entry.spec,
            "policy_id": entry.stored and entry.stored.id,
            "name": entry.stored and entry.stored.name,
            "quantiles": _quantiles(opened, request, entry.policy, frame),
            "groups": [group[index] for group in groups],
            "warnings": list(_policy_warnings(opened, entry, value, frame, learned)),
        }
        for index, (entry, value) in enumerate(zip(entries, evaluation.results, strict=True))
    ]
    return EvaluationResult.model_validate(
        {
            "baseline_policy": baseline.spec,
            "baseline_value": evaluation.baseline.value,
            "no_effect_p_value": evaluation.no_effect_p_value,
            "results": results,
            "warnings": warnings + inherited_warnings(opened),
        }
    )


def create_evaluation(context: Context, request: EvaluationRequest, idempotency_key: str | None) -> Evaluation:
    def build() -> dict[str, Any]:
        result = _compute(context, request).model_dump(mode="json")
        return new_row(EVALUATIONS, context.workspace, request, fit_id=request.fit_id, result=result)

    return create(context, EVALUATIONS, idempotency_key, request, build)
