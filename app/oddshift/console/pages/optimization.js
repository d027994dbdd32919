import { chart } from "../chart.js";
import { aside, card, el, section, small, table } from "../dom.js";
import {
  between,
  count,
  direction,
  estimate,
  number,
  outcomeName,
  percent,
  quoted,
  rounded,
  studyName,
} from "../format.js";
import { scoringForm } from "../forms/scoring.js";
import { failure, flags, heading, jobActions, succeeded, warnings } from "../parts.js";
import { jobRequest } from "../snippets.js";
import { withFit } from "./fit.js";
import { hiddenConfounding, resultsTable } from "./results.js";
import { rule } from "./rule.js";

const SPREAD =
  "The spread is the root of the summed squared differences between each group's rate and the overall rate. " +
  "Two groups' rates can differ by up to 1.41 times as much.";
const LARGEST_GAP = "The largest gap is the highest group's rate minus the lowest's.";

function groupsName(asked) {
  const columns = [asked.column].flat().map(quoted).join(" and ");
  return `by ${columns}${asked.type === "equal_opportunity" ? ", among the treated" : ""}`;
}

function constraintName(asked, fit) {
  if (asked.type === "budget") return asked.cost == null ? "Share treated" : "Mean cost";
  if (asked.type === "quantile") {
    return `Share with an outcome ${fit.higher_is_better ? "below" : "above"} ${number(asked.threshold)}`;
  }
  return `${asked.measure === "largest_gap" ? "Largest gap" : "Spread of rates"} ${groupsName(asked)}`;
}

function explanations(asked) {
  const ofGroups = asked.filter((constraint) => constraint.column !== undefined);
  const sentences = ofGroups.map(({ measure }) => (measure === "largest_gap" ? LARGEST_GAP : SPREAD));
  return [...new Set(sentences)].map((sentence) => aside(sentence));
}

function groupRates(asked, { groups, largest_gap: gap }) {
  if (!groups.length) return null;
  const hasArms = Object.keys(groups[0].arms ?? {}).length > 2;
  const rate = (group, when) => [
    percent(group[when]),
    hasArms && Object.entries(group.arms).map(([arm, rates]) => small(`${arm}: ${percent(rates[when])}`)),
  ];
  const rows = groups.map((group) => [group.level, count(group.rows), rate(group, "before"), rate(group, "after")]);
  const name = `Treatment rates ${groupsName(asked)}`;
  const rates = `the highest and lowest rates${hasArms ? " of any one arm" : ""}`;
  return section(
    name,
    table(name, ["Group", "Rows", "Now", "Policy"], rows, "figures"),
    gap != null && aside(`Under the policy, ${rates} are ${(100 * gap).toFixed(1)} percentage points apart.`),
  );
}

/** What may be said of the held-out figures, and of the search's aim. */
function caveats({ result }, fit) {
  const isOfOthers = result.warnings.some(({ code }) => code === "held_out_of_other_policies");
  return [
    !fit.direction_given && "The search assumed that the outcome should be high, and maximised it. ",
    isOfOthers
      ? "Do not quote the held-out figures for this rule: they are those of policies that differ much from it."
      : "Quote the held-out figures. They assume that the covariates hold every confounder.",
  ];
}

function performance({ held_out: heldOut, in_sample: inSample }) {
  const rows = [
    [el("b", {}, "Held-out"), heldOut],
    [["Learning", small("optimistic")], inSample],
  ].filter(([, found]) => found);
  const gain = heldOut?.versus_uniform;
  const against =
    gain && `${rounded(gain.estimate, gain.std_error)} (${between(gain.lower, gain.upper, gain.std_error)})`;
  return section(
    "Against current practice",
    resultsTable("Performance", "Rows", rows),
    gain && el("p", {}, `Against one multiplier for everyone that treats as many, the change is ${against}.`),
  );
}

function constraints({ constraints: asked, result }, fit) {
  const rows = result.constraints.map((found, index) => [
    constraintName(asked[index], fit),
    number(found.bound, 3),
    number(found.current, 3),
    [
      number(Number(found.in_sample.toFixed(8)), 3),
      found.certified != null && small(`on new people, up to ${number(found.certified, 3)}`),
    ],
    estimate(found.held_out),
  ]);
  const headings = ["Measure", "Bound", "Now", result.feasible ? "Policy" : "Nearest", "Held-out"];
  if (!rows.length) return null;
  return [
    section("Constraints", table("Constraints", headings, rows, "figures"), explanations(asked)),
    result.constraints.map((found, index) => groupRates(asked[index], found)),
  ];
}

function frontier({ result, sweep, constraints: asked, holdout }, fit) {
  if (!result.frontier) return null;
  const swept = asked[sweep.constraint];
  const axis = swept.type === "quantile" ? "Threshold" : "Bound";
  const own = { ...result, bound: swept.threshold ?? swept.max };
  const all = [...result.frontier.filter(({ bound }) => bound !== own.bound), own].sort((a, b) => a.bound - b.bound);
  const found = all.filter((point) => point.feasible).map((point) => [point, point.held_out ?? point.in_sample]);
  const points = found.map(([{ bound }, { difference, versus_uniform: gain }]) => ({
    x: bound,
    label: number(bound, 3),
    interval: difference,
    rival: gain && difference.estimate - gain.estimate,
  }));
  const caption = holdout
    ? "The held-out change at each bound. The dotted line is one multiplier for everyone that treats as many."
    : "No rows were held out, so these changes are optimistic.";
  const missed = all.filter((point) => !point.feasible).map(({ bound }) => number(bound, 3));
  return section(
    "Frontier",
    aside(constraintName(swept, fit), missed.length > 0 && `. No policy was found at ${missed.join(", ")}.`),
    points.length > 0 &&
      el(
        "div",
        { class: "pair" },
        chart({ title: "The change at each bound", axis, reference: 0, caption, points }),
        resultsTable(
          "Frontier",
          axis,
          found.map(([point, each]) => [[number(point.bound, 3), point.bound !== own.bound && flags(point)], each]),
        ),
      ),
  );
}

export async function optimizationPage(page, id) {
  const { job, fit, dataset, trail } = await withFit(id, page.signal);
  const name = `Learned policy for ${studyName(fit)}`;
  const top = heading(name, ...trail);
  const optimization = await succeeded(job, name, top, page);
  if (!optimization) return;
  const { result } = optimization;
  page.show(
    top,
    aside(
      `The outcome is ${outcomeName(fit)}`,
      optimization.cost != null && ", with costs",
      `; ${direction(fit)}. `,
      caveats(optimization, fit),
    ),
    !result.feasible && failure({ message: "No policy was found that meets the constraints." }),
    warnings(result.warnings),
    result.feasible &&
      el("div", { class: "pair" }, performance(result), section("The rule", rule(result.policy, dataset))),
    jobActions(optimization, name),
    constraints(optimization, fit),
    frontier(optimization, fit),
    result.held_out && hiddenConfounding(optimization.sensitivity, [["Learned", result.held_out]]),
    result.policy_id && card("Score new people", scoringForm(result.policy_id)),
    jobRequest(optimization),
  );
}
