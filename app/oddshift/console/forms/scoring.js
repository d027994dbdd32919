// The people to whom a policy is applied.

import { pathOf, post, queryOf, send } from "../api.js";
import { folded, row } from "../dom.js";
import { choice, typed } from "../fields.js";
import { RequestForm } from "../form.js";
import { TEXT, WHOLE } from "../formats.js";
import { fileField } from "./file.js";
import { readingFields } from "./upload.js";

export const SCORE_OPTIONS = ["id_column", "seed", "labelled"];
const ID_HINT = "It is copied beside the scores";
const seedField = () => typed("/seed", WHOLE, { hint: "It draws who is treated. Leave it blank for chances alone" });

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
  async function submit({ id_column, seed, labelled, ...reading }) {
    const dataset = await file.upload(reading);
    const body = { dataset_id: dataset.id, id_column, seed, labelled };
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
      row(typed("/id_column", TEXT, { hint: `Optional. ${ID_HINT}` }), seedField()),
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
  const layout = row(id, seedField(), choice("/labelled", { blank: "Detect" }));
  return new RequestForm({ name: "score", request, layout, submit, action: "Score", isOfResult: true });
}
