// The plots of an evaluation, each beside its table. `view` has the evaluation, its outcome's words and their units.

import { aside, el, pair, small, table } from "../dom.js";
import { ofOneArm } from "../forms/policies.js";
import { counted, number, percent, pValue, quoted, SHARE } from "../numbers.js";
import { flags, switchable } from "../parts.js";
import { curvePlot } from "../plots/curve.js";
import { forestPlot } from "../plots/forest.js";
import { policyName } from "../words.js";
import { estimate, resultsTable } from "./estimates.js";

export const nameOf = (result) => result.name ?? policyName(result.policy);
export const baselineName = ({ evaluation }) =>
  evaluation.baseline_policy.delta === 1 ? "current practice" : "the baseline";
export const changeTitle = (view) => `Change from ${baselineName(view)}`;
const isWarned = (found) => found.warnings.length > 0;

/** The results that multiply the same odds by one number, each with that number; and the name of those odds. */
function alongCurve(results) {
  const common = results.filter(({ policy }) => policy.type === "incremental");
  if (common.length) return [common.map((result) => [result.policy.delta, result]), "treatment"];
  const ofArms = results.filter(({ policy }) => ofOneArm(policy));
  const arms = new Set(ofArms.map(({ policy }) => ofOneArm(policy)[0]));
  return arms.size === 1 ? [ofArms.map((result) => [ofOneArm(result.policy)[1], result]), quoted([...arms][0])] : [[]];
}

function curve(view, results, odds) {
  const { evaluation, outcome, units } = view;
  const quantities = [
    [
      { part: "difference", band: "difference_band", title: changeTitle(view), unit: units.change, reference: 0 },
      "The change",
    ],
    [
      {
        part: "value",
        band: "band",
        title: outcome.title,
        unit: units.value,
        reference: evaluation.baseline_value.estimate,
      },
      "The outcome",
    ],
    [{ part: "treated_share", title: "Share treated", unit: SHARE }, "The share treated"],
  ];
  const draw = ({ part, band, ...options }) =>
    curvePlot({
      ...options,
      axis: `Multiplier of the odds of ${odds} (log scale)`,
      caption: `Shading is the ${percent(evaluation.level)} interval${band ? " and, paler, the band for all at once" : ""}.`,
      points: results.map(([delta, result]) => ({
        x: Math.log(delta),
        label: number(delta, 3),
        interval: result[part],
        band: result[band],
        isWarned: isWarned(result),
      })),
    });
  return switchable("Plot", quantities, draw);
}

function forest(view, rows) {
  return forestPlot({
    title: changeTitle(view),
    unit: view.units.change,
    rows: rows.map(([label, found]) => ({ label, interval: found.difference, isWarned: isWarned(found) })),
    caption: `Bars are ${percent(view.evaluation.level)} intervals. The dashed line is no change.`,
  });
}

export function mainPlots(view) {
  const { results } = view.evaluation;
  const [onCurve, odds] = alongCurve(results);
  const others = results.filter((result) => !onCurve.some(([, each]) => each === result));
  const rows = others.map((result) => [nameOf(result), result]);
  return el("div", {}, onCurve.length > 0 && curve(view, onCurve, odds), rows.length > 0 && forest(view, rows));
}

export function forEachPolicy({ results }, label, draw) {
  const moves = ({ difference }) => difference.std_error !== 0;
  const first = results.find((result) => moves(result) && result.policy.delta > 1) ?? results.find(moves) ?? results[0];
  return switchable(
    label,
    results.map((result) => [result, nameOf(result)]),
    draw,
    results.indexOf(first),
  );
}

export function subgroups(view) {
  function draw({ groups, heterogeneity_p_value: p }) {
    const rows = groups.map((group) => [
      [group.level, small(counted(group.rows, "person", "people")), flags(group)],
      group,
    ]);
    const test = p != null && aside(`The test that the change is alike in all groups gives ${pValue(p)}.`);
    const plot = forest(
      view,
      groups.map((group) => [group.level, group]),
    );
    return pair(plot, el("div", {}, resultsTable("Subgroups", "Group", rows, view.units), test));
  }
  return forEachPolicy(view.evaluation, "Subgroups under", draw);
}

export function courses(view) {
  const { evaluation, outcome, units } = view;
  function plotOf(periods, part) {
    const isValue = part === "value";
    const points = periods.map((period, x) => ({
      x,
      label: String(period.time),
      interval: period[part],
      rival: isValue ? evaluation.baseline_periods[x]?.value?.estimate : undefined,
    }));
    return curvePlot({
      title: isValue ? outcome.title : changeTitle(view),
      axis: "Period",
      unit: isValue ? units.value : units.change,
      reference: isValue ? undefined : 0,
      caption: [
        "Each point is as it would be, were follow-up to end at that period.",
        isValue && ` The dotted line is ${baselineName(view)}.`,
      ],
      points: points.filter((point) => point.interval),
    });
  }
  function draw({ periods }) {
    const rows = periods.map((period) => [
      period.time,
      estimate(period.value, units.value),
      estimate(period.difference, units.change),
      percent(period.treated_share.estimate),
    ]);
    const plots = el("div", {}, plotOf(periods, "value"), plotOf(periods, "difference"));
    return pair(plots, table("Periods", ["Period", "Outcome", "Change", "Treated"], rows, "figures tall"));
  }
  return forEachPolicy(evaluation, "Periods under", draw);
}
