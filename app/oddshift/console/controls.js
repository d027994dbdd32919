// The elements in which a person answers. A control's `raw` state is plain data, so a draft can be stored.
//
// Each has `element`, `toRaw(value)`, `parse(raw)`, `take()` for the state that the person has left it in, and
// `show(raw)`. It may have `echo(raw)`, which says what was understood.

import { el, fill, small } from "./dom.js";
import { same } from "./pointers.js";

/** A level may come as a number or as text. */
const keyOf = (value) => (typeof value === "object" ? JSON.stringify(value) : String(value));
const asPair = (choice) => (Array.isArray(choice) ? choice : [choice, String(choice)]);

/** `format` gives one of those in formats.js. */
export function textControl(format) {
  const input = el("input", { type: "text", autocomplete: "off" });
  const parse = (raw) => (raw.trim() ? format().read(raw) : undefined);
  return {
    element: input,
    isText: true,
    toRaw: (value) => (value == null ? "" : format().write(value)),
    parse,
    take: () => input.value,
    show: (raw) => input.value === raw || (input.value = raw),
    echo: (raw) => raw.trim() && format().echo?.(parse(raw), raw.trim()),
  };
}

/**
 * `choices` gives values, or [value, text]. `blank` is the text of a choice of nothing, whose raw state is null.
 * While the state is none of the choices, `suggest` picks one.
 */
export function selectControl(choices, { blank, suggest }) {
  const select = el("select");
  let shown = [];
  const offered = () => [...(blank ? [[undefined, blank]] : []), ...choices().map(asPair)];
  function parse(raw) {
    if (raw === null && blank) return undefined;
    const pairs = offered();
    if (raw != null && pairs.some(([value]) => value !== undefined && keyOf(value) === keyOf(raw))) return raw;
    return suggest?.() ?? pairs[0]?.[0];
  }
  function show(raw) {
    const pairs = offered();
    if (!same(pairs, shown))
      fill(
        select,
        pairs.map(([, text]) => el("option", {}, text)),
      );
    const chosen = keyOf(parse(raw));
    select.selectedIndex = pairs.findIndex(([value]) => keyOf(value) === chosen);
    shown = pairs;
  }
  return {
    element: select,
    toRaw: (value) => value ?? undefined,
    parse,
    take: () => shown[select.selectedIndex][0] ?? null,
    show,
  };
}

export function tickControl() {
  const box = el("input", { type: "checkbox" });
  return { element: box, toRaw: Boolean, parse: Boolean, take: () => box.checked, show: (raw) => (box.checked = raw) };
}

/**
 * Any number of names. The state keeps the ticks of those that are not on offer just now, so that they come back.
 * Until anything is ticked or unticked, `suggest` gives the ticks. `all` gives those that "Tick all" ticks.
 */
export function ticksControl(choices, { suggest = () => [], all }) {
  const [list, boxes] = [el("div", { class: "ticks" }), new Map()];
  let [shown, unseen] = [[], []];
  const shortcut = (text, names) => {
    function onclick() {
      const ticked = new Set(names());
      for (const [name, box] of boxes) box.checked = ticked.has(name) || (ticked.size > 0 && box.checked);
      list.dispatchEvent(new Event("input", { bubbles: true }));
    }
    return el("button", { type: "button", class: "link", onclick }, text);
  };
  const shortcuts =
    all &&
    small(
      shortcut("Tick all", all),
      " · ",
      shortcut("Untick all", () => []),
    );
  function parse(raw) {
    const offered = new Set(choices().map((choice) => keyOf(asPair(choice)[0])));
    return (raw ?? suggest()).filter((name) => offered.has(keyOf(name)));
  }
  function show(raw) {
    const pairs = choices().map(asPair);
    if (!same(pairs, shown)) {
      boxes.clear();
      for (const [name] of pairs) boxes.set(name, el("input", { type: "checkbox" }));
      fill(
        list,
        pairs.map(([name, text]) => el("label", { class: "tick" }, boxes.get(name), text)),
      );
    }
    const ticked = new Set(parse(raw).map(keyOf));
    for (const [name, box] of boxes) box.checked = ticked.has(keyOf(name));
    [shown, unseen] = [pairs, (raw ?? []).filter((name) => !ticked.has(keyOf(name)))];
  }
  const take = () => [...[...boxes].filter(([, box]) => box.checked).map(([name]) => name), ...unseen];
  return {
    element: el("div", {}, shortcuts, list),
    isGroup: true,
    toRaw: (value) => value ?? undefined,
    parse,
    take,
    show,
  };
}
