// The people to whom a policy is applied.

import { pathOf, post, queryOf, send } from "../api.js";
import { folded, row } from "../dom.js";
import { choice, typed } from "../fields.js";
import { RequestForm } from "../form.js";
import { SHARE, TEXT, WHOLE } from "../formats.js";
import { fileField } from "./file.js";
import { readingFields } from "./upload.js";

export const SCORE_OPTIONS = ["id_column", "seed", "draw", "holdout", "labelled"];
const ID_HINT = "With it, a person's decision is the same in any file";
export const holdoutField = (options) => typed("/holdout", SHARE, { label: "Share held out", ...options });

/** `id` is the field of the column of ids. Where one is named, people are drawn by it unless the request says not. */
function drawFields(id) {
  const seed = typed("/seed", WHOLE, { hint: "It draws who is treated. Leave it blank for chances alone" });
  const draw = choice("/draw", {
    when: () => id.value !== undefined && seed.value !== undefined,
    from: (request) => request.draw ?? (request.dataset_id && request.id_column ? "by_position" : "by_id"),
    into: (into, value) => (into.draw = value === "by_id" ? value : undefined),
  });
  const hint = "Optional. Such as 10%, who are left to current practice so that the policy can be audited";
  return [row(id, seed, draw), row(holdoutField({ hint, when: () => draw.value === "by_id" }))];
}

const scoresPath = (policyId, datasetId, request) => {
  const options = Object.fromEntries(SCORE_OPTIONS.map((name) => [name, request[name]]));
  return `${pathOf(policyId)}/scores/${datasetId}${queryOf(options)}`;
};

/** JSON scores have a limit, and a table beyond it can still be saved. */
export const scoresOrNull = (policyId, body, signal) =>
  post(`${pathOf(policyId)}/scores`, { body, signal }).catch((problem) =>
    problem.code === "too_many_rows" ? null : Promise.reject(problem),
  );

/** The file is kept as a dataset, which is what gives its scores an address. One that cannot be scored is not kept. */
export function scoringForm(policyId, idColumn) {
  const file = fileField("Drop a table of new people here, or choose one", {
    hint: "It needs the fit's covariates, and whatever else the rule reads.",
    covers: ["/dataset_id"],
  });
  async function submit({ id_column, seed, draw, holdout, labelled, ...reading }) {
    const dataset = await file.upload(reading);
    const body = { dataset_id: dataset.id, id_column, seed, draw, holdout, labelled };
    try {
      await scoresOrNull(policyId, body);
    } catch (problem) {
      await send("DELETE", pathOf(dataset.id));
      throw Object.assign(problem, { fallback: file });
    }
    return scoresPath(policyId, dataset.id, body);
  }
  return new RequestForm({
    name: "score",
    request: { id_column: idColumn, seed: 1 },
    layout: [
      file,
      drawFields(typed("/id_column", TEXT, { hint: `Optional. ${ID_HINT}` })),
      folded("How to read it", readingFields(), row(choice("/labelled", { blank: "Detect" }))),
    ],
    submit,
    action: "Score",
    busy: "Uploading and scoring…",
  });
}

export function scoreAgainForm(policyId, dataset, request) {
  const columns = dataset.columns.map(({ name }) => name);
  async function submit(body) {
    await scoresOrNull(policyId, body);
    return scoresPath(policyId, dataset.id, body);
  }
  const id = choice("/id_column", { choices: columns, blank: "None", hint: ID_HINT });
  const layout = [drawFields(id), row(choice("/labelled", { blank: "Detect" }))];
  return new RequestForm({ name: "score", request, layout, submit, action: "Score", isOfResult: true });
}
