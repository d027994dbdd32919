import { kindOf, listOf, queryOf } from "../api.js";
import { aside, card, el, fill, folded, pair, section, small } from "../dom.js";
import { exampleCard } from "../example.js";
import { importForm } from "../forms/exporting.js";
import { uploadForm } from "../forms/upload.js";
import { QUESTIONS } from "../questions.js";
import { requestOf } from "../requests.js";
import { described } from "../work/describe.js";
import { workTable } from "../work/list.js";

const COLLECTIONS = ["datasets", "fits", "evaluations", "optimizations", "effects", "audits", "policies"];
const KINDS = {
  ds: "table",
  fit: "fit",
  ev: "evaluation",
  opt: "learned policy",
  eff: "effects",
  aud: "audit",
  pol: "policy",
};
const parentOf = (item) => item.fit_id ?? item.dataset_id;

/** Each table, then each of its fits with its results. An item's `text` is all that it can be found by. */
async function earlierWork(signal) {
  const all = (await Promise.all(COLLECTIONS.map((name) => listOf(name, {}, signal)))).flat();
  // A learned policy is listed as the search that made it.
  const items = described(all.filter((item) => kindOf(item.id) !== "pol" || item.imported));
  const children = new Map();
  for (const item of items) children.set(parentOf(item), [...(children.get(parentOf(item)) ?? []), item]);
  function under(parent) {
    return (children.get(parent?.id) ?? []).flatMap((item) => {
      const asked = parent ? Object.values(requestOf(item)) : [];
      const own = `${KINDS[kindOf(item.id)]} ${item.id} ${item.status ?? ""} ${item.detail.replace(/without “.*?”( ·|$)/, "")}`;
      const inherited = `${parent?.inherited ?? ""} ${item.title} ${JSON.stringify(asked)}`;
      const found = { ...item, parent, inherited, text: `${own} ${inherited}`.toLowerCase() };
      return [found, ...under(found)];
    });
  }
  return under(undefined);
}

/** With whatever they come from, which says where they are. */
function matching(items, search) {
  const words = search.toLowerCase().split(/\s+/);
  const shown = new Set();
  for (const item of items.filter(({ text }) => words.every((word) => text.includes(word)))) {
    for (let each = item; each; each = each.parent) shown.add(each.id);
  }
  return items.filter(({ id }) => shown.has(id));
}

function searchableList(first, { query, signal }) {
  let items = first;
  const search = el("input", { id: "find", type: "search", value: query.get("find"), autocomplete: "off" });
  const list = el("div");
  async function reload() {
    items = await earlierWork(signal);
    draw();
    search.focus();
  }
  function draw() {
    const found = matching(items, search.value);
    fill(list, found.length ? workTable("Earlier work", found, reload, true) : aside("Nothing was found."));
  }
  search.addEventListener("input", () => {
    // In the address, it comes back with Back.
    history.replaceState(null, "", `#/${queryOf({ find: search.value || null })}`);
    draw();
  });
  draw();
  const label = el("label", { for: "find" }, "Find");
  return [el("div", { class: "field" }, label, search, small("By file, column, kind, status or id")), list];
}

export async function homePage(page) {
  const items = await earlierWork(page.signal);
  page.show(
    el("h1", { tabindex: -1 }, "What would another policy achieve?"),
    el("p", {}, "Bring records of who was treated and how they fared. Then ask:"),
    el(
      "ul",
      {},
      Object.values(QUESTIONS).map(({ title }) => el("li", {}, title)),
    ),
    pair(card("Start from a table", uploadForm()), exampleCard()),
    folded("Import a policy", importForm()),
    section(
      "Earlier work",
      items.length ? searchableList(items, page) : aside("Nothing yet. What you make is listed here."),
    ),
  );
}
