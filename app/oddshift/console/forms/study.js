// The roles of a dataset's columns.

import { pathOf, post } from "../api.js";
import { folded, row } from "../dom.js";
import { faultIn, numberField, required, selectField, tickField, ticksField } from "../fields.js";
import { form, keptUpToDate } from "../form.js";

const MOST_LEVELS = 100;
const UNTREATED = /^(0|false|no|n|none|control|untreated|placebo)$/i;
const CHOOSE = { blank: "Choose…" };

/** A number's levels are not listed, so they are taken from a sample of the rows. */
function levelsOf(column, rows) {
  if (!column || column.levels) return column?.levels.slice(0, MOST_LEVELS) ?? [];
  if (column.type === "boolean") return ["false", "true"];
  const seen = [...rows.map((cells) => cells[column.name]), column.minimum, column.maximum];
  const values = [...new Set(seen.filter((value) => value != null))].sort((a, b) => a - b);
  return values.length > MOST_LEVELS ? [] : values.map(String);
}

function armFields(levelsIn, isSampled, treatment) {
  const pointer = ["/control_level", "/arms/0"];
  const reference = selectField("Untreated level", [], {
    ...CHOOSE,
    pointer,
    hint: "What the others are compared with",
  });
  const others = ticksField("Treated levels", [], { pointer: ["/treated_level", "/arms"], hint: "Each is an arm" });
  const rare = numberField("Further treated levels", { several: true, hint: "Any that are too rare to be listed" });
  let shown;
  function update() {
    const levels = levelsIn(treatment.value());
    if (shown !== (shown = treatment.value())) {
      reference.offer(
        levels,
        levels.find((level) => UNTREATED.test(level)),
      );
      others.offer([]);
    }
    rare.hidden = levels.length < 3 || !isSampled(shown);
    [reference.hidden, others.hidden] = [levels.length < 2, levels.length < 3];
    others.offer(
      levels.filter((level) => level !== reference.value()),
      levels,
    );
  }
  function request() {
    if (reference.hidden) return {};
    const control = required(reference, "Choose the level that counts as untreated.");
    const treated = others.value() ?? levelsIn(treatment.value()).filter((level) => level !== control);
    if (!treated.length) throw faultIn(others, "Tick at least one.");
    treated.push(...(rare.value() ?? []).map(String));
    return treated.length > 1 ? { arms: [control, ...treated] } : { control_level: control, treated_level: treated[0] };
  }
  return { reference, others, rare, update, request };
}

function timeFields(names) {
  const at = (name, options) => ({ pointer: `/over_time/${name}`, ...options });
  const isOn = tickField("People are followed over several periods, with a row for each", { pointer: "/over_time" });
  const subject = selectField("Subject", names, at("subject", CHOOSE));
  const time = selectField("Time", names, at("time", CHOOSE));
  const kinds = [
    ["final", "The last period's"],
    ["total", "The sum over periods"],
    ["event", "The risk of a first 1"],
  ];
  const choices = {
    outcome: selectField("Outcome over time", kinds, at("outcome")),
    gaps: selectField(
      "A skipped period",
      [
        ["refuse", "Is an error"],
        ["censor", "Ends follow-up"],
      ],
      at("gaps"),
    ),
    align: selectField(
      "Periods count from",
      [
        ["time", "The study's start"],
        ["entry", "Each one's first row"],
      ],
      at("align"),
    ),
    every: numberField("Length of a period", at("every", { hint: "Optional. In days, for dates" })),
    outcome_measured: selectField(
      "A row's outcome is measured",
      [
        ["after_treatment", "After its treatment"],
        ["before_treatment", "Before its treatment"],
      ],
      at("outcome_measured", { blank: "Not stated" }),
    ),
    history: numberField("Earlier periods that the models see", at("history", { value: 1 })),
    periods: numberField("End after this many", at("periods", { hint: "Optional" })),
  };
  const group = row(subject, time, Object.values(choices));
  const request = () => ({
    subject: required(subject, "Choose the column that names each person."),
    time: required(time, "Choose the column of times."),
    ...Object.fromEntries(Object.entries(choices).map(([name, field]) => [name, field.value()])),
  });
  return { isOn, subject, time, group, request };
}

