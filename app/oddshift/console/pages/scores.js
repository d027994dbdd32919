// Scores are not stored, so this page works them out again from its address.

import { get, pathOf, send } from "../api.js";
import { actions, aside, card, facts, save, table } from "../dom.js";
import { SCORE_OPTIONS, scoreAgainForm, scoresOrNull } from "../forms/scoring.js";
import { count, counted, number, percent, quoted } from "../numbers.js";
import { action, heading, warnings } from "../parts.js";
import { scoreRequest } from "../snippets.js";
import { tableName } from "../study.js";
import { assumptions } from "./job.js";
import { learnedBy } from "./policy.js";

const SHOWN_ROWS = 100;
const FILES = { xlsx: "Save for Excel", csv: "Save as CSV", parquet: "Save as Parquet" };
const BY_ORDER =
  "Each decision is drawn with the policy's chance, from the seed and the row's place in the file. Put the rows in " +
  "another order, or add some, and some people's decisions change. So save this list, and act on the saved one.";
const BY_ID =
  "Each decision is drawn with the policy's chance, from the seed and the person's id, so it is the same in any file. " +
  "Keep the seed and the share held out: an audit needs them.";
const ON_AVERAGE =
  "A budget or a fairness rule holds on average, for people like the study's. Check the counts above against yours.";
const COLUMNS =
  "In the files, “propensity” is the chance of treatment now, “probability” is the chance under the policy, and “treat” " +
  "or “arm” is the decision.";
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

function totals(scores) {
  const drawn = scores.arm ?? scores.treat?.filter(Boolean).map(() => null) ?? [];
  const ofArms = Object.keys(scores.probabilities ?? {}).map((arm) => [
    `Drawn for ${quoted(arm)}`,
    scores.arm && count(drawn.filter((each) => each === arm).length),
  ]);
  return facts([
    ["People", count(scores.probability.length)],
    ["Chance of treatment now", scores.propensity.length ? percent(mean(scores.propensity)) : null],
    ["Under the policy", percent(mean(scores.probability))],
    ["Drawn for treatment", scores.treat && !scores.arm ? count(drawn.length) : null],
    ...ofArms,
    ["Held out", scores.held_out && count(scores.held_out.filter(Boolean).length)],
  ]);
}

function decision({ held_out: heldOut, arm, treat }, row) {
  if (heldOut?.[row]) return "held out";
  return arm?.[row] ?? (treat[row] ? "treat" : "do not treat");
}

function preview(scores) {
  const byArm = Object.entries(scores.probabilities ?? {}).map(([arm, chances]) => [
    `Chance of ${quoted(arm)}`,
    chances,
    percent,
  ]);
  const columns = [
    ["Id", scores.id, String],
    ["Decision", scores.treat?.map((_, row) => decision(scores, row)), String],
    ["Chance now", scores.propensity, percent],
    ["Odds ×", scores.odds_ratio, (ratio) => number(ratio, 3)],
    ["Chance under the policy", scores.probability, percent],
    ...byArm,
  ].filter(([, cells]) => cells?.some((cell) => cell != null));
  const cellsOf = (row) => columns.map(([, cells, write]) => (cells[row] == null ? "" : write(cells[row])));
  const rows = scores.probability.slice(0, SHOWN_ROWS).map((_, row) => [row, ...cellsOf(row)]);
  return [
    table("Scores", ["Row, from 0", ...columns.map(([name]) => name)], rows, "figures tall"),
    scores.probability.length > SHOWN_ROWS && aside(`These are the first ${SHOWN_ROWS} rows. The file has them all.`),
  ];
}

function aboutTheFiles(scores, body) {
  const escaped = scores?.ids_escaped_in_csv;
  const ofIds =
    `A spreadsheet could take ${counted(escaped ?? 0, "id")} for formulas, so the CSV file puts an apostrophe before them. ` +
    "The Excel and Parquet files keep them as they are.";
  const ofDraws =
    body.seed === undefined
      ? "There is no seed, so the files have each person's chance, and no decision."
      : body.draw
        ? BY_ID
        : BY_ORDER;
  const messages = [ofDraws, ON_AVERAGE, COLUMNS, escaped && ofIds].filter(Boolean);
  return warnings(
    messages.map((message) => ({ message })),
    null,
    "About the files",
  );
}

export async function scoresPage({ show, signal, query }, policyId, datasetId) {
  const [policy, dataset] = await Promise.all([policyId, datasetId].map((id) => get(pathOf(id), { signal })));
  const body = { dataset_id: datasetId };
  for (const name of SCORE_OPTIONS.filter((option) => query.has(option))) {
    body[name] = ["seed", "holdout"].includes(name) ? Number(query.get(name)) : query.get(name);
  }
  const [scores, fit] = await Promise.all([
    scoresOrNull(policyId, body, signal),
    policy.fit_id && get(pathOf(policy.fit_id), { signal }),
  ]);
  const download = (format) => async () => {
    const file = await send("POST", `${pathOf(policyId)}/scores`, { body, query: { format } });
    save(await file.blob(), `scores.${format}`);
  };
  show(
    heading(`Scores for ${tableName(dataset)}`, [learnedBy(policy) ?? policyId, "The policy"]),
    scores ? totals(scores) : aside("There are too many rows to show, or to check for warnings, here."),
    fit && assumptions(fit),
    warnings([...dataset.warnings, ...(scores?.warnings ?? [])]),
    aboutTheFiles(scores, body),
    actions(Object.entries(FILES).map(([format, label]) => action(label, download(format)))),
    scores && preview(scores),
    card("Change and run again", scoreAgainForm(policyId, dataset, body)),
    scoreRequest(policyId, body),
  );
}
