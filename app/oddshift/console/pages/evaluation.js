import { get, pathOf, post } from "../api.js";
import { aside, card, el, pair, section, small, table } from "../dom.js";
import { evaluationForm } from "../forms/evaluation.js";
import { number, percent, quoted, unitsOf } from "../numbers.js";
import { action, flags, heading, link, mendIn } from "../parts.js";
import { same } from "../pointers.js";
import { QUESTIONS, questionOf } from "../questions.js";
import { requestOf } from "../requests.js";
import { jobRequest } from "../snippets.js";
import { called, hasEveryChance, tableName } from "../study.js";
import { policyName } from "../words.js";
import { armShares, estimate, hiddenConfounding, intervalNote, otherOutcomes, resultsTable } from "./estimates.js";
import { courses, mainPlots, nameOf, subgroups } from "./evaluation_plots.js";
import {
  againButton,
  assumptions,
  findingBox,
  findingOf,
  finished,
  jobActions,
  loadStudy,
  resultWarnings,
  whyItEnded,
} from "./job.js";
import { followUp, riskCurves } from "./survival.js";

const WARNINGS_OF_A_KIND = 3;

/** A few of each kind. The table marks every policy that has one. */
function allWarnings({ warnings: general, results }) {
  const seen = new Map();
  const isAmongFirst = ({ code }) => seen.set(code, (seen.get(code) ?? 0) + 1).get(code) <= WARNINGS_OF_A_KIND;
  const own = results.flatMap((result) =>
    result.warnings.map((notice) => ({ ...notice, message: `${nameOf(result)}: ${notice.message}` })),
  );
  return [...own.filter(isAmongFirst), ...general];
}

function mainTable({ evaluation, outcome, units }) {
  const { results, baseline_policy: baseline } = evaluation;
  const rows = results.map((result) => [[nameOf(result), flags(result)], result]);
  if (!results.some(({ policy }) => same(policy, baseline))) {
    rows.unshift([[policyName(baseline), small("the baseline")], { value: evaluation.baseline_value }]);
  }
  const note = aside(`The outcome is ${outcome.phrase}. ${intervalNote(evaluation.level)}`);
  return el("div", {}, resultsTable("Policies", "Policy", rows, units), note);
}

function quantiles({ evaluation: { results, quantiles: levels } }) {
  if (!levels.length) return null;
  const rows = results.map((result) => [nameOf(result), ...result.quantiles.map((found) => estimate(found))]);
  return section("Quantiles of the outcome", table("Quantiles", ["Policy", ...levels.map(percent)], rows, "figures"));
}

/** They can be read as usual only for one arm for everyone against another. */
function eValues({ evaluation: { results, baseline_policy: baseline } }) {
  const isStatic = ({ type }) => type.startsWith("static");
  const shown = results.filter(({ policy, e_value: found }) => found > 1 && isStatic(policy) && isStatic(baseline));
  if (!shown.length) return null;
  const rows = shown.map((result) => [
    nameOf(result),
    estimate(result.ratio),
    [number(result.e_value, 3), small(`${number(result.e_value_of_limit, 3)} for the nearer limit`)],
  ]);
  return section(
    "E-values",
    aside("To explain a ratio away, a hidden confounder would need risk ratios this large with treatment and outcome."),
    table("E-values", ["Policy", "Ratio of risks", "E-value"], rows, "figures narrow"),
  );
}

/** The effect in everyone and the effect in the treated are each one press from the other. */
function counterpart(evaluation, fit) {
  const { population } = evaluation;
  const isOffered = questionOf(evaluation) === "effect" && !fit.over_time && hasEveryChance(fit);
  if (!isOffered || evaluation.quantiles.length || (population && population !== "treated")) return null;
  async function ask() {
    const body = { ...requestOf(evaluation), population: population ? undefined : "treated" };
    location.hash = `#/${pathOf((await post("evaluations", { body })).id)}`;
  }
  return action(population ? "Ask it of everyone" : "Ask it of those who were treated", ask);
}

export async function evaluationPage(page, id) {
  const asked = await get(pathOf(id), { signal: page.signal });
  const study = await loadStudy(asked.fit_id, page.signal);
  const [{ fit }, question] = [study, questionOf(asked)];
  const top = heading(QUESTIONS[question].title, ...study.trail);
  const evaluation = await finished(asked, top, page);
  const form = evaluationForm(study, requestOf(evaluation), question, true);
  const bottom = [card("Change and run again", form), jobRequest(evaluation)];
  if (evaluation.status !== "succeeded")
    return page.show(top, whyItEnded(evaluation, mendIn(form)), jobActions(evaluation), bottom);

  const finding = await findingOf(evaluation, page.signal);
  const view = { evaluation, outcome: finding.outcome, units: unitsOf(finding.outcome) };
  const target = study.tables.find((each) => each.id === evaluation.population?.dataset_id);
  const named = evaluation.results.map((result) => [nameOf(result), result]);
  page.show(
    top,
    findingBox(finding),
    assumptions(fit),
    target && aside("These figures are for the people in ", link(target.id, tableName(target)), "."),
    resultWarnings(allWarnings(evaluation), fit, mendIn(form)),
    pair(mainPlots(view), mainTable(view)),
    jobActions(evaluation, [againButton(form), counterpart(evaluation, fit)]),
    otherOutcomes("Policy", named, study),
    riskCurves(view, fit),
    followUp(fit),
    question === "curve" && armShares("Policy", named),
    evaluation.by != null && section(`By ${quoted(called(fit, evaluation.by))}`, subgroups(view)),
    fit.over_time && section("Over time", courses(view)),
    quantiles(view),
    eValues(view),
    hiddenConfounding(evaluation.sensitivity, named, view.units.change),
    bottom,
  );
}
