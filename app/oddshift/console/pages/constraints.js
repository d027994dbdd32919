// How a learned policy stands against its limits, and what other limits would give.

import { aside, el, pair, section, small, table } from "../dom.js";
import { AMOUNT, count, inProse, names, number, percent, quoted, SHARE } from "../numbers.js";
import { flags } from "../parts.js";
import { curvePlot } from "../plots/curve.js";
import { unitsOfColumn } from "../study.js";
import { baselineOf, estimate, resultsTable } from "./estimates.js";

const SPREAD =
  "The spread is the root of the summed squared differences between each group's rate and the overall rate. " +
  "Two groups' rates can differ by up to 1.41 times as much.";
const LARGEST_GAP = "The largest gap is the highest group's rate minus the lowest's.";

const groupsName = (asked) =>
  `by ${names([asked.column].flat())}${asked.type === "equal_opportunity" ? ", among the treated" : ""}`;
function unitOf(asked, { fit, table: dataset }) {
  if (asked.type === "outcome") return unitsOfColumn(fit, dataset, asked.column).change;
  return asked.cost == null ? SHARE : AMOUNT;
}

const badSide = (fit) => (fit.higher_is_better ? "below" : "above");

function measureName(asked, fit) {
  if (asked.type === "budget") return asked.cost == null ? "Share treated" : "Mean cost for each person";
  if (asked.type === "outcome") return `Change in ${quoted(asked.column)}`;
  if (asked.type === "quantile")
    return `Share with ${quoted(fit.outcome)} ${badSide(fit)} ${number(asked.threshold, 12)}`;
  return `${asked.measure === "largest_gap" ? "Largest gap" : "Spread of rates"} ${groupsName(asked)}`;
}

function explanations(asked) {
  const ofGroups = asked.filter((constraint) => constraint.column !== undefined && constraint.type !== "outcome");
  const sentences = ofGroups.map(({ measure }) => (measure === "largest_gap" ? LARGEST_GAP : SPREAD));
  return [...new Set(sentences)].map((sentence) => aside(sentence));
}

function groupRates(asked, { groups, largest_gap: gap }) {
  if (!groups.length) return null;
  const arms = Object.keys(groups[0].arms ?? {});
  const hasArms = arms.length > 2;
  const change = ({ before, after }) => `${percent(before)} → ${percent(after)}`;
  const rows = groups.map((group) => [
    group.level,
    count(group.rows),
    ...(hasArms ? arms.map((arm) => group.arms[arm]) : [group]).map(change),
  ]);
  const name = `Treatment rates ${groupsName(asked)}`;
  const rates = `the highest and lowest rates${hasArms ? " of any one arm" : ""}`;
  return section(
    name,
    table(
      name,
      ["Group", "People", ...(hasArms ? arms : ["Now, and under the policy"])],
      rows,
      hasArms ? "figures arms" : "figures narrow",
    ),
    gap != null && aside(`Under the policy, ${rates} are ${(100 * gap).toFixed(1)} percentage points apart.`),
  );
}

export function constraintSections({ constraints: asked, result }, study) {
  const { fit } = study;
  if (!result.constraints.length) return null;
  const rows = result.constraints.map((found, index) => {
    const unit = unitOf(asked[index], study);
    // The search meets a bound only to within rounding.
    const reached = Math.abs(found.in_sample - found.bound) < 1e-8 ? found.bound : found.in_sample;
    return [
      measureName(asked[index], fit),
      [unit.tick(found.bound), found.column != null && small(found.at_least ? "at least" : "at most")],
      unit.point(found.current),
      [
        unit.point(reached),
        found.certified != null &&
          small(`on new people, ${found.at_least ? "down" : "up"} to ${unit.point(found.certified)}`),
      ],
      estimate(found.held_out, unit),
    ];
  });
  const headings = ["Measure", "Limit", "Now", result.feasible ? "This rule" : "Nearest", "Held-out"];
  return [
    section("Limits", table("Limits", headings, rows, "figures"), explanations(asked)),
    result.constraints.map((found, index) => groupRates(asked[index], found)),
  ];
}

export function frontierSection({ result, sweep, constraints: asked, holdout }, study, units) {
  const { fit } = study;
  if (!result.frontier) return null;
  const swept = asked[sweep.constraint];
  const isThreshold = swept.type === "quantile";
  const axis = isThreshold
    ? `${quoted(fit.outcome)} counts as bad ${badSide(fit)}`
    : `Limit on: ${measureName(swept, fit)}`;
  const written = (isThreshold ? AMOUNT : unitOf(swept, study)).tick;
  const own = { ...result, bound: swept.threshold ?? result.constraints[sweep.constraint].bound };
  const all = [...result.frontier.filter(({ bound }) => bound !== own.bound), own].sort(
    (one, other) => one.bound - other.bound,
  );
  const found = all.filter((point) => point.feasible).map((point) => [point, point.held_out ?? point.in_sample]);
  const points = found.map(([{ bound }, { difference, versus_uniform: gain }]) => ({
    x: bound,
    label: written(bound),
    interval: difference,
    rival: gain && difference.estimate - gain.estimate,
  }));
  const caption = holdout
    ? "The held-out change at each value. The dotted line is one multiplier for everyone that treats as many."
    : "No rows were held out, so these changes are optimistic.";
  const missed = all.filter((point) => !point.feasible).map(({ bound }) => written(bound));
  const rows = found.map(([point, each]) => [
    [written(point.bound), point === own && small("the rule above"), flags(point)],
    each,
  ]);
  const plot = () =>
    curvePlot({ title: `Change from ${baselineOf(result)}`, axis, unit: units.change, reference: 0, caption, points });
  return section(
    "With other limits",
    missed.length > 0 && el("p", {}, `No policy was found at ${inProse(missed)}.`),
    points.length > 0 && pair(plot(), resultsTable("Other limits", axis, rows, units)),
  );
}
