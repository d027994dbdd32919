// A field that takes one file, chosen or dropped.

import { post } from "../api.js";
import { el } from "../dom.js";
import { faultIn, Field, NOT_SENT } from "../fields.js";
import { count, quoted } from "../numbers.js";

const FOLDER = "is a folder. Choose a file in it or, for a folder of Parquet parts, a zip archive of it.";
const CHANGED = "has been changed or moved since it was chosen. Choose it again.";

// The server keeps no copy of a file as it was sent, so this tab does, in order to read it again.
export const sentFiles = new Map();

function acceptDrops(zone, field, input) {
  const highlight = (isOver) => (event) => {
    event.preventDefault();
    zone.classList.toggle("over", isOver);
  };
  zone.addEventListener("dragover", highlight(true));
  zone.addEventListener("dragleave", highlight(false));
  zone.addEventListener("drop", (event) => {
    highlight(false)(event);
    const { files, items } = event.dataTransfer;
    if (files.length > 1) return field.fail(`${count(files.length)} files were dropped. Drop one at a time.`);
    if (!files.length) return;
    if (items[0].webkitGetAsEntry()?.isDirectory) return field.fail(`${quoted(files[0].name)} ${FOLDER}`);
    input.files = files;
    input.dispatchEvent(new Event("input", { bubbles: true }));
  });
}

/** `file` is one to start with. `upload(options)` sends it, and gives the dataset. */
export function fileField(label, { file, ...options }) {
  const input = el("input", { type: "file" });
  if (file) {
    const transfer = new DataTransfer();
    transfer.items.add(file);
    input.files = transfer.files;
  }
  // The browser holds the state, which it lets no page store.
  const control = { element: input, isFile: true, toRaw() {}, take() {}, show() {}, parse: () => input.files[0] };
  const field = new Field(control, null, {
    ...NOT_SENT,
    key: "file",
    label,
    need: "Choose a file.",
    from() {},
    ...options,
  });
  field.node.classList.add("drop");
  acceptDrops(field.node, field, input);

  /** A browser reports a file that it cannot read as it does a server that it cannot reach. */
  async function checkReadable(chosen) {
    try {
      await chosen.slice(0, 1).arrayBuffer();
    } catch {
      input.value = "";
      throw faultIn(field, `${quoted(chosen.name)} ${CHANGED}`);
    }
  }

  async function upload(query) {
    const chosen = field.value;
    await checkReadable(chosen);
    const request = { file: chosen, query: { name: chosen.name.slice(0, 200), ...query } };
    const dataset = await post("datasets", { ...request, beforeRetry: () => checkReadable(chosen) }).catch(
      (problem) => {
        throw Object.assign(problem, { fallback: field });
      },
    );
    sentFiles.set(dataset.id, chosen);
    return dataset;
  }
  return Object.assign(field, { upload });
}
