// Tables that evaluations and learned policies share.

import { aside, el, section, small, table } from "../dom.js";
import { AMOUNT, names, percent, quoted } from "../numbers.js";
import { unitsOfColumn } from "../study.js";
import { policyName } from "../words.js";

const EXACT = 1e-14;

/** A cell with an estimate over its interval. */
export function estimate(found, unit = AMOUNT) {
  if (!found) return "";
  const { estimate: value, std_error: error, lower, upper } = found;
  if (error != null && error <= EXACT) return unit.point(Math.abs(value) <= 100 * EXACT ? 0 : value);
  return [unit.point(value, error), small(unit.range(lower, upper, error))];
}

export const intervalNote = (level) => `Under each estimate is its ${percent(level)} interval.`;

/** Each row is [label, a result with a value, a difference and a treated share]. `units` are the outcome's. */
export function resultsTable(name, first, rows, units) {
  const cells = rows.map(([label, found]) => [
    label,
    estimate(found.value, units.value),
    estimate(found.difference, units.change),
    found.treated_share && percent(found.treated_share.estimate),
  ]);
  return table(name, [first, "Outcome", "Change", "Treated"], cells, "figures");
}

/** What a search's gains are measured from. */
export const baselineOf = ({ baseline_policy: spec }) =>
  !spec || spec.delta === 1 ? "current practice" : `the baseline (${policyName(spec)})`;

/** Each row is [label, a result that has `other_outcomes`]. */
export function otherOutcomes(first, rows, { fit, table: dataset }) {
  const tables = (fit.other_outcomes ?? []).map((name) => {
    const units = unitsOfColumn(fit, dataset, name);
    const cells = rows.map(([label, { other_outcomes: found }]) => [
      label,
      estimate(found[name].value, units.value),
      estimate(found[name].difference, units.change),
    ]);
    return table(`Other outcome: ${name}`, [first, quoted(name), "Change"], cells, "figures");
  });
  return tables.length > 0 && rows.length > 0 && section("Other outcomes", el("div", { class: "narrow" }, tables));
}

/** With several arms, the share of people on each. */
export function armShares(first, rows) {
  const arms = Object.keys(rows[0]?.[1].arm_shares ?? {});
  if (arms.length < 3) return null;
  const cells = rows.map(([label, found]) => [label, ...arms.map((arm) => percent(found.arm_shares[arm].estimate))]);
  return section("Who gets which arm", table("Shares of the arms", [first, ...arms], cells, "figures arms"));
}

export function hiddenConfounding(asked, rows, unit) {
  const bounded = rows.filter(([, found]) => found.sensitivity?.scale);
  if (!bounded.length) return null;
  const cells = bounded.map(([label, { sensitivity, difference }]) => [
    label,
    unit.range(sensitivity.lower_limit, sensitivity.upper_limit, difference.std_error),
    percent(sensitivity.robustness_value),
  ]);
  const benchmarks = bounded.flatMap(([label, { sensitivity }]) =>
    sensitivity.benchmarks.map(({ columns, cf_y, cf_d }) => [
      [names(columns), small(label)],
      percent(cf_y),
      percent(cf_d),
    ]),
  );
  const linedUp = Math.abs(asked.rho) === 1 ? "" : `, the two being correlated at ${AMOUNT.point(asked.rho)}`;
  return section(
    "Hidden confounding",
    aside(
      `The limits allow for chance, and for a confounder that explains ${percent(asked.cf_y)} of what is left of the outcome and `,
      `${percent(asked.cf_d)} of the treatment${linedUp}. The last column is how much of both it would take to erase the change.`,
    ),
    el(
      "div",
      { class: "narrow" },
      table("Hidden confounding", ["Policy", "Limits on the change", "Erased at"], cells, "figures"),
      benchmarks.length > 0 &&
        table(
          "Benchmarks",
          ["A covariate's own strength", "On the outcome", "On the treatment"],
          benchmarks,
          "figures",
        ),
    ),
  );
}
