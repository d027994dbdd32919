"""Scoring a dataset of any size, as a job."""

from pydantic import ConfigDict, Field

from oddshift.schemas.common import Job, Model, Notice, ResourceId
from oddshift.schemas.policies import Drawing


class ScoringRequest(Drawing):
    """Columns are matched by name, and the fit's covariates must be among them."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"policy_id": "POLICY_ID", "dataset_id": "DATASET_ID", "seed": 1}]}
    )

    policy_id: ResourceId
    dataset_id: ResourceId
    fit_id: ResourceId | None = Field(None, description="Gives the propensity. Defaults to the policy's own fit.")


class ScoringResult(Model):
    rows: int
    shards: int
    mean_probability: float = Field(description="Of any treatment, under the policy.")
    ids_escaped_in_csv: int = Field(description="How many ids get an apostrophe there, lest they pass for formulas.")
    warnings: list[Notice]


class Scoring(ScoringRequest, Job):
    result: ScoringResult | None
