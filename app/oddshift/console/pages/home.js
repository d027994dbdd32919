import { get } from "../api.js";
import { aside, card, el, fill, section, small, table } from "../dom.js";
import { exampleCard } from "../example.js";
import { textField } from "../fields.js";
import { count, moment, quoted, studyName } from "../format.js";
import { uploadForm } from "../forms/upload.js";
import { action, deleteButton, link } from "../parts.js";

const KINDS = { datasets: "Table", fits: "Fit", evaluations: "Evaluation", optimizations: "Learned policy" };
const SHOWN = 50;

async function everything(collection, signal) {
  const query = {
    view: "summary",
    order: "newest",
    limit: 1000,
    unfinished: collection === "evaluations" ? true : null,
  };
  const items = [];
  do {
    const page = await get(collection, { query, signal });
    items.push(...page.items.map((item) => ({ ...item, kind: KINDS[collection] })));
    query.after = page.next;
  } while (query.after);
  return items;
}

function detailOf(item) {
  if (item.sha256) return `${count(item.rows)} rows`;
  if (item.dataset_id) return `${item.covariates.length} covariates${item.over_time ? ", over time" : ""}`;
  if (item.policy_class)
    return item.constraints.map(({ type }) => type.replaceAll("_", " ")).join(", ") || "no constraint";
  return `${item.deltas.length + item.policies.length} policies${item.by ? `, by ${quoted(item.by)}` : ""}`;
}

/** Newest first, each with a name and the table that it comes from. */
async function earlierWork(signal) {
  const items = (await Promise.all(Object.keys(KINDS).map((collection) => everything(collection, signal)))).flat();
  const byId = new Map(items.map((item) => [item.id, item]));
  const described = items.map((item) => {
    const fit = item.dataset_id ? item : byId.get(item.fit_id);
    const file = (fit ? byId.get(fit.dataset_id) : item)?.name ?? "Unnamed";
    const [name, detail] = [
      `${item.kind}: ${fit ? studyName(fit) : file}`,
      `${fit ? `${file}, ` : ""}${detailOf(item)}`,
    ];
    return { id: item.id, created: item.created_at, status: item.status ?? "", name, detail };
  });
  return described.sort((a, b) => Date.parse(b.created) - Date.parse(a.created));
}

function workList(items, signal) {
  const [search, list] = [
    textField("Find", { type: "search", hint: "By file, column, kind, status or id" }),
    el("div"),
  ];
  let most = SHOWN;
  async function reload() {
    items = await earlierWork(signal);
    draw();
    search.control.focus();
  }
  async function showMore() {
    most += SHOWN;
    draw();
  }
  function draw() {
    const words = search.control.value.toLowerCase().split(/\s+/);
    const matches = ({ id, name, detail, status }) =>
      words.every((word) => `${id} ${name} ${detail} ${status}`.toLowerCase().includes(word));
    const found = items.filter(matches);
    const rows = found
      .slice(0, most)
      .map(({ id, name, detail, status, created }) => [
        [link(id, name), small(detail)],
        [moment(created), status !== "succeeded" && small(status)],
        deleteButton(id, name, reload, "link"),
      ]);
    const headings = ["What", "When", el("span", { class: "unseen" }, "Actions")];
    fill(
      list,
      rows.length ? table("Earlier work", headings, rows) : aside("Nothing was found."),
      found.length > most && action("Show more", showMore),
    );
  }
  search.addEventListener("input", draw);
  draw();
  return [search, list];
}

export async function homePage({ show, signal }) {
  const items = await earlierWork(signal);
  show(
    el("h1", { tabindex: -1 }, "What would another policy achieve?"),
    el(
      "p",
      {},
      "Bring records of who was treated and how they fared. See what treating more or fewer would do, and learn whom to treat under a budget or a fairness rule.",
    ),
    el("div", { class: "pair" }, card("Start from a table", uploadForm()), exampleCard()),
    section(
      "Earlier work",
      items.length ? workList(items, signal) : aside("Nothing yet. What you make is listed here."),
    ),
  );
}
