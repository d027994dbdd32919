"""Which options each kind of fit supports. Every refusal of that sort comes from the table in this file.

An option needs some things of a fit, and each kind of fit lacks some. docs/support.md shows the result.
"""

from dataclasses import dataclass
from enum import Enum, auto

from oddshift.errors import InvalidInputError


class Need(Enum):
    ONE_TIME = auto()
    PERIODS = auto()
    WHOLE_OUTCOMES = auto()
    FOLLOW_UP = auto()
    EVERY_PROPENSITY = auto()
    TWO_ARMS = auto()


@dataclass(frozen=True)
class Requirement:
    """`subject` names the option in a refusal, and `instead` is what to use with more than two arms."""

    subject: str
    needs: set[Need]
    instead: str = ""


class Option(Enum):
    """The value is the option's row in the manual."""

    THIRD_ARM = "More than two `arms`"
    FREQUENCY = "`frequency`"
    SURVIVAL = "`survival`"
    OTHER_OUTCOMES = "`other_outcomes`"
    PROPENSITY_COLUMN = "A `column` as the propensity"
    ONE_PROBABILITY = "A `known` propensity with one `probability`"
    OUTCOME_COLUMNS = "`columns` as the outcome model"
    OWN_MODELS = "Your own estimator of the propensity, in the client"
    OWN_OUTCOME_MODEL = "Your own estimator of the outcome, in the client"
    INCREMENTAL_POLICY = "Incremental policies"
    TREAT_OR_NOT_POLICY = "Treat-all, `linear_rule` and `probability_column` policies"
    TREAT_OR_NOT_LEAF = "A `rule_tree` whose leaves say `treat`"
    POLICY_BY_PERIOD = "`incremental_by_period` policies"
    AS_SCORED = "`as_scored` policies"
    QUANTILES = "`quantiles`"
    TIMES = "`times`"
    POPULATION = "`population`"
    SENSITIVITY = "`sensitivity`"
    PLUG_IN_ESTIMATOR = "The `ipw` and `outcome_regression` estimators"
    VARYING_COST = "A `cost` by arm or from a column"
    LEARNING = "Learning a policy"
    LEARNING_A_RULE = "Learning a `linear_rule`"
    QUANTILE_CONSTRAINT = "Learning under a `quantile` constraint"
    SCORING = "Scoring new rows, exports and audits"
    EFFECTS = "`effects`: who benefits"
    OTHER_WEIGHTINGS = "A `weighting` other than `everyone`, in `effects` and Table 1"


REQUIREMENTS = {
    Option.THIRD_ARM: Requirement("A third arm", {Need.ONE_TIME}),
    Option.FREQUENCY: Requirement("A frequency", {Need.ONE_TIME}),
    Option.SURVIVAL: Requirement("A time to an event", {Need.ONE_TIME}),
    Option.OTHER_OUTCOMES: Requirement("A second outcome", {Need.ONE_TIME}),
    Option.PROPENSITY_COLUMN: Requirement("A propensity column", {Need.TWO_ARMS}, "arm_columns or logged"),
    Option.ONE_PROBABILITY: Requirement("One probability", {Need.TWO_ARMS}, "probabilities"),
    Option.OUTCOME_COLUMNS: Requirement("The columns outcome model", {Need.TWO_ARMS}, "arm_columns"),
    Option.OWN_MODELS: Requirement("Training your own models by the server's folds", {Need.ONE_TIME}),
    Option.OWN_OUTCOME_MODEL: Requirement("Training your own outcome model", {Need.ONE_TIME, Need.WHOLE_OUTCOMES}),
    Option.INCREMENTAL_POLICY: Requirement("An incremental policy", {Need.EVERY_PROPENSITY}),
    Option.TREAT_OR_NOT_POLICY: Requirement(
        "This policy", {Need.TWO_ARMS}, "static_arm, arm_column or probability_columns"
    ),
    Option.TREAT_OR_NOT_LEAF: Requirement("A leaf that says treat", {Need.TWO_ARMS}, "arm"),
    Option.POLICY_BY_PERIOD: Requirement("The policy has multipliers by period", {Need.PERIODS}),
    Option.AS_SCORED: Requirement("An as_scored policy", {Need.ONE_TIME}),
    Option.QUANTILES: Requirement("A quantile", {Need.ONE_TIME, Need.WHOLE_OUTCOMES}),
    Option.TIMES: Requirement("A list of times", {Need.FOLLOW_UP}),
    Option.POPULATION: Requirement("A population", {Need.ONE_TIME, Need.EVERY_PROPENSITY}),
    Option.SENSITIVITY: Requirement("Sensitivity to hidden confounding", {Need.ONE_TIME}),
    Option.PLUG_IN_ESTIMATOR: Requirement("This estimator", {Need.ONE_TIME}),
    Option.VARYING_COST: Requirement("A cost other than one number", {Need.ONE_TIME}),
    Option.LEARNING: Requirement("Learning a policy", {Need.ONE_TIME, Need.EVERY_PROPENSITY}),
    Option.LEARNING_A_RULE: Requirement(
        "A linear rule",
        {Need.ONE_TIME, Need.EVERY_PROPENSITY, Need.TWO_ARMS},
        "rule_tree, incremental_tree or incremental_linear",
    ),
    Option.QUANTILE_CONSTRAINT: Requirement(
        "A quantile constraint", {Need.ONE_TIME, Need.WHOLE_OUTCOMES, Need.EVERY_PROPENSITY}
    ),
    Option.SCORING: Requirement("Scoring", {Need.ONE_TIME}),
    Option.EFFECTS: Requirement("Finding who benefits", {Need.ONE_TIME}),
    Option.OTHER_WEIGHTINGS: Requirement("This weighting", {Need.EVERY_PROPENSITY}),
}

# The code and the message with which each unmet need is refused.
_REFUSALS = {
    Need.ONE_TIME: ("unsupported_over_time", "{subject} is not supported for a study over time."),
    Need.PERIODS: ("wrong_period_count", "{subject}, and the fit is not over time."),
    Need.WHOLE_OUTCOMES: (
        "unsupported_with_survival",
        "{subject} needs each person's outcome, which censoring hides. The curves give the risk by any time.",
    ),
    Need.FOLLOW_UP: ("needs_survival", "{subject} is for a fit with survival."),
    Need.EVERY_PROPENSITY: (
        "needs_every_propensity",
        "{subject} needs each person's chance of every arm, and a logged propensity gives only that of the arm taken. "
        "Refit with arm_columns, or with a learned propensity_model.",
    ),
    Need.TWO_ARMS: ("two_arms_only", "{subject} is for two arms, and this fit has {arms}. Use {instead}."),
}


@dataclass(frozen=True)
class Capabilities:
    """What one fit can do. Its kind of study, its arms and the source of its propensity each meet some needs."""

    met: frozenset[Need]
    arms: int

    def _unmet(self, option: Option) -> list[Need]:
        return [need for need in Need if need in REQUIREMENTS[option].needs - self.met]

    def allows(self, option: Option) -> bool:
        return not self._unmet(option)

    def require(self, option: Option, pointer: str, subject: str | None = None) -> None:
        """Raises a 422 at `pointer` unless the fit supports the option. `subject` names it more exactly."""
        if self.allows(option):
            return
        requirement = REQUIREMENTS[option]
        code, message = _REFUSALS[self._unmet(option)[0]]
        detail = message.format(subject=subject or requirement.subject, arms=self.arms, instead=requirement.instead)
        raise InvalidInputError(code, detail, pointer)
