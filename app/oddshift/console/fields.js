// Form fields. Each knows the JSON pointers of the request that it fills, so that an error can be shown beside it.

import { Problem } from "./api.js";
import { el, fill, small, uniqueId } from "./dom.js";

/** `control` takes the error, and `read` gives the value, which is undefined while the field is blank or hidden. */
function field(node, control, read, { pointer = [], hint }) {
  const [error, note] = [el("p", { id: uniqueId(), class: "error" }), hint && small(hint)];
  if (note) node.append(Object.assign(note, { id: uniqueId() }));
  node.append(error);
  control.setAttribute("aria-describedby", [note?.id, error.id].filter(Boolean).join(" "));
  const fail = (message) => {
    error.textContent = message;
    control.setAttribute("aria-invalid", String(Boolean(message)));
  };
  const value = () => (node.closest("[hidden]") ? undefined : read());
  return Object.assign(node, { control, fail, value, pointers: [pointer].flat() });
}

function labelled(label, control, read, options) {
  control.id = uniqueId();
  return field(el("div", { class: "field" }, el("label", { for: control.id }, label), control), control, read, options);
}

/** A fault that is found before any request is sent. */
export const faultIn = (node, detail) => Object.assign(new Problem({ code: "invalid_request", detail }), { node });

export function required(node, detail) {
  if (node.value() === undefined) throw faultIn(node, detail);
  return node.value();
}

export function textField(label, options = {}) {
  const input = el("input", { type: options.type ?? "text", value: options.value, autocomplete: "off" });
  return labelled(label, input, () => input.value || undefined, options);
}

/** With `several`, a list that is separated by commas or spaces. */
export function numberField(label, options = {}) {
  const input = el("input", { type: "text", value: options.value, autocomplete: "off" });
  const node = labelled(label, input, read, options);
  function read() {
    const numbers = input.value
      .replaceAll("−", "-")
      .split(/[\s,;]+/)
      .filter(Boolean)
      .map(Number);
    if (!numbers.every(Number.isFinite) || (!options.several && numbers.length > 1)) {
      throw faultIn(node, options.several ? "Write numbers, such as 0.5, 2." : "Write one number, such as 0.5.");
    }
    return options.several && numbers.length ? numbers : numbers[0];
  }
  return node;
}

export function fileField(label, options = {}) {
  const input = el("input", { type: "file" });
  return labelled(label, input, () => input.files[0], options);
}

/** A choice is a value, or [value, text]. `blank` is the text of a choice of nothing. */
export function selectField(label, choices, options = {}) {
  const select = el("select");
  let values = [];
  const node = labelled(label, select, () => values[select.selectedIndex], options);
  node.offer = (offered, chosen) => {
    const pairs = offered.map((choice) => (Array.isArray(choice) ? choice : [choice, String(choice)]));
    if (options.blank) pairs.unshift([undefined, options.blank]);
    values = pairs.map(([value]) => value);
    fill(
      select,
      pairs.map(([value, text]) => el("option", { selected: value === chosen }, text)),
    );
  };
  node.offer(choices, options.value);
  return node;
}

export function tickField(label, options = {}) {
  const box = el("input", { type: "checkbox", checked: Boolean(options.value) });
  const node = el("div", { class: "field" }, el("label", { class: "tick" }, box, label));
  return field(node, box, () => box.checked, options);
}

/** Any number of names. `offer` keeps the ticks of those that stay, and `ticked` says which new ones start ticked. */
export function ticksField(legend, names, options = {}) {
  const [list, boxes] = [el("div", { class: "ticks" }), new Map()];
  const setAll = (checked) => () => {
    for (const box of boxes.values()) box.checked = checked;
    list.dispatchEvent(new Event("change", { bubbles: true }));
  };
  const shortcut = (text, checked) => el("button", { type: "button", class: "link", onclick: setAll(checked) }, text);
  const shortcuts = options.shortcuts && small(shortcut("Tick all", true), " · ", shortcut("Untick all", false));
  const group = el("fieldset", { class: "field", tabindex: -1 }, el("legend", {}, legend), shortcuts, list);
  const node = field(group, group, () => [...boxes].filter(([, box]) => box.checked).map(([name]) => name), options);
  node.offer = (offered, ticked = []) => {
    const before = new Map(boxes);
    if (offered.length === before.size && offered.every((name) => before.has(name))) return;
    boxes.clear();
    for (const name of offered) {
      boxes.set(name, before.get(name) ?? el("input", { type: "checkbox", checked: ticked.includes(name) }));
    }
    fill(
      list,
      [...boxes].map(([name, box]) => el("label", { class: "tick" }, box, name)),
    );
  };
  node.offer(names, options.value);
  return node;
}
