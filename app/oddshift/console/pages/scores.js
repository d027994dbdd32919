// Scores are not stored, so this page works them out again from its address.

import { get, pathOf, post, send } from "../api.js";
import { aside, el, facts, save, table } from "../dom.js";
import { count, number, percent } from "../format.js";
import { action, heading, warnings } from "../parts.js";
import { scoreRequest } from "../snippets.js";

const SHOWN_ROWS = 100;
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

function preview(scores) {
  const byArm = Object.entries(scores.probabilities ?? {}).map(([arm, chances]) => [
    `Chance of ${arm}`,
    chances,
    percent,
  ]);
  const columns = [
    ["Id", scores.id, String],
    ["Chance now", scores.propensity, percent],
    ["Odds ×", scores.odds_ratio, (ratio) => number(ratio, 3)],
    ["Chance under the policy", scores.probability, percent],
    ...byArm,
    ["Drawn", scores.arm ?? scores.treat?.map((isTreated) => (isTreated ? "treat" : "do not treat")), String],
  ].filter(([, cells]) => cells?.some((cell) => cell != null));
  const rows = scores.probability
    .slice(0, SHOWN_ROWS)
    .map((_, row) => [row, ...columns.map(([, cells, write]) => (cells[row] == null ? "" : write(cells[row])))]);
  return [
    facts([
      ["Rows", count(scores.probability.length)],
      ["Treated now", scores.propensity.length ? percent(mean(scores.propensity)) : null],
      ["Treated under the policy", percent(mean(scores.probability))],
    ]),
    warnings(scores.warnings),
    table("Scores", ["Row, from 0", ...columns.map(([name]) => name)], rows, "figures tall"),
    scores.probability.length > SHOWN_ROWS && aside(`These are the first ${SHOWN_ROWS} rows. The file has them all.`),
  ];
}

export async function scoresPage({ show, signal, query }, policyId, datasetId) {
  const [policy, dataset] = await Promise.all([policyId, datasetId].map((id) => get(pathOf(id), { signal })));
  const body = {
    dataset_id: datasetId,
    id_column: query.get("id_column"),
    seed: query.has("seed") ? Number(query.get("seed")) : null,
  };
  const path = `${pathOf(policyId)}/scores`;
  const scores = await post(path, { body, signal }).catch((problem) =>
    problem.code === "too_many_rows" ? null : Promise.reject(problem),
  );
  const download = async () =>
    save(await (await send("POST", path, { body, query: { format: "csv" } })).blob(), "scores.csv");
  const learnedBy = policy.name?.match(/^Learned by (opt_\w+)$/)?.[1];
  show(
    heading(`Scores for ${dataset.name ?? "a table"}`, ...(learnedBy ? [[learnedBy, "Learned policy"]] : [])),
    scores ? preview(scores) : aside("There are too many rows to show, or to check for warnings, here."),
    el("div", { class: "actions" }, action("Save as CSV", download, { class: "primary" })),
    scoreRequest(policyId, body),
  );
}
