// Tables that evaluations and learned policies share.

import { aside, section, small, table } from "../dom.js";
import { between, estimate, percent, quoted } from "../format.js";

const treated = (found) => [
  percent(found.treated_share.estimate),
  Object.keys(found.arm_shares ?? {}).length > 2 &&
    Object.entries(found.arm_shares).map(([arm, share]) => small(`${arm}: ${percent(share.estimate)}`)),
];

/** Each row is [label, a result with a value, a difference and a treated share]. */
export function resultsTable(name, first, rows) {
  const cells = rows.map(([label, found]) => [
    label,
    estimate(found.value),
    estimate(found.difference),
    treated(found),
  ]);
  return table(name, [first, "Outcome", "Change", "Treated"], cells, "figures");
}

export function hiddenConfounding(asked, rows) {
  const bounded = rows.filter(([, found]) => found.sensitivity?.scale);
  if (!bounded.length) return null;
  const cells = bounded.map(([label, { sensitivity, difference }]) => [
    label,
    between(sensitivity.lower_limit, sensitivity.upper_limit, difference.std_error),
    percent(sensitivity.robustness_value),
  ]);
  const benchmarks = bounded.flatMap(([label, { sensitivity }]) =>
    sensitivity.benchmarks.map(({ columns, cf_y, cf_d }) => [
      [columns.map(quoted).join(", "), small(label)],
      percent(cf_y),
      percent(cf_d),
    ]),
  );
  return section(
    "Hidden confounding",
    aside(
      `The limits allow for chance, and for a confounder that explains ${percent(asked.cf_y)} of what is left of the outcome and `,
      `${percent(asked.cf_d)} of the treatment${Math.abs(asked.rho) === 1 ? "" : `, with rho at ${asked.rho}`}. The last column is how much of both it would take to erase the change.`,
    ),
    table("Hidden confounding", ["Policy", "Limits on the change", "Erased at"], cells, "figures"),
    benchmarks.length > 0 &&
      table("Benchmarks", ["A covariate's own hold", "On the outcome", "On the treatment"], benchmarks, "figures"),
  );
}
