import { get, pathOf } from "../api.js";
import { aside, card, el, facts, folded, section, small, table } from "../dom.js";
import { EXAMPLE_ROLES } from "../example.js";
import { count, number, quoted } from "../format.js";
import { studyForm } from "../forms/study.js";
import { deleteButton, goTo, heading, warnings } from "../parts.js";
import { uploadRequest } from "../snippets.js";

const [SHOWN_ROWS, SHOWN_COLUMNS, SHOWN_LEVELS] = [10, 100, 6];
const [PAGES, PAGE_ROWS] = [12, 250];

function contents(column) {
  if (column.levels) {
    const more = column.distinct - SHOWN_LEVELS;
    const shown = column.levels.slice(0, SHOWN_LEVELS).map(quoted).join(", ");
    return [shown + (more > 0 ? ` and ${count(more)} more` : ""), column.ordered && small("in this order")];
  }
  if (column.type !== "number" || column.minimum == null) return "";
  return [`${number(column.minimum, 6)} to ${number(column.maximum, 6)}`, column.unit && small(`unit: ${column.unit}`)];
}

function missing(column) {
  const taken = Object.entries(column.markers ?? {}).map(([marker, rows]) => `${count(rows)} as ${quoted(marker)}`);
  return [count(column.missing), taken.length > 0 && small(taken.join(", "))];
}

function howRead({ reading, rows, columns }) {
  const mark = (text) => text && (text === "\t" ? "tab" : quoted(text));
  return facts([
    ["Rows", count(rows)],
    ["Columns", count(columns.length)],
    ["Format", [reading.format, reading.compression].filter(Boolean).join(", ")],
    ["Sheet", reading.sheet],
    ["Encoding", reading.encoding],
    ["Separator", mark(reading.separator)],
    ["Decimal mark", mark(reading.decimal)],
    ["Row of names", reading.header_row],
    ["Dates", reading.date_order],
    ["Taken as missing", reading.missing?.map((text) => (text ? quoted(text) : "blanks")).join(", ")],
  ]);
}

function firstRows(dataset, rows) {
  const names = dataset.columns.slice(0, SHOWN_COLUMNS).map(({ name }) => name);
  const cells = rows
    .slice(0, SHOWN_ROWS)
    .map((row, index) => [index + 1, ...names.map((name) => String(row[name] ?? ""))]);
  const cut = dataset.columns.length > SHOWN_COLUMNS && aside(`These are the first ${SHOWN_COLUMNS} columns.`);
  return folded("The first rows, as they were understood", table("First rows", ["Row", ...names], cells), cut);
}

/** From all through the table, which may be sorted, beginning with its first rows. */
async function sampleOf(dataset, signal) {
  const step = Math.max(Math.ceil(dataset.rows / PAGES), PAGE_ROWS);
  const queries = Array.from({ length: Math.ceil(dataset.rows / step) }, (_, page) => ({
    offset: page * step,
    limit: PAGE_ROWS,
  }));
  const pages = await Promise.all(queries.map((query) => get(`${pathOf(dataset.id)}/rows`, { query, signal })));
  return pages.flatMap(({ items }) => items);
}

export async function datasetPage({ show, signal, query }, id) {
  const dataset = await get(pathOf(id), { signal });
  const items = await sampleOf(dataset, signal);
  const columns = dataset.columns.map((column) => [column.name, column.type, missing(column), contents(column)]);
  const name = dataset.name ?? "Unnamed table";
  show(
    heading(name),
    warnings(dataset.warnings),
    el(
      "div",
      { class: "pair" },
      section(
        "How it was read",
        howRead(dataset),
        table("Columns", ["Column", "Type", "Missing", "Holds"], columns, "tall"),
        firstRows(dataset, items),
        aside("If this is not what the file means, upload it again and say how to read it."),
      ),
      card("Choose the roles", studyForm(dataset, items, query.has("example") ? EXAMPLE_ROLES : {})),
    ),
    el("div", { class: "actions" }, deleteButton(id, name, goTo(null))),
    uploadRequest(dataset),
  );
}
