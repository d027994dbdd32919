// The roles of a table's columns.

import { pathOf, post } from "../api.js";
import { aside, folded, row } from "../dom.js";
import { choice, NOT_SENT, tick, ticks, typed } from "../fields.js";
import { RequestForm } from "../form.js";
import { TEXT } from "../formats.js";
import { quoted } from "../numbers.js";
import { below } from "../pointers.js";
import { levelsOf, looksLikeId, numberColumns } from "../study.js";
import { withStacks } from "../wide.js";
import { armFields, spelt } from "./arms.js";
import { conditionsOf } from "./conditions.js";
import { modelFields } from "./models.js";
import { overTimeFields } from "./over_time.js";
import { COMPETING_HINT, endingField, survivalFields } from "./survival.js";

const YES = /^(1|true|yes)$/i;
const [FEW_VALUES, MOST_LABELS] = [10, 200];

/** `timing` says whether the study `isOverTime`, and whether it `isToAnEvent`. */
function outcomeFields(table, request, offered, timing) {
  const outcome = choice("/outcome", {
    choices: offered,
    blank: "Choose…",
    need: "Choose the column that says how they fared.",
  });
  const column = () => table.column(outcome.value);
  const given = request.outcome_level == null ? [] : [request.outcome_level];
  const levels = () => {
    const own = column()?.levels ?? levelsOf(column());
    const isListed = (level) => own.includes(String(level));
    return [...own, ...(outcome.isChanged ? [] : given.filter((level) => !isListed(level)))];
  };
  const isCategory = () => column()?.type === "category";
  const isPlainYes = () => levels().length <= 2 && levels().some((level) => YES.test(level));
  const level = choice("/outcome_level", {
    choices: () => levels().map((own) => [own, spelt(own, column())]),
    blank: "None chosen",
    isRelevant: () => isCategory() || timing.isToAnEvent() || (column()?.values?.length <= FEW_VALUES && !isPlainYes()),
    hint: () =>
      timing.isToAnEvent()
        ? "The one that is the event"
        : isCategory() && isPlainYes()
          ? "Without one, a yes counts"
          : "The outcome is the share at this level",
    need: () => (isCategory() || timing.isToAnEvent()) && !isPlainYes() && "Choose the level that counts.",
    resetBy: [outcome],
  });
  const better = choice("/higher_is_better", {
    blank: "Not stated",
    hint: () =>
      timing.isToAnEvent()
        ? "Of the measure. Unless stated, the event is taken to be bad"
        : "Needed to learn whom to treat",
  });
  const blanks = choice("/missing_outcome", {
    usual: "drop",
    isRelevant: () => !timing.isOverTime() && column()?.missing,
  });
  const isEvent = (own) => level.value !== undefined && String(own) === spelt(level.value, column());
  const otherLevels = () => (level.value === undefined && isPlainYes() ? [] : levels().filter((own) => !isEvent(own)));
  return { outcome, otherLevels, layout: [outcome, level, better, blanks] };
}

/** `unused` gives the names that have no other role. */
function covariateFields(table, isNew, unused) {
  const free = () => unused().map(table.column);
  const isId = (column) => looksLikeId(column, table);
  const offered = () => free().map((column) => [column.name, isId(column) ? `${column.name} (an id?)` : column.name]);
  const covariates = ticks("/covariates", offered, {
    hint: "Everything that sways both treatment and outcome, and nothing measured after treatment.",
    all: () => free().flatMap((column) => (isId(column) ? [] : [column.name])),
    need: () => !randomised.value && "Tick the covariates, or say that treatment was randomised.",
  });
  const randomised = tick(null, {
    ...NOT_SENT,
    key: "randomised",
    label: "Treatment was randomised, with the same chance for everyone",
    hint: "If the chance differed between groups, tick those groups above, or give the chances under “Models”.",
    when: () => covariates.value.length === 0,
    from: (request) => !isNew && request.covariates.length === 0,
  });
  const mayBeCodes = (name) => table.column(name).type !== "category" || codes.given?.includes(name);
  const codes = ticks("/categorical", () => covariates.value.filter(mayBeCodes), {
    when: () => covariates.value.some(mayBeCodes),
    hint: "Such as a region's number, where 2 is not twice 1.",
  });
  return { covariates, randomised, codes };
}

