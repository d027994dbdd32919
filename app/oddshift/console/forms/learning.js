// What a policy may read, and what it must obey.

import { pathOf, post } from "../api.js";
import { aside, folded, row } from "../dom.js";
import { faultIn, numberField, required, selectField, ticksField } from "../fields.js";
import { form, keptUpToDate } from "../form.js";
import { sensitivityFields } from "./curve.js";

const CLASSES = [
  ["incremental_tree", "A small tree of rules"],
  ["incremental_linear", "A weighted sum"],
];
const FAIRNESS = [
  ["demographic_parity", "Everyone"],
  ["equal_opportunity", "Those who were treated"],
];
const CONFIDENCES = [0.8, 0.9, 0.95].map((chance) => [chance, `On new people, ${100 * chance}% sure`]);

/** Each kind has a field that turns it on, and says which field fills which part of its request. */
function constraintKinds(fit, dataset) {
  const budget = numberField("Budget", { hint: "The most that may be treated, such as 0.4" });
  const numbers = dataset.columns.filter(({ type }) => type === "number").map(({ name }) => name);
  const cost = selectField("Cost of each", numbers, { blank: "Alike", hint: "The budget is then the mean cost" });
  const group = selectField("Treat evenly by", fit.covariates, { blank: "Nothing" });
  const gap = numberField("Largest gap", { value: 0.03, hint: "The highest group's rate minus the lowest's" });
  const among = selectField("Evenly among", FAIRNESS);
  const threshold = numberField(`A bad outcome is ${fit.higher_is_better ? "below" : "above"}`, { hint: "Optional" });
  const share = numberField("Most who may have one", { value: 0.1, hint: "A share, from 0 to 1" });
  return [
    { main: budget, type: () => "budget", fields: { max: budget, cost } },
    {
      main: group,
      type: among.value,
      fields: { column: group, max: gap, type: among },
      fixed: { measure: "largest_gap" },
    },
    { main: threshold, type: () => "quantile", fields: { threshold, level: share } },
  ];
}

const isSet = (kind) =>
  kind.main.control.tagName === "SELECT" ? kind.main.value() !== undefined : kind.main.control.value.trim() !== "";

export function learningForm(fit, dataset) {
  const type = selectField("Kind of policy", CLASSES, { pointer: "/policy_class" });
  const bound = numberField("Largest multiplier", {
    value: 10,
    pointer: "/policy_class/max_odds_ratio",
    hint: "Of anyone's odds, either way",
  });
  const features = ticksField("It may read", fit.covariates, {
    value: fit.covariates,
    pointer: "/policy_class/features",
    shortcuts: true,
  });
  const kinds = constraintKinds(fit, dataset);
  const confidence = selectField("Constraints must hold", CONFIDENCES, { blank: "On these rows" });
  const sweep = numberField("Frontier", {
    several: true,
    pointer: "/sweep",
    hint: "Other bounds to try for the first constraint, such as 0.2, 0.3, 0.5",
  });
  const sensitivity = sensitivityFields();

  function update() {
    for (const kind of kinds) {
      for (const field of Object.values(kind.fields)) field.hidden = field !== kind.main && !isSet(kind);
    }
    confidence.hidden = sweep.hidden = !kinds.some(isSet);
    sensitivity.update();
  }

  function constraints() {
    for (const field of kinds.flatMap((kind) => Object.values(kind.fields))) field.pointers = [];
    confidence.pointers = kinds.map((_, index) => `/constraints/${index}/confidence`);
    return kinds.filter(isSet).map((kind, index) => {
      const fields = Object.entries(kind.fields);
      for (const [name, field] of fields) field.pointers = [`/constraints/${index}/${name}`];
      const values = Object.fromEntries(fields.map(([name, field]) => [name, field.value()]));
      if (kind.type() === "budget" && values.cost === undefined && values.max > 1) {
        throw faultIn(kind.main, "Give a share from 0 to 1, such as 0.4 for 40%.");
      }
      return { ...values, ...kind.fixed, type: kind.type(), confidence: confidence.value() };
    });
  }

  async function submit() {
    const body = {
      fit_id: fit.id,
      policy_class: {
        type: type.value(),
        features: features.value(),
        max_odds_ratio: required(bound, "Give a number, such as 10."),
      },
      constraints: constraints(),
      sweep: sweep.value() && { constraint: 0, values: sweep.value() },
      sensitivity: sensitivity.request(),
    };
    return pathOf((await post("optimizations", { body })).id);
  }

  const limits = kinds.map((kind) => row(Object.values(kind.fields)));
  const more = folded("Hidden confounding", sensitivity.nodes);
  const assumed = aside("The fit names no aim, so the search will assume that the outcome should be high.");
  assumed.hidden = fit.direction_given;
  const fields = [assumed, row(type, bound), features, limits, confidence, sweep, more];
  const node = form("Learn", "Checking…", submit, ...fields);
  node.addEventListener("input", update);
  return keptUpToDate(node, update);
}
