// Deleting, after a question that names and counts what goes.

import { kindOf, listOf, pathOf, send } from "../api.js";
import { actions, el, modal, small } from "../dom.js";
import { count, counted, inProse, moment } from "../numbers.js";
import { action } from "../parts.js";
import { described, titleOf } from "./describe.js";

const MOST_NAMED = 8;
const NOUNS = {
  fit: ["fit"],
  ev: ["evaluation"],
  eff: ["study of who benefits", "studies of who benefits"],
  opt: ["learned policy", "learned policies"],
  aud: ["audit"],
  sco: ["set of stored scores", "sets of stored scores"],
};

export async function resultsOf(fitId, signal) {
  const lists = ["evaluations", "effects", "optimizations", "audits"].map((collection) =>
    listOf(collection, { fit_id: fitId }, signal),
  );
  return (await Promise.all(lists)).flat();
}

async function dependentsOf(id) {
  if (kindOf(id) === "fit") return resultsOf(id);
  if (kindOf(id) === "pol") return listOf("audits", { policy_id: id });
  if (kindOf(id) !== "ds") return [];
  const [fits, audits] = await Promise.all([listOf("fits", { dataset_id: id }), listOf("audits", {})]);
  const results = (await Promise.all(fits.map((fit) => resultsOf(fit.id)))).flat();
  const ofOtherFits = audits.filter((audit) => audit.dataset_id === id && !fits.some((fit) => fit.id === audit.fit_id));
  return [...fits, ...results, ...ofOtherFits];
}

/** The console has no page for these, but a program may have made them. */
async function scoringsAmong(doomed) {
  const scorings = await listOf("scorings", {});
  if (!scorings.length) return [];
  const ids = new Set(doomed.map(({ id }) => id));
  for (const policy of await listOf("policies", {})) if (ids.has(policy.fit_id)) ids.add(policy.id);
  return scorings.filter((each) => [each.dataset_id, each.fit_id, each.policy_id].some((id) => ids.has(id)));
}

/** The item as a list shows it, which takes its siblings. */
async function amongSiblings(item) {
  const siblings = await listOf(
    pathOf(item.id).split("/")[0],
    item.fit_id ? { fit_id: item.fit_id } : { dataset_id: item.dataset_id },
  );
  return described(siblings).find(({ id }) => id === item.id) ?? described([item])[0];
}

function whatElseGoes(dependents, scorings) {
  const all = [...dependents, ...scorings];
  if (!all.length) return null;
  const counts = Object.entries(NOUNS).flatMap(([kind, nouns]) => {
    const many = all.filter(({ id }) => kindOf(id) === kind).length;
    return many ? [counted(many, ...nouns)] : [];
  });
  const named = described(dependents).slice(0, MOST_NAMED);
  const more = dependents.length - named.length;
  return [
    el("p", {}, `This also deletes ${inProse(counts)}:`),
    el(
      "ul",
      {},
      named.map(({ title, detail }) => el("li", {}, title, " ", small(detail))),
      more > 0 && el("li", {}, `${count(more)} more`),
    ),
  ];
}

export function deleteButton(item, deleted, style = "danger") {
  async function run() {
    const [{ title, detail }, dependents] = await Promise.all([amongSiblings(item), dependentsOf(item.id)]);
    const scorings = await scoringsAmong([item, ...dependents]);
    const question = (close) => [
      el("p", {}, el("b", {}, title), el("br"), small(`${detail} · made ${moment(item.created_at)}`)),
      whatElseGoes(dependents, scorings),
      el("p", {}, "It cannot be undone."),
      actions(
        el("button", { onclick: () => close("") }, "Keep"),
        el("button", { class: "danger", onclick: () => close("delete") }, "Delete"),
      ),
    ];
    if (!(await modal("Delete this?", question))) return;
    await send("DELETE", pathOf(item.id), { query: { cascade: true } });
    await deleted();
  }
  return action("Delete", run, { class: style, "aria-label": `Delete ${titleOf(item)}` });
}

/** For deleting what the page shows. */
export const goUp = (item) => () => {
  const parent = item.fit_id ?? item.dataset_id;
  location.replace(`#/${parent ? pathOf(parent) : ""}`);
};
