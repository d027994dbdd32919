import { get, pathOf } from "../api.js";
import { aside, card, el, facts, folded, section, small, table } from "../dom.js";
import { EXAMPLE_ROLES } from "../example.js";
import { count, number, quoted } from "../format.js";
import { studyForm } from "../forms/study.js";
import { deleteButton, goTo, heading, warnings } from "../parts.js";
import { uploadRequest } from "../snippets.js";

const [SHOWN_ROWS, SHOWN_COLUMNS, SHOWN_LEVELS] = [10, 100, 6];

function contents(column) {
  if (column.levels) {
    const more = column.distinct - SHOWN_LEVELS;
    return column.levels.slice(0, SHOWN_LEVELS).map(quoted).join(", ") + (more > 0 ? ` and ${count(more)} more` : "");
  }
  if (column.type !== "number" || column.minimum == null) return "";
  return [`${number(column.minimum, 6)} to ${number(column.maximum, 6)}`, column.unit && small(`unit: ${column.unit}`)];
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

export async function datasetPage({ show, signal, query }, id) {
  const [dataset, { items }] = await Promise.all([
    get(pathOf(id), { signal }),
    get(`${pathOf(id)}/rows`, { query: { limit: 1000 }, signal }),
  ]);
  const columns = dataset.columns.map((column) => [column.name, column.type, count(column.missing), contents(column)]);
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
