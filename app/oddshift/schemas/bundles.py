"""The stored format of a bundle: a zip file of policy.json, which is a `Manifest`, and the files of its trees.

A bundle may come from anyone, so every list is bounded. The names of a model's fields are those of `model_files`.
"""

from typing import Annotated, Literal

from pydantic import Field

from oddshift.nuisance.learners.terms import Arm, Basis, Format3Basis, Kind
from oddshift.schemas.common import MAX_ARMS, Closed, ColumnName
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.fits import MAX_COVARIATES
from oddshift.schemas.models import PropensityModel
from oddshift.schemas.policies import PolicySpec

KIND, MANIFEST_NAME = "oddshift-policy", "policy.json"
BUNDLE_VERSION = 1
# The file, its manifest once unpacked, and the nodes and listed levels of all its trees.
MAX_BUNDLE_BYTES, MAX_MANIFEST_BYTES, MAX_TREE_ENTRIES = 64 * 2**20, 32 * 2**20, 5_000_000

_Index = Annotated[int, Field(ge=0, le=100_000)]
_Numbers = Annotated[list[float], Field(max_length=100_000)]
_Knots = Annotated[list[float], Field(min_length=1, max_length=32)]


class BundledNumber(Closed):
    name: ColumnName
    centre: float
    scale: float = Field(gt=0)
    low: float
    high: float
    knots: _Knots
    positions: _Knots
    distinct: int = Field(ge=1)
    has_missing: bool
    observed_range: tuple[float, float]


class BundledCategory(Closed):
    name: ColumnName
    levels: list[str] = Field(max_length=1000)


class BundledEncoder(Closed):
    numbers: list[BundledNumber] = Field(max_length=MAX_COVARIATES)
    categories: list[BundledCategory] = Field(max_length=MAX_COVARIATES)


class BundledPart(Closed):
    basis: Basis | Format3Basis
    axes: list[_Index] = Field(min_length=1, max_length=MAX_COVARIATES)
    size: int = Field(ge=1, le=2000)
    at: float
    points: _Numbers
    weights: _Numbers
    inputs: list["BundledTerm"] = Field(max_length=5000)


class BundledTerm(Closed):
    kind: Kind
    column: _Index
    other: _Index
    cut: float
    arm: Arm
    parts: list[BundledPart] = Field(max_length=12)


class BundledAdditive(Closed):
    terms: list[BundledTerm] = Field(min_length=1, max_length=10_000)
    coefficients: list[_Numbers] = Field(max_length=10_000)


class BundledTrees(Closed):
    """`file` holds the nodes of each tree in turn, and then the `levels` that their splits list."""

    file: str = Field(pattern=r"^trees/\d{1,6}$")
    sizes: list[Annotated[int, Field(ge=1, le=MAX_TREE_ENTRIES)]] = Field(min_length=1, max_length=20_000)
    levels: int = Field(ge=0, le=MAX_TREE_ENTRIES)


class BundledRegression(Closed):
    centre: float
    scale: float
    logistic: bool
    low: float | None
    high: float | None
    additive: BundledAdditive | None
    trees: BundledTrees | None


class BundledModel(Closed):
    """One fold's propensity: no regression where it was supplied, one for two arms, and otherwise one for each arm."""

    encoder: BundledEncoder
    regressions: list[BundledRegression] = Field(max_length=MAX_ARMS)
    joint: bool


class Manifest(Closed):
    """`dataset` describes only the columns that scoring reads, and the treatment."""

    kind: Literal["oddshift-policy"]
    format_version: int = Field(ge=1)
    written_by: str = Field(max_length=100)
    name: str | None = Field(max_length=200)
    spec: PolicySpec
    dataset: Dataset
    treatment: ColumnName
    arms: list[str] = Field(min_length=2, max_length=MAX_ARMS)
    arms_are_named: bool
    other_levels: list[str]
    decided_arms: list[Annotated[int, Field(ge=0)]] = Field(max_length=MAX_ARMS)
    covariates: list[ColumnName] = Field(max_length=MAX_COVARIATES)
    propensity_model: Annotated[PropensityModel, Field(discriminator="type")]
    models: list[BundledModel] = Field(min_length=1, max_length=400)
