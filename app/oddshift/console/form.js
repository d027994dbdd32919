// Submits a form once at a time, and puts each error beside the field that it is about.

import { el, fill, small } from "./dom.js";

const covers = (own, pointer) => `${pointer}/`.startsWith(`${own}/`);

/** The visible field whose own pointer is the longest start of this one. */
function fieldAt(fields, pointer) {
  const reach = (node) => Math.max(0, ...node.pointers.filter((own) => covers(own, pointer)).map((own) => own.length));
  return fields.filter((node) => reach(node) && !node.closest("[hidden]")).sort((a, b) => reach(b) - reach(a))[0];
}

function showProblem(problem, fields, general) {
  const placed = problem.node
    ? [[problem.node, problem.message]]
    : (problem.errors ?? []).map(({ pointer, detail }) => [fieldAt(fields, pointer), detail]);
  const found = placed.filter(([node]) => node);
  for (const [node, detail] of found) {
    node.fail(detail);
    node.closest("details")?.setAttribute("open", "");
  }
  if (found.length < Math.max(placed.length, 1)) fill(general, problem.message, " ", small(problem.code));
  found[0]?.[0].control.focus();
}

export function form(label, busyLabel, submit, ...children) {
  const [button, general] = [el("button", { class: "primary" }, label), el("p", { class: "error", role: "alert" })];
  const status = el("span", { role: "status", class: "aside" });
  const node = el(
    "form",
    { onsubmit, novalidate: true },
    children,
    general,
    el("div", { class: "actions" }, button, status),
  );

  async function onsubmit(event) {
    event.preventDefault();
    if (button.ariaDisabled) return;
    const fields = [...node.querySelectorAll(".field")];
    for (const field of fields) field.fail("");
    fill(general);
    [button.ariaDisabled, status.textContent] = ["true", busyLabel];
    try {
      const path = await submit();
      // Whoever has gone to another page in the meantime stays there.
      if (node.isConnected) location.hash = `#/${path}`;
    } catch (problem) {
      showProblem(problem, fields, general);
    } finally {
      [button.ariaDisabled, status.textContent] = [null, ""];
    }
  }
  return node;
}

/** Runs `update` now, and after every change in the form. */
export function keptUpToDate(node, update) {
  node.addEventListener("change", update);
  update();
  return node;
}

export function acceptDrops(zone, input) {
  const highlight = (isOver) => (event) => {
    event.preventDefault();
    zone.classList.toggle("over", isOver);
  };
  zone.addEventListener("dragover", highlight(true));
  zone.addEventListener("dragleave", highlight(false));
  zone.addEventListener("drop", (event) => {
    highlight(false)(event);
    if (!event.dataTransfer.files.length) return;
    input.files = event.dataTransfer.files;
    input.dispatchEvent(new Event("change", { bubbles: true }));
  });
  return zone;
}
