// What a learned policy must obey, and which of those limits to vary.

import { group, row } from "../dom.js";
import { choice, NOT_SENT, typed } from "../fields.js";
import { listOf, NOT_NEGATIVE, NUMBER, SHARE, SHARE_CHANGE } from "../formats.js";
import { names, percent, quoted, SHARE as SHARE_UNIT } from "../numbers.js";
import { put } from "../pointers.js";
import { isYesOrNo, unitsOfColumn, usableColumns } from "../study.js";
import { costFields } from "./costs.js";
import { Slots } from "./slots.js";

const CONFIDENCES = [0.8, 0.9, 0.95];
const PER_PERSON = "The whole budget divided by the number of people, treated or not";
// A budget this many times the price is surely a total.
const FAR_ABOVE_PRICE = 10;
const NEW_FAIRNESS = { type: "demographic_parity", max: 0.03, measure: "largest_gap" };

const typedPart = (slot, name, format, options) => {
  const [pointer, own] = slot.part(name, options);
  return typed(pointer, format, own);
};
const always = () => true;

function confidenceField(slot) {
  const chances = [...new Set([...CONFIDENCES, slot.entry.confidence ?? CONFIDENCES[0]])].sort();
  const choices = chances.map((chance) => [chance, `On new people, ${percent(chance)} sure`]);
  return choice(...slot.part("confidence", { choices, blank: "On these rows" }));
}

function whyNotABudget(budget, prices, table) {
  const given = prices.filter((price) => price !== undefined);
  if (!given.length) return "Also give the price of treating, beside it.";
  const dearest = Math.max(...given.map((price) => (typeof price === "string" ? table.column(price).maximum : price)));
  return budget > FAR_ABOVE_PRICE * dearest && `This is far more than treating anyone costs. ${PER_PERSON}.`;
}

// Each of these lays out one kind of constraint. It tells its slot when it `isInUse`, and what a sweep of it varies.

function budgetFields(slot, fit, table) {
  const kinds = [
    ["share", "The share who are treated"],
    ["cost", "The mean cost for each person"],
  ];
  const kind = choice(null, {
    ...NOT_SENT,
    key: `${slot.key} kind`,
    label: "The budget caps",
    choices: kinds,
    from: () => (slot.entry.cost == null ? "share" : "cost"),
  });
  const isOfCosts = () => kind.value === "cost";
  const format = () => (isOfCosts() ? NOT_NEGATIVE : SHARE);
  const most = typedPart(slot, "max", format, {
    label: "Budget",
    when: always,
    hint: () => (isOfCosts() ? PER_PERSON : "Optional. Such as 40%"),
    need: () => isOfCosts() && "Give the most that may be spent for each person.",
    check: (budget) =>
      isOfCosts() &&
      [most, kind, ...costs].some((field) => field.isChanged) &&
      whyNotABudget(
        budget,
        costs.map(({ value }) => value),
        table,
      ),
  });
  const [pointer, { key }] = slot.part("cost");
  const costs = costFields(pointer, slot.entry.cost, fit, table, {
    key,
    label: "Price",
    when: isOfCosts,
    hint: "For one person, or a column's name",
  });
  slot.isInUse = () => Boolean(most.raw?.trim());
  slot.swept = { format, name: () => (isOfCosts() ? "The budget for costs" : "The share who may be treated") };
  return row(kind, most, costs, confidenceField(slot));
}

function fairnessFields(slot, fit, table, label, isOffered) {
  const given = slot.entry.column;
  const crossed = Array.isArray(given) ? [[given, names(given)]] : [];
  const choices = [...usableColumns(fit, table, [given]), ...crossed];
  const column = choice(...slot.part("column", { label, choices, blank: "Nothing", when: isOffered }));
  const measure = choice(...slot.part("measure", { usual: "root_sum_of_squares" }));
  const isGap = () => measure.value === "largest_gap";
  const most = typedPart(slot, "max", SHARE, {
    label: () => (isGap() ? "Largest gap" : "Largest spread"),
    hint: () => (isGap() ? "The highest group's rate minus the lowest's" : "Two rates may differ by 1.41 times this"),
    need: "Give a share, such as 3%.",
  });
  slot.isInUse = () => column.value !== undefined;
  slot.swept = {
    format: () => SHARE,
    name: () => `The ${most.label.toLowerCase()} by ${names([column.value].flat())}`,
  };
  return row(column, most, measure, choice(...slot.part("type")), confidenceField(slot));
}

function badOutcomeFields(slot, fit) {
  const label = `A bad ${quoted(fit.outcome)} is ${fit.higher_is_better ? "below" : "above"}`;
  const threshold = typedPart(slot, "threshold", NUMBER, { label, hint: "Optional", when: always });
  const share = typedPart(slot, "level", SHARE, {
    label: "Largest share with a bad outcome",
    need: "Give a share, such as 10%.",
  });
  slot.isInUse = () => Boolean(threshold.raw?.trim());
  slot.swept = { format: () => NUMBER, name: () => `The value of ${quoted(fit.outcome)} that counts as bad` };
  return row(threshold, share, confidenceField(slot));
}

