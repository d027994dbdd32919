import { get, pathOf } from "../api.js";
import { aside, card, el, pair, section, small } from "../dom.js";
import { learningForm } from "../forms/learning.js";
import { percent, unitsOf } from "../numbers.js";
import { heading, mendIn } from "../parts.js";
import { forestPlot } from "../plots/forest.js";
import { QUESTIONS } from "../questions.js";
import { requestOf } from "../requests.js";
import { jobRequest } from "../snippets.js";
import { looksLikeId } from "../study.js";
import { constraintSections, frontierSection } from "./constraints.js";
import { armShares, baselineOf, hiddenConfounding, intervalNote, otherOutcomes, resultsTable } from "./estimates.js";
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
import { inUse } from "./policy.js";
import { ruleInWords } from "./rule.js";

const performances = ({ held_out: heldOut, in_sample: inSample }) =>
  [
    ["On held-out rows", heldOut],
    ["On the rows it learned from", inSample],
  ].filter(([, found]) => found);

function gains({ result, level }, outcome) {
  const { held_out: heldOut, in_sample: inSample } = result;
  const units = unitsOf(outcome);
  const plotted = [
    { label: `Against ${baselineOf(result)}`, interval: (heldOut ?? inSample).difference },
    { label: "Against one multiplier for all that treats as many", interval: heldOut?.versus_uniform },
  ];
  const plot = forestPlot({
    title: heldOut ? "What the policy changes, on held-out rows" : "What the policy changes, at best",
    unit: units.change,
    rows: plotted.filter((row) => row.interval),
    caption: heldOut ? `Bars are ${percent(level)} intervals. The dashed line is no change.` : "No rows were held out.",
  });
  const rows = performances(result).map(([label, found]) => [
    [label, found === inSample && small("optimistic")],
    found,
  ]);
  const isOfOthers = result.warnings.some(({ code }) => code === "held_out_of_other_policies");
  const advice = isOfOthers ? "Do not quote the held-out figures for this rule." : "Quote the held-out figures.";
  const note = aside(`The outcome is ${outcome.phrase}. `, heldOut && `${intervalNote(level)} ${advice}`);
  return pair(plot, el("div", {}, resultsTable("Performance", "Valued", rows, units), note));
}

export async function optimizationPage(page, id) {
  const { signal } = page;
  const asked = await get(pathOf(id), { signal });
  const study = await loadStudy(asked.fit_id, signal);
  const { fit, table } = study;
  const top = heading(QUESTIONS.learn.title, ...study.trail);
  const optimization = await finished(asked, top, page);
  const form = learningForm(study, requestOf(optimization), true);
  const bottom = [card("Change and run again", form), jobRequest(optimization)];
  const { result } = optimization;
  if (!result) return page.show(top, whyItEnded(optimization, mendIn(form)), jobActions(optimization), bottom);

  const [finding, rule] = await Promise.all([
    findingOf(optimization, signal),
    result.feasible && get(`${pathOf(id)}/rule`, { signal }),
  ]);
  const units = unitsOf(finding.outcome);
  const idColumn = table.columns.find((column) => looksLikeId(column, table))?.name;
  const use = result.policy_id && (await inUse(result.policy_id, { idColumn, search: optimization, signal }));
  page.show(
    top,
    findingBox(finding),
    assumptions(fit),
    resultWarnings(result.warnings, fit, mendIn(form)),
    result.feasible && [
      gains(optimization, finding.outcome),
      section("The rule", ruleInWords(rule, result.policy, table)),
    ],
    jobActions(optimization, againButton(form)),
    armShares("Valued", performances(result)),
    otherOutcomes("Valued", performances(result).slice(0, 1), study),
    constraintSections(optimization, study),
    frontierSection(optimization, study, units),
    result.held_out && hiddenConfounding(optimization.sensitivity, [["Learned", result.held_out]], units.change),
    use,
    bottom,
  );
}
