import { chart } from "../chart.js";
import { aside, card, el, section, small, table } from "../dom.js";
import { between, direction, estimate, number, outcomeName, quoted, rounded, studyName } from "../format.js";
import { scoringForm } from "../forms/scoring.js";
import { failure, flags, heading, jobActions, succeeded, warnings } from "../parts.js";
import { jobRequest } from "../snippets.js";
import { withFit } from "./fit.js";
import { hiddenConfounding, resultsTable } from "./results.js";
import { rule } from "./rule.js";

function constraintName(asked) {
  if (asked.type === "budget") return asked.cost == null ? "Share treated" : "Mean cost";
  if (asked.type === "quantile") return `Share doing worse than ${number(asked.threshold)}`;
  return `Gap by ${[asked.column].flat().map(quoted).join(" and ")}${asked.type === "equal_opportunity" ? ", among the treated" : ""}`;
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

function constraints({ constraints: asked, result }) {
  const rows = result.constraints.map((found, index) => [
    constraintName(asked[index]),
    number(found.bound, 3),
    number(found.current, 3),
    [
      number(Number(found.in_sample.toFixed(8)), 3),
      found.certified != null && small(`on new people, up to ${number(found.certified, 3)}`),
    ],
    estimate(found.held_out),
  ]);
  const headings = ["Measure", "Bound", "Now", result.feasible ? "Policy" : "Nearest", "Held-out"];
  return rows.length > 0 && section("Constraints", table("Constraints", headings, rows, "figures"));
}

function frontier({ result, sweep, constraints: asked, holdout }) {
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
    aside(constraintName(swept), missed.length > 0 && `. No policy was found at ${missed.join(", ")}.`),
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
      "Quote the held-out figures. They assume that the covariates hold every confounder.",
    ),
    !result.feasible && failure({ message: "No policy was found that meets the constraints." }),
    warnings(result.warnings),
    result.feasible &&
      el("div", { class: "pair" }, performance(result), section("The rule", rule(result.policy, dataset))),
    jobActions(optimization, name),
    constraints(optimization),
    frontier(optimization),
    result.held_out && hiddenConfounding(optimization.sensitivity, [["Learned", result.held_out]]),
    result.policy_id && card("Score new people", scoringForm(result.policy_id)),
    jobRequest(optimization),
  );
}
