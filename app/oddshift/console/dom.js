// Builds elements. A string is only ever added as text, which is what keeps users' names harmless.

let serial = 0;
export const uniqueId = () => `id${++serial}`;
const isPresent = (child) => child !== false && child != null && child !== "";
/** A field or a form stands for its `node`. */
const present = (children) =>
  children
    .flat(Infinity)
    .filter(isPresent)
    .map((child) => child.node ?? child);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, children);
}

export function fill(node, ...children) {
  node.replaceChildren(...present(children));
  return node;
}

export const el = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const section = (title, ...children) => el("section", {}, el("h2", {}, title), children);
export const card = (title, ...children) => el("section", { class: "card" }, el("h2", {}, title), children);
export const folded = (title, ...children) => el("details", {}, el("summary", {}, title), children);
export const row = (...children) => el("div", { class: "row" }, children);
export const pair = (...children) => el("div", { class: "pair" }, children);
export const actions = (...children) => el("div", { class: "actions" }, children);
export const group = (legend, ...children) => el("fieldset", { class: "group" }, el("legend", {}, legend), children);
export const aside = (...children) => el("p", { class: "aside" }, children);
export const small = (...children) => el("small", {}, children);

export function facts(pairs) {
  const known = pairs.filter(([, value]) => value != null && value !== "");
  return el(
    "dl",
    {},
    known.map(([name, value]) => el("div", {}, el("dt", {}, name), el("dd", {}, value))),
  );
}

/** Each row's first cell heads it. The wrapper takes focus, so that a keyboard can scroll it. */
export function table(name, headings, rows, style = "") {
  const head = el(
    "tr",
    {},
    headings.map((heading) => el("th", { scope: "col" }, heading)),
  );
  const body = rows.map(([first, ...rest]) =>
    el(
      "tr",
      {},
      el("th", { scope: "row" }, first),
      rest.map((cell) => el("td", {}, cell)),
    ),
  );
  const attributes = { class: `table ${style}`, role: "group", "aria-label": name, tabindex: 0 };
  return el("div", attributes, el("table", {}, el("thead", {}, head), el("tbody", {}, body)));
}

/** Resolves once it is closed, with the value that `close` was given. */
export function modal(title, build) {
  const id = uniqueId();
  const dialog = el("dialog", { "aria-labelledby": id });
  document.body.append(
    fill(
      dialog,
      el("h2", { id }, title),
      build((value) => dialog.close(value)),
    ),
  );
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue);
    });
  });
}

export function save(blob, name) {
  const link = el("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
