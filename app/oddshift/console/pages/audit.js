import { get, pathOf } from "../api.js";
import { aside, card, el, facts, pair, section, small, table } from "../dom.js";
import { auditAgainForm } from "../forms/audit.js";
import { AMOUNT, count, number, percent, quoted, SHARE, unitsOf } from "../numbers.js";
import { heading, mendIn, warnings } from "../parts.js";
import { forestPlot } from "../plots/forest.js";
import { requestOf } from "../requests.js";
import { jobRequest } from "../snippets.js";
import { tableName, unitsOfColumn } from "../study.js";
import { armShares, estimate } from "./estimates.js";
import { againButton, findingBox, findingOf, finished, jobActions, loadStudy, whyItEnded } from "./job.js";

const MEASURES = {
  budget: "Budget",
  quantile: "Share with a bad outcome",
  demographic_parity: "Unevenness between groups",
  equal_opportunity: "Unevenness among the treated",
};
const atAnyTime = (found) => ({ ...found, lower: found.anytime_lower, upper: found.anytime_upper });
const flag = (text) => el("small", { class: "flag" }, text);

function delivery({ result, level }, { fit, table: dataset }, unit) {
  if (!result.delivered) return null;
  const own = [
    { label: "Promised", interval: result.promised },
    { label: "Delivered", interval: atAnyTime(result.delivered), isWarned: result.verdict === "invalid" },
  ].filter((row) => row.interval);
  const caption = `Bars are ${percent(level)} intervals. That of what was delivered holds however often you look.`;
  const others = Object.entries(result.other_outcomes).map(([name, found]) => [
    quoted(name),
    estimate(atAnyTime(found), unitsOfColumn(fit, dataset, name).change),
  ]);
  const rows = own.map(({ label, interval }) => [
    [quoted(fit.outcome), small(label.toLowerCase())],
    estimate(interval, unit),
  ]);
  return pair(
    forestPlot({ title: "What the policy changed", unit, rows: own, caption }),
    table("What was delivered", ["Outcome", "Change"], [...rows, ...others], "figures"),
  );
}

function conduct({ counts, adherence, treated_share: treated, held_out_treated_share: otherwise }) {
  return facts([
    ["People", count(counts.people)],
    ["Held out", count(counts.held_out)],
    ["With no outcome yet", counts.without_outcome ? count(counts.without_outcome) : null],
    ["Got what was drawn", adherence == null ? null : percent(adherence)],
    ["Treated, under the policy", treated && percent(treated.estimate)],
    ["Treated, of the held out", otherwise && percent(otherwise.estimate)],
  ]);
}

function limits(constraints) {
  const rows = constraints.map((found) => {
    const unit = unitsOf(found)[found.column == null ? "value" : "change"];
    return [
      [
        found.column == null ? MEASURES[found.type] : `Change in ${quoted(found.column)}`,
        found.is_broken && flag("clearly broken"),
      ],
      [unit.tick(found.bound), small(found.at_least ? "at least" : "at most")],
      found.value ? estimate(found.value, unit) : "The table cannot show it",
    ];
  });
  return (
    rows.length > 0 &&
    section(
      "Limits",
      table("Limits", ["Measure", "Limit", "As it turned out"], rows, "figures narrow"),
      aside("These intervals are for a single look. A limit is called broken only on stronger evidence."),
    )
  );
}

function drift(columns) {
  const rows = columns.map(({ column, level, study_mean: before, mean, distance, has_moved: hasMoved }) => {
    const unit = level == null ? AMOUNT : SHARE;
    return [
      [column, level != null && small(level), hasMoved && flag("has moved")],
      unit.point(before),
      unit.point(mean),
      number(Number(distance.toFixed(2))),
    ];
  });
  return (
    rows.length > 0 &&
    section(
      "How the people have changed",
      table("Drift", ["Covariate", "In the study", "Now", "Distance"], rows, "figures narrow tall"),
      aside("The distance is the change in the mean, in standard deviations."),
    )
  );
}

export async function auditPage(page, id) {
  const { signal } = page;
  const asked = await get(pathOf(id), { signal });
  const [study, dataset] = await Promise.all([
    loadStudy(asked.fit_id, signal),
    get(pathOf(asked.dataset_id), { signal }),
  ]);
  const top = heading(`Audit of ${tableName(dataset)}`, ...study.trail, [asked.policy_id, "The policy"]);
  const audit = await finished(asked, top, page);
  const form = auditAgainForm(requestOf(audit));
  const bottom = [card("Change and run again", form), jobRequest(audit)];
  const { result } = audit;
  if (!result) return page.show(top, whyItEnded(audit, mendIn(form)), jobActions(audit), bottom);

  const finding = await findingOf(audit, signal);
  page.show(
    top,
    findingBox(finding),
    warnings([...result.warnings, ...dataset.warnings], mendIn(form)),
    delivery(audit, study, unitsOf(finding.outcome).change),
    jobActions(audit, againButton(form)),
    section("How it was carried out", conduct(result)),
    armShares("People", [["Under the policy", result]]),
    limits(result.constraints),
    drift(result.drift),
    bottom,
  );
}
