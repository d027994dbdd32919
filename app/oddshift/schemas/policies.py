"""Policy specs, stored policies and scores. A spec is data: no expression is ever evaluated."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Discriminator, Field, Tag, model_validator

from oddshift.estimation.columns import level_as_number
from oddshift.schemas.common import (
    MAX_ARMS,
    MAX_PERIODS,
    ArmName,
    Closed,
    ColumnName,
    Level,
    Model,
    Notice,
    Number,
    Resource,
    ResourceId,
    Seed,
    optional,
)

MAX_TREE_DEPTH = 12
MAX_INLINE_ROWS = 100_000
_MAX_TERMS = 5000
_LEAF_FIELDS = {"delta", "arm", "treat"}

_Term = Annotated[str, Field(max_length=2001)]
Delta = Annotated[float, Field(ge=1e-30, le=1e30, description="Multiplies the odds of treatment.")]
Holdout = Annotated[float, Field(ge=0, lt=1)]
OddsBound = Annotated[float, Field(ge=1, le=1e30)]


class IncrementalSpec(Closed):
    """One odds multiplier for everyone. 1 is current practice."""

    type: Literal["incremental"]
    delta: Delta


class _LinearSpec(Closed):
    intercept: Number = 0
    coefficients: dict[_Term, Number] = Field(
        default_factory=dict, max_length=_MAX_TERMS, description="By `column`, or by `column=level` for an indicator."
    )
    impute: dict[_Term, Number] = Field(
        default_factory=dict,
        max_length=_MAX_TERMS,
        description="By column, the number that stands in for a missing one. Without it, such a row's sum is 0.",
    )


class IncrementalLinearSpec(_LinearSpec):
    """δ = exp(intercept + Σ coefficient × value), in the data's units."""

    type: Literal["incremental_linear"]
    max_odds_ratio: OddsBound | None = Field(None, description="Holds δ between its inverse and itself.")


def _days_if_date(threshold: Any) -> Any:
    days = level_as_number(threshold) if isinstance(threshold, str) and threshold[4:5] == "-" else math.nan
    return threshold if math.isnan(days) else days


Threshold = Annotated[
    Number,
    BeforeValidator(_days_if_date, json_schema_input_type=Number | Annotated[str, Field(pattern=r"^\d{4}-\d\d-\d\d")]),
    Field(description="A date in ISO 8601 is taken, and given back, as days since 1970-01-01."),
]


class TreeLeaf(Closed):
    delta: Delta


class _Split(Closed):
    column: ColumnName
    threshold: Threshold | None = None
    levels: list[Level] | None = Field(None, min_length=1, max_length=1000)
    missing: Literal["left", "right"] = Field("right", description="Where a row with no value goes.")

    @model_validator(mode="after")
    def _one_test(self) -> Self:
        if (self.threshold is None) == (self.levels is None):
            raise ValueError("a split needs either threshold or levels, and not both")
        if tree_depth(self) > MAX_TREE_DEPTH:
            raise ValueError(f"the tree is deeper than the limit of {MAX_TREE_DEPTH} splits")
        return self


class TreeSplit(_Split):
    """A row goes left where its value is at most `threshold`, or is one of `levels`."""

    left: "TreeNode"
    right: "TreeNode"


class RuleLeaf(Closed):
    """An `arm` by its level or, with two arms, whether to `treat`."""

    arm: Level | None = optional("The arm that everyone here gets.")
    treat: bool | None = optional("False gives the reference.")

    @model_validator(mode="after")
    def _one_choice(self) -> Self:
        if (self.arm is None) == (self.treat is None):
            raise ValueError("a leaf needs either arm or treat, and not both")
        return self


class RuleSplit(_Split):
    """A row goes left where its value is at most `threshold`, or is one of `levels`."""

    left: "RuleNode"
    right: "RuleNode"


def _node_kind(node: Any) -> str:
    is_leaf = isinstance(node, TreeLeaf | RuleLeaf) or (isinstance(node, dict) and node.keys() & _LEAF_FIELDS)
    return "leaf" if is_leaf else "split"


