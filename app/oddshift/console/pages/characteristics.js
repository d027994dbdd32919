// Table 1.

import { get, pathOf } from "../api.js";
import { actions, aside, el, fill, small, table } from "../dom.js";
import { count, number, percent, writeDate } from "../numbers.js";
import { action, failure, foldedLater, switchable, warnings } from "../parts.js";
import { hasEveryChance } from "../study.js";
import { choicesOf } from "../words.js";
import { savePart } from "./paper.js";

const DAYS = "days since 1970";

export const standardised = (difference) => (difference == null ? "" : number(Number(difference.toFixed(2))));

function cell({ count: people, mean, std_dev: spread }, { level, unit }) {
  if (mean == null) return "";
  if (unit === DAYS) return [writeDate(Math.round(mean)), spread != null && small(`SD ${number(spread, 3)} days`)];
  return level != null
    ? [count(people), small(percent(mean))]
    : [number(mean), spread != null && small(`SD ${number(spread, 3)}`)];
}

function shown(fit, { weighting, arms, rows, note, warnings: notices }) {
  const headings = arms.map(({ arm, people }) => [arm, small(`n = ${count(people)}`)]);
  const cells = rows.map((row) => [
    [row.label, row.unit !== DAYS && small(row.level ?? row.unit)],
    ...row.arms.map((ofArm) => cell(ofArm, row)),
    standardised(row.before),
    standardised(row.after),
  ]);
  return [
    warnings(notices),
    table("Table 1", ["Characteristic", ...headings, "Difference", "After weighting"], cells, "figures tall arms"),
    aside(note, arms.length > 2 && " The largest is shown."),
    actions(action("Save Table 1", () => savePart(fit, "characteristics", { weighting, format: "csv" }))),
  ];
}

export function tableOne(fit) {
  function draw(weighting) {
    const place = el("div", {}, el("p", { role: "status" }, "Loading…"));
    get(`${pathOf(fit.id)}/characteristics`, { query: { weighting } })
      .then((found) => shown(fit, found), failure)
      .then((contents) => fill(place, contents));
    return place;
  }
  const weightings = choicesOf("/weighting").filter(([weighting]) => weighting === "everyone" || hasEveryChance(fit));
  const load = async () => switchable("Weight the arms to be like", weightings, draw);
  return fit.covariates.length > 0 && foldedLater("Table 1: the people, by arm", load);
}