/** One for each column that has a role. In a very wide table, only the first columns can be given a new label here. */
function labelFields(table, request, withRoles) {
  const names = new Set([...table.names.slice(0, MOST_LABELS), ...Object.keys(request.labels ?? {})]);
  const fieldOf = (name) =>
    typed(below("/labels", name), TEXT, {
      label: `Label for ${quoted(name)}`,
      isRelevant: () => withRoles().includes(name),
    });
  return [aside("Optional. Reports, figures and tables then use these words."), row([...names].map(fieldOf))];
}

/** `request` has the roles to start from. With `isNew`, it has never been sent. */
export function studyForm(table, request, isNew) {
  const overTime = overTimeFields(table, request, () => [treatment.value, outcome.value, ...covariates.value]);
  const { stacked, offered } = overTime;
  const timing = { isOverTime: () => overTime.isOn.value, isToAnEvent: () => survival.isOn.value };
  const status = outcomeFields(stacked, request, offered, timing);
  const { outcome } = status;
  const survival = survivalFields(table, status, () => !timing.isOverTime());
  const when = () => overTime.kind.value === "event";
  const endings = [
    endingField("/over_time/competing", status, { when, hint: COMPETING_HINT }),
    endingField("/over_time/censored", status, { when, hint: "Those that mean lost during that period." }),
  ];
  const { treatment, reference, others, arms } = armFields(stacked, request, isNew, {
    offered,
    outcome: () => outcome.value,
  });
  const numbers = (pointer, blank, hint) => choice(pointer, { choices: numberColumns(table), blank, hint });
  const frequency = numbers("/frequency", "One", "For a table of counts");
  const design = row(
    numbers("/weights", "None"),
    choice("/clusters", { choices: table.names, blank: "None", hint: "Such as schools, whose rows are alike" }),
    frequency,
  );
  const roles = [treatment, outcome, overTime.subject, overTime.time, survival.time, frequency];
  const withNoRole = () => offered().filter((name) => !roles.some((field) => field.value === name));
  const couldBeOutcome = (name) => stacked.column(name).type !== "date" && !(stacked.column(name).distinct > 2);
  const otherOutcomes = ticks("/other_outcomes", () => withNoRole().filter(couldBeOutcome), {
    when: () => !timing.isOverTime(),
    hint: "Every result reports these too, and a learned policy can be made to protect them.",
    into: (into, value) => (into.other_outcomes = value?.length ? value : undefined),
  });
  const unused = () => withNoRole().filter((name) => !otherOutcomes.value?.includes(name));
  const { covariates, randomised, codes } = covariateFields(stacked, isNew, unused);
  const withRoles = () => [...roles.map((field) => field.value), ...covariates.value, ...(otherOutcomes.value ?? [])];
  const conditions = conditionsOf(request, withStacks(table, request.over_time?.columns));

  return new RequestForm({
    name: "study",
    // The roles outlast reading the same file again.
    place: isNew ? table.sha256 : undefined,
    request: { ...request, dataset_id: table.id },
    layout: [
      row(treatment, reference),
      others,
      row(status.layout),
      survival.layout,
      overTime.layout,
      endings,
      covariates,
      randomised,
      folded("Other outcomes to watch", otherOutcomes),
      folded("Codes, weights and clusters", codes, design),
      folded("Study only some rows", conditions.layout),
      folded("Models", modelFields(table, request, arms)),
      folded("What reports call the columns", labelFields(stacked, request, withRoles)),
    ],
    prepare: conditions.prepare,
    submit: async (body) => pathOf((await post("fits", { body })).id),
    action: "Fit",
    isForOnce: !isNew,
  });
}
