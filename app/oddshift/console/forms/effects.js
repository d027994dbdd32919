// What the effect may vary with, and the new people to predict it for.

import { pathOf, post, send } from "../api.js";
import { folded, row } from "../dom.js";
import { choice, ticks, typed } from "../fields.js";
import { RequestForm } from "../form.js";
import { SHARE, TEXT } from "../formats.js";
import { armsOf, columnsHint, draftPlace, hasEveryChance, hasSeveralArms, usableColumns } from "../study.js";
import { choicesOf } from "../words.js";
import { fileField } from "./file.js";
import { readingFields } from "./upload.js";

export function effectsForm({ fit, table }, request, isOfResult) {
  const usable = usableColumns(fit, table, request.modifiers);
  const roles = [fit.treatment, fit.outcome, fit.survival?.time, ...(fit.other_outcomes ?? [])];
  const scores = table.names.filter((name) => table.column(name).type !== "category" && !roles.includes(name));
  const isPossible = ([weighting]) => weighting === "everyone" || (weighting === "overlap" && hasEveryChance(fit));
  const weighting = choice("/weighting", {
    choices: choicesOf("/weighting").filter(isPossible),
    hint: () => weighting.value === "everyone" && "It needs people of every kind on both arms",
  });
  return new RequestForm({
    name: "benefit",
    place: isOfResult ? undefined : draftPlace(fit),
    request: { ...request, fit_id: fit.id },
    layout: [
      row(hasSeveralArms(fit) && choice("/arm", { choices: armsOf(fit).slice(1) }), weighting),
      ticks("/modifiers", usable, { all: () => usable, hint: columnsHint(fit), need: "Tick at least one." }),
      folded(
        "Compare with your own model",
        ticks("/rank_by", scores, { hint: "Columns whose highest values are those whom you would treat first" }),
      ),
      folded("More", row(typed("/level", SHARE, { usual: 0.95 }))),
    ],
    implied: () => ["/arm"],
    submit: async (body) => pathOf((await post("effects", { body })).id),
    action: "Find out",
    isOfResult,
  });
}

/** `predicted` is given the request for the new people's effects. Their table is kept, unless it cannot be used. */
export function predictionForm(predicted) {
  const file = fileField("Drop a table of new people here, or choose one", {
    hint: "It needs the columns that the effect may vary with.",
    covers: ["/dataset_id"],
  });
  async function submit({ id_column, labelled, ...reading }) {
    const dataset = await file.upload(reading);
    await predicted({ dataset_id: dataset.id, id_column, labelled }).catch(async (problem) => {
      await send("DELETE", pathOf(dataset.id));
      throw Object.assign(problem, { fallback: file });
    });
    return location.hash.slice(2);
  }
  const layout = [
    file,
    row(typed("/id_column", TEXT, { hint: "Optional" })),
    folded("How to read it", readingFields(), row(choice("/labelled", { blank: "Detect" }))),
  ];
  return new RequestForm({ name: "predict", request: {}, layout, submit, action: "Predict", busy: "Uploading…" });
}
