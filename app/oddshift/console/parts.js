// What the pages share: headings, warnings, buttons, and a job on its way.

import { get, isUnfinished, pathOf, pause, post, ROOT, send } from "./api.js";
import { el, fill, modal, save, small } from "./dom.js";
import { jobRequest } from "./snippets.js";

const DEPENDENTS = { ds: "its fits, with their results and policies", fit: "its results and policies" };
const POLL_PAUSE = 100;

export const link = (id, ...text) => el("a", { href: `#/${pathOf(id)}` }, text);
export const failure = (problem) =>
  el("p", { class: "failure", role: "alert" }, problem.message, " ", small(problem.code));
export const flags = (found) =>
  found.warnings.map(({ code }) => el("small", { class: "flag" }, code.replaceAll("_", " ")));

/** `trail` has an [id, name] for each resource above this one. */
export function heading(title, ...trail) {
  const links = trail.map(([id, name]) => [" › ", link(id, name)]);
  const crumbs = el("nav", { class: "aside", "aria-label": "Trail" }, el("a", { href: "#/" }, "Your work"), links);
  return [crumbs, el("h1", { tabindex: -1 }, title)];
}

export function warnings(notices) {
  const items = notices.map(({ code, message }) => el("li", {}, message, " ", small(code)));
  return items.length > 0 && el("ul", { class: "warnings", "aria-label": "Warnings" }, items);
}

/** A button whose failure is shown beside it. */
export function action(label, run, attributes = {}) {
  const error = el("span", { class: "error", role: "alert" });
  const button = el("button", { type: "button", onclick, ...attributes }, label);
  async function onclick() {
    if (button.ariaDisabled) return;
    [button.ariaDisabled, error.textContent] = ["true", ""];
    await run().catch((problem) => fill(error, problem.message));
    button.ariaDisabled = null;
  }
  return [button, error];
}

export function deleteButton(id, name, deleted, style = "danger") {
  const dependents = DEPENDENTS[id.split("_")[0]];
  const question = (close) => [
    el("p", {}, name),
    el("p", {}, dependents && `This also deletes ${dependents}. `, "It cannot be undone."),
    el(
      "div",
      { class: "actions" },
      el("button", { onclick: () => close("") }, "Keep"),
      el("button", { class: "danger", onclick: () => close("delete") }, "Delete"),
    ),
  ];
  async function run() {
    if (!(await modal("Delete this?", question))) return;
    await send("DELETE", pathOf(id), { query: { cascade: true } });
    await deleted();
  }
  return action("Delete", run, { class: style, "aria-label": `Delete ${name}` });
}

export const goTo = (id) => () => location.replace(`#/${id ? pathOf(id) : ""}`);

export function jobActions(job, name) {
  const saveReport = async () => save(await (await send("GET", `${pathOf(job.id)}/report`)).blob(), `${job.id}.html`);
  const reports = job.status === "succeeded" && [
    el("a", { class: "button", href: `${ROOT}app/report.html#${job.id}` }, "Open report"),
    action("Save report", saveReport),
  ];
  return el("div", { class: "actions" }, reports, deleteButton(job.id, name, goTo(job.fit_id ?? job.dataset_id)));
}

/** Shows progress under `top` until the job ends. Gives it if it succeeded; if not, shows why and gives null. */
export async function succeeded(job, name, top, page) {
  if (isUnfinished(job)) {
    const [bar, stage] = [el("progress", { "aria-label": "Progress", max: 1 }), el("p", { role: "status" })];
    const cancel = action("Cancel", () => post(`${pathOf(job.id)}/cancel`), { class: "danger" });
    const note = el("p", { class: "aside" }, "It goes on if you leave this page.");
    page.show(top, stage, bar, el("div", { class: "actions" }, cancel), note, jobRequest(job));
    while (isUnfinished(job)) {
      const words = job.status === "queued" ? "Waiting for a worker" : `Running: ${job.progress.stage}`;
      if (stage.textContent !== words) stage.textContent = words;
      bar.value = job.progress.fraction;
      await pause(POLL_PAUSE);
      job = await get(pathOf(job.id), { query: { wait: 1 }, signal: page.signal });
    }
  }
  if (job.status === "succeeded") return job;
  const problem = job.error ? { message: job.error.detail, code: job.error.code } : { message: "This was cancelled." };
  page.show(top, failure(problem), jobActions(job, name), jobRequest(job));
  return null;
}
