// The people who were scored, and how they were drawn.

import { pathOf, post, send } from "../api.js";
import { folded, row } from "../dom.js";
import { choice, typed } from "../fields.js";
import { RequestForm } from "../form.js";
import { SHARE, TEXT, WHOLE } from "../formats.js";
import { fileField } from "./file.js";
import { holdoutField } from "./scoring.js";
import { readingFields } from "./upload.js";

const AS_SCORED = "As when they were scored";

const drawFields = () => [
  row(
    typed("/id_column", TEXT, { label: "Their ids", need: "Name the column of ids.", hint: AS_SCORED }),
    typed("/seed", WHOLE, { label: "Their seed", need: "Give the seed that they were scored with.", hint: AS_SCORED }),
    holdoutField({ label: "Share that was held out", hint: AS_SCORED }),
  ),
  folded(
    "More about the audit",
    row(
      typed("/planned_people", WHOLE, { hint: "Optional. Keep it the same at every look" }),
      typed("/level", SHARE, { label: "Confidence of the audit", usual: 0.95 }),
      choice("/labelled", { label: "Where a value could be either, it is", blank: "Detect" }),
    ),
  ),
];

const submitted = async (body) => pathOf((await post("audits", { body })).id);

/** A table that cannot be audited is not kept. */
export function auditForm(policyId, idColumn) {
  const file = fileField("Drop the people who were scored here, or choose a file", {
    hint: "It needs their ids and covariates, the treatment that they got, and the outcome.",
    covers: ["/dataset_id"],
  });
  async function submit({ id_column, seed, holdout, planned_people, level, labelled, ...reading }) {
    const dataset = await file.upload(reading);
    const asked = { id_column, seed, holdout, planned_people, level, labelled };
    return submitted({ policy_id: policyId, dataset_id: dataset.id, ...asked }).catch(async (problem) => {
      await send("DELETE", pathOf(dataset.id));
      throw Object.assign(problem, { fallback: file });
    });
  }
  const layout = [file, drawFields(), folded("How to read their file", readingFields())];
  const request = { id_column: idColumn };
  return new RequestForm({ name: "audit", request, layout, submit, action: "Audit", busy: "Uploading and checking…" });
}

export const auditAgainForm = (request) =>
  new RequestForm({
    name: "audit",
    request,
    layout: drawFields(),
    submit: submitted,
    action: "Audit",
    isOfResult: true,
  });
