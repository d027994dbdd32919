// A file, and how to read it.

import { pathOf } from "../api.js";
import { folded, row } from "../dom.js";
import { choice, typed } from "../fields.js";
import { RequestForm } from "../form.js";
import { TEXT, TEXTS, WHOLE } from "../formats.js";
import { quoted } from "../numbers.js";
import { fileField, sentFiles } from "./file.js";

const FORMATS =
  "CSV, Excel, Parquet, Stata, SPSS, SAS or R, with a row for each person, or for each person and period.";
const DETECT = { blank: "Detect" };

function sheetField({ reading, options }, when) {
  if (!reading?.other_sheets.length) return typed("/sheet", TEXT, { hint: "Its name or its number", when });
  const choices = [...new Set([reading.sheet, ...reading.other_sheets, options.sheet ?? reading.sheet])];
  return choice("/sheet", { ...DETECT, choices, when });
}

/** `earlier` is a dataset whose file is to be read again. */
export function readingFields(earlier = {}, when = () => true) {
  return row(
    sheetField(earlier, when),
    typed("/header_row", WHOLE, { hint: "From 1, or 0 if there is none", when }),
    typed("/separator", TEXT, { hint: "Such as ; or tab", when }),
    choice("/decimal", { ...DETECT, when }),
    typed("/encoding", TEXT, { hint: "Such as cp1252", when }),
    choice("/date_order", { ...DETECT, when }),
    choice("/detection_limits", { blank: "Is text", when }),
    typed("/also_missing", TEXTS, { hint: "Beside NA and the like, in every column", when }),
    typed("/column_missing", TEXTS, { hint: "Such as pain=99, age=-1", when }),
    typed("/missing", TEXTS, { hint: "In place of NA and the like", when }),
    typed("/text_columns", TEXTS, { when }),
  );
}

const sending = (file) => ({
  name: "upload",
  busy: "Uploading and reading…",
  submit: async (options) => pathOf((await file.upload(options)).id),
});

export function uploadForm() {
  const file = fileField("Drop a table here, or choose one", { hint: FORMATS });
  const layout = [file, folded("How to read it", readingFields())];
  // The next file is another, which these options would misread.
  return new RequestForm({ ...sending(file), request: {}, layout, action: "Upload", isForOnce: true });
}

export function readAgainForm(dataset) {
  const kept = sentFiles.get(dataset.id);
  const hint =
    !kept && `The server does not keep files as they were sent, so choose ${quoted(dataset.name ?? "it")} again.`;
  const file = fileField("The file", { file: kept, hint });
  const request = Object.fromEntries(Object.entries(dataset.options).filter(([, value]) => value != null));
  const layout = [file, readingFields(dataset)];
  return new RequestForm({ ...sending(file), request, layout, action: "Read again", isOfResult: true });
}