function guardrailFields(slot, fit, table, label, isOffered) {
  const choices = [...new Set([...(fit.other_outcomes ?? []), slot.entry.column].filter(Boolean))];
  const column = choice(...slot.part("column", { label, choices, blank: "Nothing", when: isOffered }));
  const isGivenAsLeast = slot.entry.min_difference != null;
  const side = choice(null, {
    ...NOT_SENT,
    key: `${slot.key} side`,
    label: "It must not",
    choices: [
      ["rise", "Rise by more than"],
      ["fall", "Fall by more than"],
    ],
    from: () => (isGivenAsLeast ? "fall" : "rise"),
    when: () => slot.isInUse(),
  });
  // The form asks for the size of a fall, and the API for the least rise.
  const signed = (size) => (side.value === "fall" ? 0 - size : size);
  const isShare = () => unitsOfColumn(fit, table, column.value).value === SHARE_UNIT;
  const format = () => (isShare() ? SHARE_CHANGE : NUMBER);
  const place = (name) => `/constraints/${slot.position()}/${name}_difference`;
  const most = typed(() => (slot.isInUse() ? place(side.value === "fall" ? "min" : "max") : null), format, {
    key: `${slot.key} most`,
    label: "Allowed change",
    hint: () => (isShare() ? "Such as 0, or 0.5% for half a percentage point" : "In its own units, such as 0"),
    need: "Give a number, such as 0.",
    when: () => slot.isInUse(),
    from: () => (isGivenAsLeast ? 0 - slot.entry.min_difference : slot.entry.max_difference),
    into(into, size) {
      if (!slot.isInUse()) return;
      for (const name of ["min", "max"]) put(into, place(name), undefined);
      put(into, most.pointer, signed(size));
    },
  });
  slot.isInUse = () => column.value !== undefined;
  slot.swept = {
    format,
    name: () => `The ${side.value === "fall" ? "least" : "largest"} rise in ${quoted(column.value)}`,
  };
  return row(column, side, most, confidenceField(slot));
}

/** One for each of the request's, and a blank one for each other outcome that has none, offered one after another. */
function guardrails(slots, given, fit, table) {
  const own = given.filter(({ entry }) => entry.type === "outcome");
  const spare = Math.max((fit.other_outcomes?.length ?? 0) - own.length, 0);
  const all = [...own, ...Array.from({ length: spare }, () => slots.add({ type: "outcome", max_difference: 0 }))];
  const isOffered = (index) => () => index < Math.max(own.length, 1) || all[index - 1].isInUse();
  const rows = all.map((slot, index) =>
    guardrailFields(slot, fit, table, index ? "And protect" : "Protect", isOffered(index)),
  );
  return rows.length > 0 && group("Other outcomes", rows);
}

function sweepFields(slots, request) {
  const slotAt = (index) => slots.all[index];
  const which = choice("/sweep/constraint", {
    choices: () => slots.inUse.map((slot) => [slots.all.indexOf(slot), slot.swept.name()]),
    blank: "Nothing",
    hint: "To see what a tighter or a looser limit is worth",
    when: () => slots.inUse.length > 0,
    into: (into, index) =>
      (into.sweep = index === undefined ? undefined : { ...into.sweep, constraint: slots.positionOf(slotAt(index)) }),
  });
  const swept = () => slotAt(which.value ?? request.sweep?.constraint)?.swept;
  const values = typed("/sweep/values", () => listOf(swept()?.format() ?? NUMBER), {
    when: () => which.value !== undefined,
    need: "Give some values to try.",
  });
  return group("What other limits would give", row(which, values));
}

export function constraintsOf(request, fit, table) {
  const slots = new Slots("/constraints");
  const given = (request.constraints ?? []).map((entry) => slots.add(entry));
  const ofType = (type, entry) => {
    const own = given.filter((slot) => slot.entry.type === type);
    return own.length ? own : [slots.add({ type, ...entry })];
  };
  const budgets = ofType("budget");
  const fair = [
    ...given.filter(({ entry }) => "column" in entry && entry.type !== "outcome"),
    slots.add(NEW_FAIRNESS),
    slots.add(NEW_FAIRNESS),
  ];
  const isOffered = (index) => () => index < fair.length - 1 || fair[index - 1].isInUse();
  const hasBadOutcomes =
    !(fit.survival || isYesOrNo(fit, table)) || given.some(({ entry }) => entry.type === "quantile");
  const layout = [
    group(
      "A budget",
      budgets.map((slot) => budgetFields(slot, fit, table)),
    ),
    group(
      "Fairness",
      fair.map((slot, index) =>
        fairnessFields(slot, fit, table, index ? "And evenly by" : "Treat evenly by", isOffered(index)),
      ),
    ),
    hasBadOutcomes &&
      group(
        "Bad outcomes",
        ofType("quantile", { level: 0.1 }).map((slot) => badOutcomeFields(slot, fit)),
      ),
    guardrails(slots, given, fit, table),
    sweepFields(slots, request),
  ];
  // A budget's and a limit's own type has no field, and needs no mention.
  const implied = () => slots.inUse.map((_, index) => `/constraints/${index}/type`);
  return { layout, implied, prepare: (into) => (into.constraints = slots.entries()) };
}