TreeNode = Annotated[Annotated[TreeLeaf, Tag("leaf")] | Annotated[TreeSplit, Tag("split")], Discriminator(_node_kind)]
RuleNode = Annotated[Annotated[RuleLeaf, Tag("leaf")] | Annotated[RuleSplit, Tag("split")], Discriminator(_node_kind)]
TreeSplit.model_rebuild()
RuleSplit.model_rebuild()
AnySplit = TreeSplit | RuleSplit
AnyNode = TreeLeaf | RuleLeaf | AnySplit


def tree_depth(node: Closed) -> int:
    return 1 + max(tree_depth(node.left), tree_depth(node.right)) if isinstance(node, AnySplit) else 0


class RuleTreeSpec(Closed):
    """An arm by leaf. Needs overlap."""

    type: Literal["rule_tree"]
    root: RuleNode


class AsScoredSpec(Closed):
    """The probabilities that scoring gives, with the propensity of the stored policy's own fit. Needs overlap."""

    type: Literal["as_scored"]
    policy_id: ResourceId


class IncrementalTreeSpec(Closed):
    """δ by leaf."""

    type: Literal["incremental_tree"]
    root: TreeNode


class IncrementalColumnSpec(Closed):
    """δ given for each row; a missing one is 1. It must be a function of the covariates."""

    type: Literal["incremental_column"]
    column: ColumnName


class StaticSpec(Closed):
    """Treat everyone, or no one. Needs overlap."""

    type: Literal["static"]
    treat: bool


class LinearRuleSpec(_LinearSpec):
    """Treat where intercept + Σ coefficient × value is positive. Needs overlap."""

    type: Literal["linear_rule"]


class ProbabilityColumnSpec(Closed):
    """Another model's decisions or probabilities, which must be a function of the covariates. Needs overlap."""

    type: Literal["probability_column"]
    column: ColumnName


OneMultiplierSpec = IncrementalSpec | IncrementalLinearSpec | IncrementalTreeSpec | IncrementalColumnSpec
_Multiplier = Annotated[
    Annotated[Delta, Tag("number")] | Annotated[OneMultiplierSpec, Field(discriminator="type"), Tag("spec")],
    Discriminator(lambda multiplier: "spec" if isinstance(multiplier, dict | Closed) else "number"),
]


class IncrementalArmsSpec(Closed):
    """Multiplies each arm's odds against the reference. An arm that is left out keeps 1."""

    type: Literal["incremental_arms"]
    arms: dict[ArmName, _Multiplier] = Field(max_length=MAX_ARMS)


class StaticArmSpec(Closed):
    """Everyone gets this arm. Needs overlap."""

    type: Literal["static_arm"]
    arm: Level


class ArmColumnSpec(Closed):
    """The arm that another system chose for each row, from the covariates alone. Needs overlap."""

    type: Literal["arm_column"]
    column: ColumnName


class ProbabilityColumnsSpec(Closed):
    """Another system's chance of each arm. One left out has none, but the reference gets the rest. Needs overlap."""

    type: Literal["probability_columns"]
    columns: dict[ArmName, ColumnName] = Field(min_length=1, max_length=MAX_ARMS)


class UniformArmsSpec(Closed):
    """Every arm with the same chance. Needs overlap."""

    type: Literal["uniform_arms"]


class IncrementalByPeriodSpec(Closed):
    """One odds multiplier for each period of a fit over time."""

    type: Literal["incremental_by_period"]
    deltas: list[Delta] = Field(min_length=1, max_length=MAX_PERIODS)


ArmsSpec = IncrementalArmsSpec | StaticArmSpec | ArmColumnSpec | ProbabilityColumnsSpec | UniformArmsSpec
AnySpec = (
    OneMultiplierSpec
    | StaticSpec
    | LinearRuleSpec
    | ProbabilityColumnSpec
    | ArmsSpec
    | IncrementalByPeriodSpec
    | RuleTreeSpec
    | AsScoredSpec
)
PolicySpec = Annotated[AnySpec, Field(discriminator="type")]
PolicyReference = Annotated[
    Annotated[ResourceId, Tag("id")] | Annotated[PolicySpec, Tag("spec")],
    Discriminator(lambda reference: "id" if isinstance(reference, str) else "spec"),
]


