import { get, listOf, pathOf, queryOf } from "../api.js";
import { actions, aside, card, el, facts, folded, pair, section, small, table } from "../dom.js";
import { EXAMPLE, isExample } from "../example.js";
import { studyForm } from "../forms/study.js";
import { readAgainForm } from "../forms/upload.js";
import { count, names, number, quoted } from "../numbers.js";
import { heading, mendIn, warnings } from "../parts.js";
import { requestOf } from "../requests.js";
import { uploadRequest } from "../snippets.js";
import { loadTable, looksLikeId, tableName } from "../study.js";
import { valueInWords } from "../words.js";
import { deleteButton, goUp } from "../work/deleting.js";
import { workSection } from "../work/list.js";

const [SHOWN_ROWS, SHOWN_COLUMNS, SHOWN_LEVELS] = [10, 100, 6];
const RANGE_DIGITS = 9;
const UPLOAD_AGAIN = "It came in parts. Upload it again from Python or the command, with other options.";
const LIKE_A_CODE = /^(-9+|99+)$/;

/** The page on which a fit's request can be changed, with the remedy applied. */
export function refitPath(fit, remedy = {}) {
  return pathOf(fit.dataset_id) + queryOf({ from: fit.id, set: remedy.pointer, to: JSON.stringify(remedy.value) });
}

function contents(column) {
  const levels =
    column.levels ?? (column.values?.length <= SHOWN_LEVELS && column.type !== "date" ? column.values : null);
  if (levels) {
    const more = (column.distinct ?? levels.length) - SHOWN_LEVELS;
    const shown = levels.slice(0, SHOWN_LEVELS).map(column.type === "category" ? quoted : String);
    return [shown.join(", ") + (more > 0 ? ` and ${count(more)} more` : ""), column.ordered && small("in this order")];
  }
  if (column.type === "date") return column.ends?.join(" to ");
  if (column.minimum == null) return "";
  const ends = column.ends
    ? column.ends.map((end) => count(BigInt(end)))
    : [column.minimum, column.maximum].map((end) => number(end, RANGE_DIGITS));
  const code = [column.minimum, column.maximum].find((end) => LIKE_A_CODE.test(end));
  return [
    ends.join(" to "),
    column.unit && small(`unit: ${column.unit}`),
    code && small(`If ${code} means “unknown”, read the file again with it as a mark of a missing value.`),
  ];
}

function missing(column) {
  const taken = Object.entries(column.markers ?? {}).map(([marker, rows]) => `${count(rows)} as ${quoted(marker)}`);
  return [count(column.missing), taken.length > 0 && small(taken.join(", "))];
}

function howRead({ reading, rows, columns, parts }) {
  const mark = (text) => text && (text === "\t" ? "tab" : quoted(text));
  return facts([
    ["Rows", count(rows)],
    ["Columns", count(columns.length)],
    ["Format", [reading.format, reading.compression].filter(Boolean).join(", ")],
    ["Parts", parts && count(parts)],
    ["Sheet", reading.sheet],
    ["Other sheets", names(reading.other_sheets, 10)],
    ["Encoding", reading.encoding],
    ["Separator", mark(reading.separator)],
    ["Decimal mark", mark(reading.decimal)],
    ["Row of names", reading.header_row],
    ["Dates", reading.date_order && valueInWords("/date_order", reading.date_order)],
    ["Taken as missing", reading.missing?.map((text) => (text ? quoted(text) : "blanks")).join(", ")],
  ]);
}

function columnsTable(dataset) {
  const meaning = (column) =>
    isExample(dataset) ? EXAMPLE.meanings[column.name] : looksLikeId(column, dataset) && "looks like an id";
  const rows = dataset.columns.map((column) => [
    [column.name, small(meaning(column))],
    column.type,
    missing(column),
    contents(column),
  ]);
  return table("Columns", ["Column", "Type", "Missing", "Holds"], rows, "tall");
}

function firstRows(dataset, rows) {
  const shown = dataset.names.slice(0, SHOWN_COLUMNS);
  const cells = rows.map((row, index) => [index + 1, ...shown.map((name) => String(row[name] ?? ""))]);
  const cut = dataset.columns.length > SHOWN_COLUMNS && aside(`These are the first ${SHOWN_COLUMNS} columns.`);
  return folded("The first rows, as they were understood", table("First rows", ["Row", ...shown], cells), cut);
}

function rolesForm(dataset, earlier) {
  if (earlier) return studyForm(dataset, requestOf(earlier), false);
  const hasExampleRoles = isExample(dataset) && dataset.column(EXAMPLE.roles.treatment);
  return studyForm(dataset, hasExampleRoles ? EXAMPLE.roles : {}, true);
}

export async function datasetPage({ show, signal, query }, id) {
  const [dataset, rows, fits, earlier] = await Promise.all([
    loadTable(id, signal),
    get(`${pathOf(id)}/rows`, { query: { limit: SHOWN_ROWS }, signal }),
    workSection("Fits of this table", () => listOf("fits", { dataset_id: id }, signal)),
    /^fit_\w+$/.test(query.get("from")) && get(pathOf(query.get("from")), { signal }),
  ]);
  const [roles, reading] = [rolesForm(dataset, earlier), readAgainForm(dataset)];
  show(
    heading(tableName(dataset)),
    isExample(dataset) && el("p", {}, EXAMPLE.about),
    warnings(dataset.warnings, dataset.parts ? undefined : mendIn(reading)),
    pair(
      section(
        "How it was read",
        howRead(dataset),
        columnsTable(dataset),
        firstRows(dataset, rows.items),
        folded("Misread? Read it again", dataset.parts ? aside(UPLOAD_AGAIN) : reading),
      ),
      card(earlier ? "Change the fit and run it again" : "Choose the roles", roles),
    ),
    fits,
    actions(deleteButton(dataset, goUp(dataset))),
    uploadRequest(dataset),
  );
  if (query.has("set"))
    roles.apply({ pointer: query.get("set"), value: query.has("to") ? JSON.parse(query.get("to")) : undefined });
  else if (earlier) roles.node.parentNode.scrollIntoView();
}
