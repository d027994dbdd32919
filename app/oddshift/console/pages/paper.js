// The parts of a result that go into a paper: its figures, its methods paragraph and its rows.

import { get, kindOf, pathOf, send } from "../api.js";
import { actions, aside, el, fill, save, table } from "../dom.js";
import { action, foldedLater, warnings } from "../parts.js";

const FORMATS = ["pdf", "png", "svg"];
const ROWS = {
  ev: ["influence", "Save the influence values", "Each person's score under each policy. Their mean is the value."],
  eff: ["rows", "Save each row's effect", "As predicted by a model that never saw that row."],
};

/** Saves one of a job's files, and gives the warnings that came with it. */
export async function savePart(job, part, query) {
  const response = await send("GET", `${pathOf(job.id)}/${part}`, { query });
  save(await response.blob(), `${job.id}-${part.split("/").at(-1)}.${query.format}`);
  return JSON.parse(response.headers.get("Oddshift-Warning-Details") ?? "[]");
}

function figures(job, items) {
  const button = ({ name, description }, format) =>
    action(format.toUpperCase(), () => savePart(job, `figures/${name}`, { format }), {
      class: "link",
      "aria-label": `Save as ${format.toUpperCase()}: ${description}`,
    });
  const rows = items.map((item) => [item.description, FORMATS.map((format) => [button(item, format), " "])]);
  return rows.length > 0 && table("Figures", ["Figure", "Save as"], rows, "narrow");
}

function rowsOf(job) {
  if (!(kindOf(job.id) in ROWS)) return null;
  const [[part, label, about], notes] = [ROWS[kindOf(job.id)], el("div")];
  const download = async () =>
    fill(notes, warnings(await savePart(job, part, { format: "csv" }), null, "About the file"));
  return [actions(action(label, download), aside(about)), notes];
}

export const forAPaper = (job) =>
  foldedLater("For a paper", async () => {
    const [{ items }, response] = await Promise.all([
      get(`${pathOf(job.id)}/figures`),
      send("GET", `${pathOf(job.id)}/methods`),
    ]);
    const methods = await response.text();
    const saveMethods = () => save(new Blob([methods], { type: "text/plain" }), `${job.id}-methods.txt`);
    return [
      figures(job, items),
      el("h3", {}, "Methods"),
      methods.split("\n").map((line) => line && el("p", {}, line)),
      actions(action("Save the methods", saveMethods)),
      rowsOf(job),
    ];
  });