class PolicyRequest(Closed):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "name": "Reach the young",
                    "spec": {"type": "incremental_linear", "intercept": 2, "coefficients": {"age": -0.03}},
                }
            ]
        }
    )

    name: str | None = Field(None, max_length=200)
    spec: PolicySpec


class Policy(PolicyRequest, Resource):
    fit_id: str | None = Field(description="The fit that the policy was learned on.")
    imported: bool = Field(False, description="Whether it came in a bundle, and is scored by that bundle's models.")
    warnings: list[Notice] = Field([], description="About the data that it was learned on.")


class Drawing(Closed):
    """How rows are read and decisions are drawn, wherever they are scored."""

    seed: Seed | None = Field(None, description="Adds `treat`, and with arms `arm`: a reproducible draw.")
    id_column: ColumnName | None = Field(None, description="Adds `id`: this column's cells, as they were written.")
    labelled: Literal["codes", "labels"] | None = Field(
        None, description="What a value is where it could be either a code or a value label."
    )
    draw: Literal["by_position", "by_id"] = Field(
        "by_position",
        description="With `by_id`, a person's draw follows from `seed` and their id alone, whoever else is scored.",
    )
    holdout: Holdout | None = Field(None, description="With `by_id`, adds `held_out` for this share of people.")

    @model_validator(mode="after")
    def _can_draw(self) -> Self:
        if self.draw == "by_id" and (self.id_column is None or self.seed is None):
            raise ValueError("a draw by_id needs id_column and seed")
        if self.holdout is not None and self.draw != "by_id":
            raise ValueError('a holdout needs "draw": "by_id", so that it can be found again')
        return self


class ScoreRequest(Drawing):
    """Give `rows` or `dataset_id`. Columns are matched by name, and the fit's covariates must be among them."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "fit_id": "FIT_ID",
                    "rows": [
                        {
                            "sex": 1,
                            "race": 0,
                            "age": 50,
                            "education": 3,
                            "smokeintensity": 20,
                            "smokeyrs": 30,
                            "wt71": 70,
                        }
                    ],
                    "seed": 1,
                }
            ]
        }
    )

    rows: list[dict[str, Level | None]] | None = Field(None, min_length=1, max_length=MAX_INLINE_ROWS)
    dataset_id: ResourceId | None = None
    fit_id: ResourceId | None = Field(None, description="Gives the propensity. Defaults to the policy's own fit.")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.rows is None) == (self.dataset_id is None):
            raise ValueError("give either rows or dataset_id, and not both")
        return self


class Scores(Model):
    """Parallel lists, in the order of the rows."""

    propensity: list[float] = Field(description="Of any treatment. Empty where the fit's is `logged` and not known.")
    odds_ratio: list[float | None] = Field(description="Null unless the policy has one multiplier for every arm.")
    probability: list[float] = Field(description="The chance of any treatment under the policy.")
    treat: list[bool | None] | None = Field(description="With a seed. It is null for those who are held out.")
    held_out: list[bool] | None = Field(None, description="With `holdout`: who is left to current practice.")
    id: list[str | None] | None = None
    probabilities: dict[str, list[float]] | None = Field(None, description="With arms, the chance of each.")
    propensities: dict[str, list[float]] | None = Field(None, description="With arms, the same in current practice.")
    odds_ratios: dict[str, list[float]] | None = Field(None, description="With arms, each one's multiplier.")
    arm: list[str | None] | None = Field(None, description="With arms and a seed, the one drawn.")
    ids_escaped_in_csv: int = Field(
        0, description="How many ids a spreadsheet could take for formulas. CSV puts an apostrophe before those."
    )
    warnings: list[Notice]
