// Taking a policy out of the server, and bringing one in.

import { pathOf, post, send } from "../api.js";
import { row, save } from "../dom.js";
import { choice, typed } from "../fields.js";
import { RequestForm } from "../form.js";
import { TEXT, WHOLE } from "../formats.js";
import { fileField } from "./file.js";
import { holdoutField } from "./scoring.js";

export async function saveExport(policyId, query) {
  const file = await (await send("GET", `${pathOf(policyId)}/export`, { query })).blob();
  save(file, `${policyId}.${query.format === "sql" ? "sql" : "oddshift"}`);
}

export function sqlForm(policyId, idColumn) {
  const id = typed("/id_column", TEXT, {
    label: "The table's ids",
    hint: "Optional. With it, the query also draws decisions",
  });
  const when = () => id.value !== undefined;
  const layout = [
    row(
      choice("/dialect", { usual: "postgresql" }),
      typed("/table", TEXT, { usual: "people" }),
      typed("/prefix", TEXT, { hint: "Optional. Needed if the table already has a column such as treat" }),
      typed("/propensity_column", TEXT, { hint: "Needed where the policy multiplies chances that were learned" }),
    ),
    row(
      id,
      typed("/seed", WHOLE, { label: "The query's seed", need: "Give a number, such as 1.", when }),
      holdoutField({ label: "Share that it holds out", hint: "Optional", when }),
    ),
  ];
  async function submit(query) {
    await saveExport(policyId, { ...query, format: "sql" });
    return location.hash.slice(2);
  }
  return new RequestForm({
    name: "sql",
    request: { id_column: idColumn, seed: 1 },
    layout,
    submit,
    action: "Save as SQL",
  });
}

export function importForm() {
  const file = fileField("Drop a policy's bundle here, or choose one", { key: "bundle" });
  async function submit() {
    const policy = await post("policies/imports", { file: file.value }).catch((problem) => {
      throw Object.assign(problem, { fallback: file });
    });
    return pathOf(policy.id);
  }
  return new RequestForm({ name: "import", request: {}, layout: file, submit, action: "Import" });
}
