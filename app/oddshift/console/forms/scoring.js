import { pathOf, queryOf, send } from "../api.js";
import { row } from "../dom.js";
import { numberField, textField } from "../fields.js";
import { form } from "../form.js";
import { fileChooser } from "./upload.js";

/** The file is kept as a dataset, which is what gives its scores an address. One that cannot be scored is not kept. */
export function scoringForm(policyId) {
  const chooser = fileChooser("Drop a table of new people here, or choose one", "It needs the fit's covariates.");
  const id = textField("Column of ids", { pointer: "/id_column", hint: "Optional. It is copied beside the scores" });
  const seed = numberField("Seed", { pointer: "/seed", hint: "Optional. It draws who is treated" });
  chooser.file.pointers = ["/dataset_id"];

  async function submit() {
    const options = { id_column: id.value(), seed: seed.value() };
    const dataset = await chooser.send();
    try {
      const trial = { body: { dataset_id: dataset.id, ...options }, query: { format: "csv" } };
      await (await send("POST", `policies/${policyId}/scores`, trial)).body.cancel();
    } catch (problem) {
      await send("DELETE", pathOf(dataset.id));
      throw problem;
    }
    return `policies/${policyId}/scores/${dataset.id}${queryOf(options)}`;
  }
  return form("Score", "Uploading and scoring…", submit, chooser.nodes, row(id, seed));
}
