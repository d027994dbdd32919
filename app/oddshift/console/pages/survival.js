// What a fit of the time to an event read, and an evaluation's curves of the risk.

import { aside, el, pair, section, small, table } from "../dom.js";
import { count, counted, names, number, percent, quoted, unitsOf } from "../numbers.js";
import { curvePlot } from "../plots/curve.js";
import { estimate } from "./estimates.js";
import { baselineName, changeTitle, forEachPolicy } from "./evaluation_plots.js";

const SHOWN_TIMES = 5;
const RISK = unitsOf({ is_share: true });

const timeName = ({ time, start }) => (start == null ? quoted(time) : `${quoted(time)} less ${quoted(start)}`);

/** A few at even steps, the last among them. */
const some = (times) => times.filter((_, at) => (times.length - 1 - at) % Math.ceil(times.length / SHOWN_TIMES) === 0);

function howRead(fit, found) {
  const at = (levels) => (levels.length ? ` (${levels.includes("") ? "a blank" : names(levels, 6)})` : "");
  const competing = found.competing_levels.length
    ? `, ${counted(found.competing_events, "competing event")}${at(found.competing_levels)}`
    : "";
  const events = `${counted(found.events, "event")}${at([fit.result.outcome_level])}`;
  const censored = `${count(found.censored)} censored${at(found.censored_levels)}`;
  const inTime = `Of the events, ${count(found.times.at(-1).events)} came by the horizon.`;
  return el("p", {}, `${quoted(fit.outcome)} was read as ${events}${competing} and ${censored}. ${inTime}`);
}

export function followUp(fit) {
  const found = fit.result.diagnostics.survival;
  if (!found) return null;
  const rows = found.arms.map(({ arm, people, times }) => [
    quoted(arm),
    count(people),
    ...some(times).map((each) => [count(each.at_risk), small(count(each.events))]),
  ]);
  rows.push(["Uncensored", percent(1), ...some(found.times).map((each) => percent(each.uncensored))]);
  return section(
    "Follow-up",
    howRead(fit, found),
    table(
      "Numbers at risk",
      ["At risk at", "0", ...some(found.times).map((each) => number(each.time, 6))],
      rows,
      "figures",
    ),
    aside(`Under each number at risk are the events so far. Times are of ${timeName(fit.survival)}.`),
  );
}

export function riskCurves(view, fit) {
  const { evaluation } = view;
  if (!evaluation.baseline_times?.length) return null;
  const level = percent(evaluation.level);
  function plotOf(times, part) {
    const isValue = part === "value";
    const points = times.map((each, at) => ({
      x: each.time,
      label: number(each.time, 6),
      interval: each[part],
      band: isValue ? each.band : undefined,
      rival: isValue ? evaluation.baseline_times[at].value.estimate : undefined,
    }));
    return curvePlot({
      title: isValue ? "Risk of the event" : changeTitle(view),
      axis: timeName(fit.survival),
      unit: RISK[isValue ? "value" : "change"],
      reference: 0,
      caption: isValue
        ? `Shading is the ${level} interval and, paler, the band for all times. The dotted line is ${baselineName(view)}.`
        : `Shading is the ${level} interval for one time at a time.`,
      points,
    });
  }
  function draw({ times }) {
    const rows = times.map((each) => [
      number(each.time, 6),
      estimate(each.value, RISK.value),
      estimate(each.difference, RISK.change),
    ]);
    const note = aside(`These are risks had nobody been censored${evaluation.cost == null ? "" : ", before costs"}.`);
    const plots = el("div", {}, plotOf(times, "value"), plotOf(times, "difference"));
    return pair(plots, el("div", {}, table("Risks", ["By", "Risk", "Change"], rows, "figures tall"), note));
  }
  return section("The risk over time", forEachPolicy(evaluation, "Risks under", draw));
}
