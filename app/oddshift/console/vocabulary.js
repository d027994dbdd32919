// What the console calls each option of a request, and each of its values. Forms, lists and messages all use these.
// An entry is a label, or a label and its choices. Positions in lists are left out of the pointers.

const MODELS = { auto: "Chosen automatically", linear: "Linear", xgboost: "Boosted trees", forest: "Random forest" };
const BY_ARM = { arm_columns: "Columns that give it for each arm" };

export const VOCABULARY = {
  // Reading a file
  "/name": "Name",
  "/separator": "Separator",
  "/decimal": ["Decimal mark", { ".": "Point", ",": "Comma" }],
  "/encoding": "Encoding",
  "/header_row": "Row of names",
  "/sheet": "Sheet",
  "/date_order": ["Order of dates", { dmy: "Day first", mdy: "Month first" }],
  "/detection_limits": ["A value such as <5", { limit: "Is 5", half: "Is 5 / 2", sqrt2: "Is 5 / √2" }],
  "/missing": "The only marks of a missing value",
  "/also_missing": "More marks of a missing value",
  "/column_missing": "Marks for one column",
  "/text_columns": "Columns to keep as text",

  // A fit
  "/treatment": "Treatment",
  "/control_level": "Untreated level",
  "/treated_level": "Treated levels",
  "/arms": "Treated levels",
  "/outcome": "Outcome",
  "/outcome_level": "Outcome level that counts",
  "/higher_is_better": ["Better is", { true: "Higher", false: "Lower" }],
  "/missing_outcome": ["Rows with no outcome", { drop: "Are left out", weight: "Are corrected for" }],
  "/covariates": "Covariates",
  "/categorical": "Covariates whose numbers are codes",
  "/weights": "Sampling weights",
  "/clusters": "Clusters",
  "/frequency": "People in each row",
  "/where": "Study only some rows",
  "/where/column": "Only rows by",
  "/where/min": "From",
  "/where/max": "Up to",
  "/where/levels": "With the values",
  "/where/missing": ["Rows where it is blank", { true: "Are kept", false: "Are left out" }],
  "/propensity_model": "Model of the treatment",
  "/propensity_model/type": [
    "Model of the treatment",
    {
      ...MODELS,
      known: "Known chances, from an experiment",
      column: "A column with the chance of treatment",
      logged: "A column with the chance of the arm taken",
      ...BY_ARM,
    },
  ],
  "/propensity_model/column": "Column of chances",
  "/propensity_model/probability": "Known chances",
  "/propensity_model/probabilities": "Known chances",
  "/outcome_model": "Model of the outcome",
  "/outcome_model/type": ["Model of the outcome", { ...MODELS, columns: "Two columns of predictions", ...BY_ARM }],
  "/folds": "Folds",
  "/repeats": "Repeats",
  "/seed": "Seed",
  "/bias_correction": ["The models' own error", { true: "Is allowed for", false: "Is ignored, as in the paper" }],
  "/over_time": "People are followed over several periods",
  "/over_time/subject": "Subject",
  "/over_time/time": "Time",
  "/over_time/outcome": [
    "Outcome over time",
    { final: "The last period's", total: "The sum over periods", event: "The risk of a first 1" },
  ],
  "/over_time/gaps": ["A skipped period", { refuse: "Is an error", censor: "Ends follow-up" }],
  "/over_time/align": ["Periods count from", { time: "The study's start", entry: "Each one's first row" }],
  "/over_time/every": "Length of a period",
  "/over_time/outcome_measured": [
    "A row's outcome is measured",
    { after_treatment: "After its treatment", before_treatment: "Before its treatment" },
  ],
  "/over_time/history": "Earlier periods that the models see",
  "/over_time/periods": "End after this many periods",

  // An evaluation
  "/deltas": "Multipliers of the odds",
  "/policies": "Policy",
  "/baseline": "Compare with",
  "/population": ["Among", { treated: "Those who were treated", control: "Those who were not" }],
  "/population/dataset_id": "Among the people in",
  "/population/weights": "The other table's weights",
  "/by": "Subgroups by",
  "/bins": "Number of groups",
  "/cost": "Cost of treating",
  "/level": "Confidence of the intervals",
  "/quantiles": "Quantiles of the outcome",
  "/estimator": [
    "Estimator",
    { one_step: "One-step", outcome_regression: "Outcome regression", ipw: "Inverse probability weighting" },
  ],
  "/propensity_floor": "Floor on the chances",
  "/sensitivity": "Allow for a hidden confounder",
  "/sensitivity/cf_y": "Its strength on the outcome",
  "/sensitivity/cf_d": "Its strength on the treatment",
  "/sensitivity/rho": "Correlation of its two effects",
  "/sensitivity/benchmarks": "Compare it with",

  // A search for a policy
  "/policy_class/type": [
    "Kind of policy",
    {
      incremental_tree: "A small tree of rules",
      incremental_linear: "A weighted sum",
      linear_rule: "Treat or not, by a weighted sum",
    },
  ],
  "/policy_class/max_odds_ratio": "Largest multiplier",
  "/policy_class/max_depth": "Depth of the tree",
  "/policy_class/min_leaf_rows": "Fewest rows in a group",
  "/policy_class/features": "It may read",
  "/constraints": "Limits",
  "/constraints/type": [
    "Evenly among",
    { demographic_parity: "Everyone", equal_opportunity: "Those who were treated" },
  ],
  "/constraints/measure": [
    "Unevenness is",
    { largest_gap: "The largest gap between groups", root_sum_of_squares: "The spread of the groups' rates" },
  ],
  "/constraints/confidence": "It must hold",
  "/sweep/constraint": "Try other values of",
  "/sweep/values": "The other values",
  "/holdout": ["Test it on held-out rows", { true: "Yes", false: "No" }],

  // Scores
  "/dataset_id": "People to score",
  "/id_column": "Column of ids",
  "/labelled": ["Where a value could be a code or a label, it is", { codes: "A code", labels: "A label" }],
};

/** Names in messages that are neither an option nor one of its choices, or that read better so in a sentence. */
export const PHRASES = {
  demographic_parity: "even treatment",
  equal_opportunity: "even treatment among the treated",
  held_out: "held-out",
  static_arm: "one arm for everyone",
  arm_column: "a column of arms",
  probability_column: "a column of chances",
  probability_columns: "columns of chances",
  incremental_arms: "a multiplier for each arm",
  incremental_column: "a column of multipliers",
  incremental_by_period: "a multiplier for each period",
  uniform_arms: "every arm alike",
  fit_id: "a fit",
  cross_val_predict: "cross-validation",
};
