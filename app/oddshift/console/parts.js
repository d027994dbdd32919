// What the pages share: headings, warnings and buttons.

import { pathOf } from "./api.js";
import { el, fill, folded, small, uniqueId } from "./dom.js";
import { inFormWords, labelOf, optionInWords } from "./words.js";

export const link = (id, ...text) => el("a", { href: `#/${pathOf(id)}` }, text);
export const buttonLink = (path, text) => el("a", { class: "button", href: `#/${path}` }, text);

const codeInWords = (code) => code.replaceAll("_", " ");
export const flags = (found) => found.warnings.map(({ code }) => el("small", { class: "flag" }, codeInWords(code)));

/** `trail` has an [id, name] for each resource above this one. */
export function heading(title, ...trail) {
  const links = trail.map(([id, name]) => [" › ", link(id, name)]);
  const crumbs = el("nav", { class: "aside", "aria-label": "Trail" }, el("a", { href: "#/" }, "Your work"), links);
  return [crumbs, el("h1", { tabindex: -1 }, title)];
}

// A remedy is offered by a function that makes a button for it, such as these two.

function remedyLabel(remedy) {
  return remedy.value === undefined ? `Change “${labelOf(remedy.pointer)}”` : `Change to “${optionInWords(remedy)}”`;
}

/** For a form on this page. */
export const mendIn = (form) => (remedy) => {
  function onclick() {
    form.reset();
    form.node.closest("details")?.setAttribute("open", "");
    form.apply(remedy);
  }
  return el("button", { type: "button", onclick }, remedyLabel(remedy));
};

/** For a form on the page at `pathFor(remedy)`. */
export const mendAt = (pathFor) => (remedy) => buttonLink(pathFor(remedy), remedyLabel(remedy));

const said = ({ message, code, remedy }, mend) => [
  inFormWords(message),
  code && [" ", small(`(${codeInWords(code)})`)],
  remedy && mend && el("div", { class: "remedy" }, mend(remedy)),
];

export const failure = (problem, mend) => el("div", { class: "failure", role: "alert" }, said(problem, mend));

export function warnings(notices, mend, label = "Warnings") {
  const items = notices.map((notice) => el("li", {}, said(notice, mend)));
  return items.length > 0 && el("ul", { class: "warnings", "aria-label": label }, items);
}

/** A button whose failure is shown beside it. */
export function action(label, run, attributes = {}) {
  const error = el("span", { class: "error", role: "alert" });
  const button = el("button", { type: "button", onclick, ...attributes }, label);
  async function onclick() {
    if (button.ariaDisabled) return;
    [button.ariaDisabled, error.textContent] = ["true", ""];
    try {
      await run();
    } catch (problem) {
      fill(error, inFormWords(problem.message));
    }
    button.ariaDisabled = null;
  }
  return [button, error];
}

/** A folded part whose contents are fetched when it is first opened. */
export function foldedLater(title, load) {
  const place = el("div", {}, el("p", { role: "status" }, "Loading…"));
  const details = folded(title, place);
  const show = async () => fill(place, await load().catch(failure));
  details.addEventListener("toggle", show, { once: true });
  return details;
}

/** A select, and under it whatever `draw` makes of the choice. `choices` are [value, text]. */
export function switchable(label, choices, draw, first = 0) {
  const select = el(
    "select",
    {},
    choices.map(([, text], index) => el("option", { selected: index === first }, text)),
  );
  const place = el("div", {}, draw(choices[first][0]));
  select.addEventListener("change", () => fill(place, draw(choices[select.selectedIndex][0])));
  select.id = uniqueId();
  const chooser = el("div", { class: "switch" }, el("label", { for: select.id }, label), select);
  return el("div", {}, choices.length > 1 && chooser, place);
}
