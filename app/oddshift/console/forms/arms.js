// The treatment's column, and which of its levels are compared.

import { choice, NOT_SENT, ticks } from "../fields.js";
import { quoted } from "../numbers.js";
import { levelsOf } from "../study.js";

const UNTREATED = /^(0|false|no|n|none|control|untreated|placebo|holdout|usual.care|no[ _-].*)$/i;
const NAMED_AS_TREATMENT = /treat|^trt|expos|interven|^arm$|^variant$|^assign/i;
const FEW_ARMS = 10;

/** Only where it is plain: one column has the name for it, or is the only one with a few values. */
function likelyTreatment(table) {
  const few = table.columns.filter(
    ({ values, members }) => !members && values?.length > 1 && values.length <= FEW_ARMS,
  );
  const named = few.filter(({ name }) => NAMED_AS_TREATMENT.test(name));
  if (named.length === 1) return named[0].name;
  return few.length === 1 && few[0].values.length === 2 ? few[0].name : undefined;
}

/** A request may give a level as a number, in another case, or as the code behind its label. */
export function spelt(level, column) {
  const text = String(level);
  const isMeant = (own) => own.toLowerCase() === text.toLowerCase() || String(column.codes?.[own]) === text;
  const levels = levelsOf(column);
  return levels.includes(text) ? text : (levels.find(isMeant) ?? text);
}

/** The levels that a request compares, the reference first, as far as it names them. */
function armsAsked(request, table) {
  const column = table.column(request.treatment);
  const [control, treated] = [request.control_level, request.treated_level];
  const named = (request.arms ?? [control, treated]).map((level) => (level == null ? undefined : spelt(level, column)));
  named[0] ??= treated == null ? undefined : levelsOf(column).find((level) => level !== named[1]);
  return named;
}

function whyNotATreatment(column, outcome) {
  if (column.values?.length < 2) return `${quoted(column.name)} is the same in every row, so nobody can be compared.`;
  if (column.values) return null;
  const advice =
    outcome?.values?.length <= FEW_ARMS
      ? `${quoted(outcome.name)} has only a few, so the treatment and the outcome may be the wrong way round.`
      : "If it is a dose, add a column of a few bands to the file, such as none, low and high.";
  return `${quoted(column.name)} has over 100 values, and a treatment has a few levels. ${advice}`;
}

/** `offered` gives the names to choose from, and `outcome` that of the outcome. With `isNew`, the request has never been sent. */
export function armFields(table, request, isNew, { offered, outcome }) {
  const suggested = isNew && !request.treatment ? likelyTreatment(table) : undefined;
  const treatment = choice("/treatment", {
    choices: offered,
    blank: "Choose…",
    suggest: () => suggested,
    need: "Choose the column that says who was treated.",
    hint: () => suggested && treatment.value === suggested && "A guess from the table. Check it.",
    check: (name) => !isAsSent() && whyNotATreatment(table.column(name), table.column(outcome())),
  });
  const asked = armsAsked(request, table).filter((level) => level !== undefined);
  const levels = () => [
    ...new Set([...levelsOf(table.column(treatment.value)), ...(treatment.isChanged ? [] : asked)]),
  ];
  const isAsSent = () => !isNew && ![treatment, reference, others].some((field) => field.isChanged);

  const reference = choice("/control_level", {
    choices: levels,
    blank: "Choose…",
    suggest: () => levels().find((level) => UNTREATED.test(level)),
    when: () => levels().length > 1,
    need: "Choose the level that the others are compared with.",
    hint: "What the others are compared with",
    resetBy: [treatment],
    covers: ["/treated_level", "/arms"],
    from: () => armsAsked(request, table)[0],
    into: putArms,
  });
  const rest = () => levels().filter((level) => level !== reference.value);
  const others = ticks("/arms", rest, {
    ...NOT_SENT,
    suggest: rest,
    when: () => levels().length > 2,
    need: "Tick at least one.",
    hint: "Each is an arm. Rows with any other level are left out.",
    resetBy: [treatment, reference],
    from: () => (asked.length > 1 ? asked.slice(1) : undefined),
  });
  const arms = () => (reference.value === undefined ? [] : [reference.value, ...(others.value ?? rest())]);

  function putArms(into) {
    if (isAsSent()) return;
    for (const name of ["arms", "control_level", "treated_level"]) delete into[name];
    if (arms().length > 2) into.arms = arms();
    else [into.control_level, into.treated_level] = arms();
  }
  return { treatment, reference, others, arms };
}
