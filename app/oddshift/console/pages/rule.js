// A learned policy, in words.

import { aside, el, small, table } from "../dom.js";
import { exact, number, percent, quoted } from "../numbers.js";

const chances = ({ before, after }) => `${percent(before)} → ${percent(after)}`;
const ways = (who) => who.map((way, index) => el("div", {}, index > 0 && el("b", {}, "or "), way));

function armsTable(groups) {
  const [reference, ...others] = Object.keys(groups[0].arms);
  const decision = (arm) => (others.length > 1 ? quoted(arm) : arm === reference ? "No treatment" : "Treatment");
  const rows = groups.map(({ who, share, arm }) => [ways(who), percent(share), decision(arm)]);
  return table("The rule", ["Who", "Share of people", "They get"], rows, "figures narrow");
}

function groupsTable(groups) {
  if (groups[0].arm != null) return armsTable(groups);
  const arms = Object.keys(groups[0].odds_ratios);
  const rows = groups.map(({ who, share, odds_ratios: ratios, arms: rates }) => [
    ways(who),
    percent(share),
    ...arms.map((arm) => [chances(rates[arm]), small(`odds × ${number(ratios[arm], 3)}`)]),
  ]);
  const ofArms = arms.map((arm) => (arms.length > 1 ? `Chance of ${quoted(arm)}` : "Chance of treatment"));
  return [
    table("The rule", ["Who", "Share of people", ...ofArms], rows, "figures"),
    aside("Each group's mean chance now, and under the policy. A person's own chance also depends on what it is now."),
  ];
}

function sumsTable(sums, spec, dataset) {
  const { type, max_odds_ratio: bound } = Object.values(spec.arms ?? {})[0] ?? spec;
  const held = bound ? `, held within ${number(bound)} times either way` : "";
  const meaning =
    type === "linear_rule"
      ? "Treat where this sum is positive."
      : `Multiply the odds by e to the power of this sum${held}.`;
  const terms = [...new Map(sums.flatMap((sum) => sum.terms.map((each) => [each.term, each]))).values()];
  const coefficientIn = (sum, name) => exact(sum.terms.find(({ term }) => term === name)?.coefficient ?? 0);
  const rows = terms.map(({ term, if_missing: fill }) => [
    [
      term,
      dataset.column(term)?.type === "date" && small("in days since 1970"),
      fill != null && dataset.column(term)?.missing > 0 && small(`${exact(fill)} where it is blank`),
    ],
    ...sums.map((sum) => coefficientIn(sum, term)),
  ]);
  const headings = sums.map(({ arm }) => (sums.length > 1 ? `For ${quoted(arm)}` : "Coefficient"));
  return [
    aside(meaning, " A positive sum means more treatment. The coefficients are not effects."),
    table(
      "Coefficients",
      ["Term", ...headings],
      [["Intercept", ...sums.map(({ intercept }) => exact(intercept))], ...rows],
      "figures tall",
    ),
  ];
}

/** A sum of one number is positive on one side of a threshold. */
function asThreshold([{ intercept, terms }], spec, dataset) {
  const [{ term, coefficient } = {}, ...others] = terms.filter((each) => each.coefficient !== 0);
  if (spec.type !== "linear_rule" || others.length > 0 || dataset.column(term)?.type !== "number") return null;
  const side = coefficient > 0 ? "over" : "under";
  return el("p", {}, `Treat where ${quoted(term)} is ${side} ${number(-intercept / coefficient, 6)}.`);
}

/** `rule` is the server's description of `spec`. */
export const ruleInWords = (rule, spec, dataset) =>
  rule.groups.length
    ? groupsTable(rule.groups)
    : [asThreshold(rule.sums, spec, dataset), sumsTable(rule.sums, spec, dataset)];
