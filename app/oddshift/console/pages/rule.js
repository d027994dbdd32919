// A learned policy, in words.

import { aside, el, table } from "../dom.js";
import { number, quoted } from "../format.js";

const DAY = 86_400_000;

function branches(node, dates) {
  if ("delta" in node) return el("b", {}, `multiply the odds by ${number(node.delta, 3)}`);
  const cut = () =>
    dates.has(node.column)
      ? new Date(node.threshold * DAY).toISOString().replace(/T00:00:00.000Z$/, "")
      : number(node.threshold, 12);
  const levels = node.levels?.map(quoted).join(", ");
  const tests = levels
    ? { left: `is one of ${levels}`, right: `is none of ${levels}` }
    : { left: `is at most ${cut()}`, right: `is over ${cut()}` };
  const branch = ([side, test]) =>
    el(
      "li",
      {},
      `If ${quoted(node.column)} ${test}${node.missing === side ? ", or is missing" : ""}: `,
      branches(node[side], dates),
    );
  return el("ul", { class: "tree" }, Object.entries(tests).map(branch));
}

function weightedSum(spec) {
  const bound = spec.max_odds_ratio ? `, held within ${number(spec.max_odds_ratio)} times either way` : "";
  const meaning =
    spec.type === "linear_rule"
      ? "Treat where this sum is positive."
      : `Multiply the odds by e to the power of this sum${bound}.`;
  const terms = [["Intercept", spec.intercept], ...Object.entries(spec.coefficients)].map(([term, size]) => [
    term,
    number(size),
  ]);
  return [
    aside(meaning, " The coefficients are not effects."),
    table("Coefficients", ["Term", "Coefficient"], terms, "figures tall"),
  ];
}

export function rule(spec, dataset) {
  if (spec.type === "incremental_arms") {
    return Object.entries(spec.arms).map(([arm, part]) => [el("p", {}, `For ${quoted(arm)}:`), rule(part, dataset)]);
  }
  const dates = new Set(dataset.columns.filter(({ type }) => type === "date").map(({ name }) => name));
  return spec.root ? branches(spec.root, dates) : weightedSum(spec);
}
