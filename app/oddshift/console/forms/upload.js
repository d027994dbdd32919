import { pathOf, upload } from "../api.js";
import { el, folded, row } from "../dom.js";
import { faultIn, fileField, numberField, required, selectField, textField } from "../fields.js";
import { acceptDrops, form } from "../form.js";
import { quoted } from "../format.js";

const LISTS = ["missing", "also_missing", "column_missing", "text_columns"];

/** Items are parted by commas or, where there is a semicolon, by semicolons, so that one may be -99,9. */
function listOf(field) {
  const text = field.value();
  if (text === undefined) return undefined;
  const hasSemicolon = text.includes(";");
  const doubtful = !hasSemicolon && text.match(/(?:^|[\s,=])(-?\d+,\d+)/);
  if (doubtful) {
    const [one, two] = [`${doubtful[1]};`, doubtful[1].replace(",", ", ")].map(quoted);
    throw faultIn(field, `${quoted(doubtful[1])} could be one number or two. Write ${one} for one, or ${two} for two.`);
  }
  const items = text.split(hasSemicolon ? ";" : ",").map((item) => item.trim());
  return items.some(Boolean) ? items.filter(Boolean) : [""];
}

/** The fields for a file and for how to read it, with a function that uploads it. */
export function fileChooser(label, hint) {
  const file = fileField(label, { hint });
  const detected = { blank: "Detect" };
  const options = {
    separator: textField("Separator", { hint: "Such as ; or tab" }),
    decimal: selectField(
      "Decimal mark",
      [
        [".", "Point"],
        [",", "Comma"],
      ],
      detected,
    ),
    encoding: textField("Encoding", { hint: "Such as cp1252" }),
    header_row: numberField("Row of names", { hint: "From 1; 0 if there is none" }),
    sheet: textField("Sheet"),
    date_order: selectField(
      "Dates",
      [
        ["dmy", "Day first"],
        ["mdy", "Month first"],
      ],
      detected,
    ),
    detection_limits: selectField(
      "A value such as <5",
      [
        ["limit", "Is 5"],
        ["half", "Is 5 / 2"],
        ["sqrt2", "Is 5 / √2"],
      ],
      { blank: "Is text" },
    ),
    missing: textField("Marks of a missing value", { hint: "In place of NA and the like. Separated by commas" }),
    also_missing: textField("More such marks", { hint: "Beside NA and the like. Separated by commas" }),
    column_missing: textField("Marks for one column", { hint: "Such as pain=99, age=-1" }),
    text_columns: textField("Columns to keep as text", { hint: "Separated by commas" }),
  };
  for (const [name, field] of Object.entries(options)) field.pointers = [`/${name}`];
  const zone = acceptDrops(el("div", { class: "drop" }, file), file.control);

  async function send() {
    const chosen = Object.fromEntries(Object.entries(options).map(([name, field]) => [name, field.value()]));
    const lists = Object.fromEntries(LISTS.map((name) => [name, listOf(options[name])]));
    return upload(required(file, "Choose a file."), { ...chosen, ...lists }).catch((problem) => {
      throw problem.errors?.length ? problem : Object.assign(problem, { node: file });
    });
  }
  return { file, send, nodes: [zone, folded("How to read it", row(Object.values(options)))] };
}

export function uploadForm() {
  const formats =
    "CSV, Excel, Parquet, Stata, SPSS, SAS or R, with a row for each person or for each person and period.";
  const { file, send, nodes } = fileChooser("Drop a table here, or choose one", formats);
  const node = form("Upload", "Uploading and reading…", async () => pathOf((await send()).id), nodes);
  file.addEventListener("change", () => file.value() && node.requestSubmit());
  return node;
}
