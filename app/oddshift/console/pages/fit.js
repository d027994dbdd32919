import { get, pathOf } from "../api.js";
import { aside, card, el, facts, folded, pair, section, small, table } from "../dom.js";
import { effectsForm } from "../forms/effects.js";
import { evaluationForm } from "../forms/evaluation.js";
import { learningForm } from "../forms/learning.js";
import { count, names, percent, quoted } from "../numbers.js";
import { buttonLink, heading, mendAt, warnings } from "../parts.js";
import { overlapPlot } from "../plots/overlap.js";
import { QUESTIONS } from "../questions.js";
import { jobRequest } from "../snippets.js";
import { armsOf, called, studyName, tableName } from "../study.js";
import { historyInWords } from "../words.js";
import { resultsOf } from "../work/deleting.js";
import { workSection } from "../work/list.js";
import { standardised, tableOne } from "./characteristics.js";
import { refitPath } from "./dataset.js";
import { assumptions, findingBox, findingOf, finished, jobActions, loadStudy, mendFit, whyItEnded } from "./job.js";
import { followUp } from "./survival.js";

const BALANCE_ROWS = 10;
const OWN_FORMS = { learn: learningForm, benefit: effectsForm };

function summary(fit, outcome) {
  const { result } = fit;
  const [reference, ...others] = armsOf(fit);
  const aim = fit.direction_given ? `; ${fit.higher_is_better ? "higher" : "lower"} is better` : "";
  return facts([
    ["Treated", `${names(others, 12)}, against ${quoted(reference)}`],
    ["Outcome", outcome.phrase + aim],
    ["Rows used", count(result.rows_used)],
    ["People", (result.subjects ?? result.people) && count(result.subjects ?? result.people)],
    ["Share treated", percent(result.diagnostics.treated_share)],
    [
      "Almost never or always treated",
      percent(result.diagnostics.immovable_subjects ?? result.diagnostics.immovable_share),
    ],
  ]);
}

function balance({ balance: all }, fit) {
  if (!all.length) return aside("There are no covariates to compare the arms on.");
  const size = ({ before, after }) => Math.max(Math.abs(before), Math.abs(after ?? 0));
  const worst = all.toSorted((one, other) => size(other) - size(one)).slice(0, BALANCE_ROWS);
  const rows = worst.map(({ column, level, before, after }) => [
    [fit.covariates.includes(column) ? called(fit, column) : historyInWords(column), level && small(level)],
    standardised(before),
    standardised(after),
  ]);
  const which = all.length > worst.length ? ` These are the largest of ${count(all.length)}.` : "";
  return el(
    "div",
    {},
    table("Balance", ["Covariate", "Before", "After weighting"], rows, "figures"),
    aside(`The treated less the untreated, in standard deviations. Under 0.1 is usually taken as balanced.${which}`),
  );
}

function periods(fit) {
  const competes = Boolean(fit.over_time?.competing);
  const rows = fit.result.diagnostics.periods.map((period) => [
    period.time,
    count(period.at_risk),
    period.has_treatment ? percent(period.treated_share) : "Outcomes only",
    count(period.dropped_out),
    ...(competes ? [count(period.competing_events)] : []),
  ]);
  const headings = ["Period", "At risk", "Treated", "Dropped out", ...(competes ? ["Competing events"] : [])];
  return rows.length > 0 && folded("The periods", table("Periods", headings, rows, "figures tall"));
}

function questionLinks(fit) {
  const linkTo = ([name, { title, about, isOpenTo }]) =>
    isOpenTo(fit)
      ? el("a", { class: "question", href: `#/${pathOf(fit.id)}/${name}` }, el("b", {}, title), small(about))
      : el(
          "div",
          { class: "question" },
          el("b", {}, title),
          small(`This cannot be asked of ${fit.over_time ? "a study over time" : "a log of several actions"}.`),
        );
  return el("div", { class: "questions" }, Object.entries(QUESTIONS).map(linkTo));
}

export async function fitPage(page, id) {
  const asked = await get(pathOf(id), { signal: page.signal });
  const dataset = await get(pathOf(asked.dataset_id), { signal: page.signal });
  const top = heading(`Fit of ${studyName(asked)}`, [dataset.id, tableName(dataset)]);
  const fit = await finished(asked, top, page);
  const buttons = jobActions(fit, buttonLink(refitPath(fit), "Change and run again"));
  if (!fit.result) return page.show(top, whyItEnded(fit, mendFit(fit)), buttons, jobRequest(fit));

  const [finding, results] = await Promise.all([
    findingOf(fit, page.signal),
    workSection("Results from this fit", () => resultsOf(id, page.signal)),
  ]);
  const { diagnostics } = fit.result;
  page.show(
    top,
    findingBox({ ...finding, notes: [] }),
    assumptions(fit),
    warnings(fit.result.warnings, mendFit(fit)),
    buttons,
    followUp(fit),
    section("What do you want to know?", questionLinks(fit)),
    results,
    section(
      "The fit",
      summary(fit, finding.outcome),
      diagnostics.calibration.length > 0 &&
        fit.covariates.length > 0 &&
        pair(overlapPlot(diagnostics.overlap), balance(diagnostics, fit)),
      periods(fit),
      tableOne(fit),
    ),
    jobRequest(fit),
  );
}

/** A search takes the outcome to be better when higher, unless the fit says otherwise. */
export function aimNotice(fit) {
  if (fit.direction_given) return null;
  const message = `The fit does not say which way is better, so the search will make ${quoted(fit.outcome)} as high as it can.`;
  const remedy = { pointer: "/higher_is_better" };
  return warnings(
    [{ message, remedy }],
    mendAt(() => refitPath(fit, remedy)),
  );
}

export async function questionPage({ show, signal }, id, name) {
  const study = await loadStudy(id, signal);
  const [{ fit }, { title, about, start, isOpenTo }] = [study, QUESTIONS[name]];
  if (!fit.result || !isOpenTo(fit)) return location.replace(`#/${pathOf(id)}`);
  const isSearch = name === "learn";
  const form = name in OWN_FORMS ? OWN_FORMS[name](study, start(fit)) : evaluationForm(study, start(fit), name);
  show(
    heading(title, ...study.trail),
    el("p", {}, about),
    assumptions(fit),
    isSearch && aimNotice(fit),
    card("What to ask", form),
  );
}
