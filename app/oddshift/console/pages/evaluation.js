import { chart } from "../chart.js";
import { aside, card, el, fill, section, small, table } from "../dom.js";
import { selectField } from "../fields.js";
import { count, direction, estimate, number, outcomeName, percent, policyName, quoted, studyName } from "../format.js";
import { curveForm } from "../forms/curve.js";
import { flags, heading, jobActions, succeeded, warnings } from "../parts.js";
import { jobRequest } from "../snippets.js";
import { withFit } from "./fit.js";
import { hiddenConfounding, resultsTable } from "./results.js";

const QUANTITIES = [
  ["difference", "The change"],
  ["value", "The outcome"],
  ["treated_share", "The share treated"],
];
const BANDS = { difference: "difference_band", value: "band" };
const WARNINGS_OF_A_KIND = 3;
const nameOf = (result) => result.name ?? policyName(result.policy);

/** A select, and under it whatever `draw` makes of the choice. */
function switchable(field, draw) {
  const place = el("div", {}, draw(field.value()));
  field.addEventListener("change", () => fill(place, draw(field.value())));
  return el("div", {}, field, place);
}

/** The results that multiply the same odds by one number, each with that number. */
function alongCurve(results) {
  const common = results.filter(({ policy }) => policy.type === "incremental");
  if (common.length) return common.map((result) => [result.policy.delta, result]);
  const ofOneArm = results.filter(
    ({ policy }) =>
      policy.arms &&
      Object.values(policy.arms)
        .map((part) => typeof part)
        .join() === "number",
  );
  const isOneCurve = new Set(ofOneArm.map(({ policy }) => Object.keys(policy.arms)[0])).size === 1;
  return isOneCurve ? ofOneArm.map((result) => [Object.values(result.policy.arms)[0], result]) : [];
}

function curve(evaluation) {
  const results = alongCurve(evaluation.results);
  const draw = (quantity) =>
    chart({
      title: "The curve over the multiplier",
      axis: "Multiplier of the odds (log scale)",
      reference: { difference: 0, value: evaluation.baseline_value.estimate }[quantity],
      tick: quantity === "treated_share" ? percent : undefined,
      caption: `Shading is the ${percent(evaluation.level)} interval${BANDS[quantity] ? ", and paler, the band for all at once" : ""}.`,
      points: results.map(([delta, result]) => ({
        x: Math.log(delta),
        label: number(delta, 3),
        interval: result[quantity],
        band: result[BANDS[quantity]],
        isWarned: result.warnings.length > 0,
      })),
    });
  return results.length > 0 && switchable(selectField("Plot", QUANTITIES), draw);
}

function forEachPolicy(evaluation, label, draw) {
  const moving = evaluation.results.filter(({ difference }) => difference.std_error !== 0);
  const first = moving.find(({ policy }) => policy.delta > 1) ?? moving[0];
  return switchable(
    selectField(
      label,
      evaluation.results.map((result) => [result, nameOf(result)]),
      { value: first },
    ),
    draw,
  );
}

function subgroups(result) {
  const rows = result.groups.map((group) => [[group.level, small(`${count(group.rows)} people`), flags(group)], group]);
  const p = result.heterogeneity_p_value;
  const test =
    p != null &&
    aside(`The test that the change is alike in all groups gives ${p < 1e-4 ? "p < 0.0001" : `p = ${number(p, 2)}`}.`);
  return [resultsTable("Subgroups", "Group", rows), test];
}

function course(result) {
  const measured = result.periods.map((period, x) => ({ x, label: String(period.time), interval: period.difference }));
  const caption = "The change, were follow-up to end at each period.";
  const drawn = chart({
    title: "The change by period",
    axis: "Period",
    reference: 0,
    caption,
    points: measured.filter((point) => point.interval),
  });
  const rows = result.periods.map((period) => [
    period.time,
    estimate(period.value),
    estimate(period.difference),
    percent(period.treated_share.estimate),
  ]);
  return el(
    "div",
    { class: "pair" },
    drawn,
    table("Periods", ["Period", "Outcome", "Change", "Treated"], rows, "figures tall"),
  );
}

/** A few of each kind. The table marks every policy that has one. */
function allWarnings({ warnings: general, results }) {
  const own = results.flatMap((result) =>
    result.warnings.map(({ code, message }) => ({ code, message: `${nameOf(result)}: ${message}` })),
  );
  const seen = new Map();
  return [
    ...general,
    ...own.filter(({ code }) => seen.set(code, (seen.get(code) ?? 0) + 1).get(code) <= WARNINGS_OF_A_KIND),
  ];
}

export async function evaluationPage(page, id) {
  const { job, fit, dataset, trail } = await withFit(id, page.signal);
  const name = `Policies for ${studyName(fit)}`;
  const top = heading(name, ...trail);
  const evaluation = await succeeded(job, name, top, page);
  if (!evaluation) return;
  const { results, population } = evaluation;
  const among = population && (population.dataset_id ? " in the target population" : ` among the ${population}`);
  page.show(
    top,
    aside(
      `The outcome is ${outcomeName(fit)}`,
      among,
      evaluation.cost != null && ", with costs",
      `; ${direction(fit)}. `,
      `The baseline for each change: ${policyName(evaluation.baseline_policy)}. Every figure assumes that the covariates hold every confounder.`,
    ),
    warnings(allWarnings(evaluation)),
    el(
      "div",
      { class: "pair" },
      curve(evaluation),
      resultsTable(
        "Policies",
        "Policy",
        results.map((result) => [[nameOf(result), flags(result)], result]),
      ),
    ),
    jobActions(evaluation, name),
    evaluation.by != null &&
      section(`By ${quoted(evaluation.by)}`, forEachPolicy(evaluation, "Subgroups under", subgroups)),
    fit.over_time && section("Over time", forEachPolicy(evaluation, "Periods under", course)),
    hiddenConfounding(
      evaluation.sensitivity,
      results.map((result) => [nameOf(result), result]),
    ),
    card("Ask another question", curveForm(fit, dataset, evaluation)),
    jobRequest(evaluation),
  );
}
