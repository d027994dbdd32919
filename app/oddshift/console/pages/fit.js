import { get, pathOf } from "../api.js";
import { aside, card, el, facts, folded, table } from "../dom.js";
import { count, direction, outcomeName, percent, quoted, studyName } from "../format.js";
import { curveForm } from "../forms/curve.js";
import { learningForm } from "../forms/learning.js";
import { heading, jobActions, succeeded, warnings } from "../parts.js";
import { jobRequest } from "../snippets.js";

/** A job on a fit, with that fit, its dataset and the trail to them. */
export async function withFit(id, signal) {
  const job = await get(pathOf(id), { signal });
  const fit = await get(pathOf(job.fit_id), { signal });
  const dataset = await get(pathOf(fit.dataset_id), { signal });
  return {
    job,
    fit,
    dataset,
    trail: [
      [dataset.id, dataset.name ?? "Table"],
      [fit.id, "Fit"],
    ],
  };
}

function summary(fit) {
  const {
    result,
    result: { diagnostics },
  } = fit;
  const treated = result.arms?.length > 2 ? result.arms.slice(1) : [result.treated_level];
  return facts([
    ["Treated", `${treated.map(quoted).join(", ")}, against ${quoted(result.control_level)}`],
    ["Outcome", `${outcomeName(fit)}; ${direction(fit)}`],
    ["Rows used", count(result.rows_used)],
    ["Left out", count(result.rows_dropped)],
    ["Subjects", result.subjects && count(result.subjects)],
    ["Share treated", percent(diagnostics.treated_share)],
    ["Without overlap", percent(diagnostics.immovable_subjects ?? diagnostics.immovable_share)],
  ]);
}

function periods(fit) {
  const rows = fit.result.diagnostics.periods.map((period) => [
    period.time,
    count(period.at_risk),
    period.has_treatment ? percent(period.treated_share) : "Outcomes only",
    count(period.dropped_out),
  ]);
  return (
    rows.length > 0 &&
    folded("The periods", table("Periods", ["Period", "At risk", "Treated", "Dropped out"], rows, "figures tall"))
  );
}

export async function fitPage(page, id) {
  const asked = await get(pathOf(id), { signal: page.signal });
  const dataset = await get(pathOf(asked.dataset_id), { signal: page.signal });
  const name = `Fit of ${studyName(asked)}`;
  const top = heading(name, [dataset.id, dataset.name ?? "Table"]);
  const fit = await succeeded(asked, name, top, page);
  if (!fit) return;
  const learning = fit.over_time
    ? aside("A policy cannot be learned for a study over time.")
    : learningForm(fit, dataset);
  page.show(
    top,
    summary(fit),
    warnings(fit.result.warnings),
    periods(fit),
    jobActions(fit, name),
    el("div", { class: "pair" }, card("Explore the curve", curveForm(fit, dataset)), card("Learn a policy", learning)),
    jobRequest(fit),
  );
}
