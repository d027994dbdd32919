// What to ask of a fit: the treatment's effect, or a curve of policies.

import { pathOf, post } from "../api.js";
import { folded, row } from "../dom.js";
import { choice, NOT_SENT, typed } from "../fields.js";
import { RequestForm } from "../form.js";
import { formatOf, listOf, NOT_NEGATIVE, SHARE, WHOLE } from "../formats.js";
import { moment } from "../numbers.js";
import { columnsHint, draftPlace, hasEveryChance, usableColumns } from "../study.js";
import { choicesOf } from "../words.js";
import { described } from "../work/describe.js";
import { netCostFields } from "./costs.js";
import { policyFields } from "./policies.js";
import { sensitivityFields } from "./sensitivity.js";

const [FEW_VALUES, USUAL_GROUPS] = [10, 4];

function subgroupFields(fit, table, request) {
  const by = choice("/by", {
    choices: usableColumns(fit, table, [request.by]),
    blank: "None",
    hint: columnsHint(fit),
  });
  const column = () => table.column(by.value);
  const isAmount = () => ["number", "date"].includes(column()?.type);
  const hasManyValues = () => !(column()?.values?.length <= FEW_VALUES) && !fit.categorical.includes(by.value);
  const count = typed("/bins", WHOLE, {
    when: () => isAmount() && !cuts.raw.trim(),
    hint: "Of equal size. Leave it blank for a group at each value",
    resetBy: [by],
    start: () => (hasManyValues() ? USUAL_GROUPS : undefined),
    from: () => (Array.isArray(request.bins) ? undefined : request.bins),
    into: (into, value) =>
      (into.bins = cuts.isShown && !cuts.isChanged && cuts.given ? cuts.given : (cuts.value ?? value)),
  });
  const cuts = typed("/bins", () => listOf(formatOf(column())), {
    ...NOT_SENT,
    key: "cuts",
    label: "Or cut it at",
    when: isAmount,
    hint: "Each cut ends a group",
    resetBy: [by],
    from: () => (Array.isArray(request.bins) ? request.bins : undefined),
  });
  return row(by, count, cuts);
}

/** Those who were treated have no odds to multiply, so only the question of the effect offers them. */
function populationField(fit, request, question, tables) {
  const others = tables.filter(({ id }) => id !== fit.dataset_id || id === request.population?.dataset_id);
  const ofTables = described(others).map(({ id, title, detail }) => [id, `The people in ${title} (${detail})`]);
  const hasGroups = question === "effect" || typeof request.population === "string";
  const isTable = (value) => value?.startsWith("ds_");
  return choice("/population", {
    choices: [...(hasGroups ? choicesOf("/population") : []), ...ofTables],
    blank: "Everyone in the study",
    when: () => !fit.over_time && hasEveryChance(fit),
    isSwitch: true,
    covers: ["/population/dataset_id"],
    from: ({ population }) => population?.dataset_id ?? population,
    into(into, value) {
      if (isTable(value) && value === into.population?.dataset_id) return;
      into.population = isTable(value) ? { dataset_id: value } : value;
    },
  });
}

const timesField = (fit) =>
  typed("/times", listOf(NOT_NEGATIVE), { when: () => Boolean(fit.survival), hint: "Optional. Up to the horizon" });

/** `tables` are those that could stand for another population, and `searches` learned policies on other fits. */
export function evaluationForm({ fit, table, tables, searches }, request, question, isOfResult) {
  const learned = described(searches).map(({ policy_id, detail, created_at }) => [
    { type: "as_scored", policy_id },
    `${detail} (${moment(created_at)})`,
  ]);
  const { layout, baseline, others } = policyFields(fit, table, request, question, learned);
  return new RequestForm({
    name: question,
    place: isOfResult ? undefined : draftPlace(fit),
    request: { ...request, fit_id: fit.id },
    layout: [
      layout,
      row(baseline, populationField(fit, request, question, tables)),
      subgroupFields(fit, table, request),
      folded("Costs", row(netCostFields(request, fit, table))),
      sensitivityFields(fit, request, { withBenchmarks: true }),
      folded("More", row(others, typed("/level", SHARE, { usual: 0.95 }), timesField(fit))),
    ],
    submit: async (body) => pathOf((await post("evaluations", { body })).id),
    action: "Evaluate",
    isOfResult,
  });
}