/** `preset` has roles to start from. */
export function studyForm(dataset, rows, preset = {}) {
  const columns = new Map(dataset.columns.map((column) => [column.name, column]));
  const [names, levelsIn] = [[...columns.keys()], (name) => levelsOf(columns.get(name), rows)];
  const isSampled = (name) => rows.length < dataset.rows && columns.get(name).type === "number";
  const role = (label, name, options) =>
    selectField(label, names, { pointer: `/${name}`, value: preset[name], ...options });
  const [treatment, outcome] = [role("Treatment", "treatment", CHOOSE), role("Outcome", "outcome", CHOOSE)];
  const event = selectField("Outcome level that counts", [], { ...CHOOSE, pointer: "/outcome_level" });
  const directions = [
    [true, "Higher"],
    [false, "Lower"],
  ];
  const better = selectField("Better is", directions, { blank: "Not stated", pointer: "/higher_is_better" });
  const [arms, overTime] = [armFields(levelsIn, isSampled, treatment), timeFields(names)];
  const hint = "Everything that sways both treatment and outcome, and nothing measured after treatment.";
  const covariates = ticksField("Covariates", [], { pointer: "/covariates", hint, shortcuts: true });
  const randomised = tickField("Treatment was randomised, so no covariate is needed");
  const categorical = ticksField("Covariates whose numbers are codes", [], { pointer: "/categorical" });
  const design = {
    weights: role("Sampling weights", "weights", { blank: "None" }),
    clusters: role("Clusters", "clusters", { blank: "None" }),
    frequency: role("People in each row", "frequency", { blank: "One" }),
    missing_outcome: selectField(
      "Rows with no outcome",
      [
        ["drop", "Are left out"],
        ["weight", "Are corrected for"],
      ],
      { pointer: "/missing_outcome" },
    ),
    folds: numberField("Folds", { value: 5, pointer: "/folds" }),
    seed: numberField("Seed", { value: 0, pointer: "/seed" }),
    bias_correction: selectField(
      "The models' own error",
      [
        [true, "Is allowed for"],
        [false, "Is ignored, as in the paper"],
      ],
      { pointer: "/bias_correction" },
    ),
  };

  const blanks = design.missing_outcome;

  let shownOutcome;
  function update() {
    arms.update();
    overTime.group.hidden = !overTime.isOn.value();
    blanks.hidden = overTime.isOn.value() || !columns.get(outcome.value())?.missing;
    event.hidden = columns.get(outcome.value())?.type !== "category";
    if (shownOutcome !== (shownOutcome = outcome.value())) event.offer(levelsIn(shownOutcome));
    const taken = [treatment, outcome, overTime.subject, overTime.time, design.frequency].map((field) => field.value());
    covariates.offer(
      names.filter((name) => !taken.includes(name)),
      preset.covariates,
    );
    const numbers = covariates.value().filter((name) => columns.get(name).type === "number");
    categorical.offer(numbers, preset.categorical);
    [categorical.hidden, randomised.hidden] = [!numbers.length, covariates.value().length > 0];
  }

  async function submit() {
    const body = {
      dataset_id: dataset.id,
      treatment: required(treatment, "Choose the column that says who was treated."),
      outcome: required(outcome, "Choose the column that says how they fared."),
      ...arms.request(),
      outcome_level: event.value(),
      higher_is_better: better.value(),
      covariates: covariates.value(),
      categorical: categorical.value(),
      over_time: overTime.isOn.value() ? overTime.request() : undefined,
      ...Object.fromEntries(Object.entries(design).map(([name, field]) => [name, field.value()])),
    };
    if (randomised.value() === false)
      throw faultIn(covariates, "Tick the covariates, or say that treatment was randomised.");
    return pathOf((await post("fits", { body })).id);
  }

  const roles = [
    row(treatment, arms.reference, outcome, event, better, blanks),
    arms.others,
    arms.rare,
    overTime.isOn,
    overTime.group,
  ];
  const more = folded(
    "Codes, weights and clusters",
    categorical,
    row(Object.values(design).filter((field) => field !== blanks)),
  );
  return keptUpToDate(form("Fit", "Checking…", submit, roles, covariates, randomised, more), update);
}
