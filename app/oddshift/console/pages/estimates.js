// Tables that evaluations and learned policies share.

import { aside, el, section, small, table } from "../dom.js";
import { AMOUNT, names, percent } from "../numbers.js";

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
