// What the pages of fits and of their results share: the wait, the finding, and what it rests on.

import { get, isUnfinished, listOf, pathOf, pause, post, ROOT, send } from "../api.js";
import { actions, aside, el, folded, save } from "../dom.js";
import { count, names, quoted } from "../numbers.js";
import { action, failure, mendAt, warnings } from "../parts.js";
import { same } from "../pointers.js";
import { jobRequest } from "../snippets.js";
import { called, isRandomised, loadTable, studyName, tableName } from "../study.js";
import { withStacks } from "../wide.js";
import { inFormWords } from "../words.js";
import { deleteButton, goUp } from "../work/deleting.js";
import { refitPath } from "./dataset.js";
import { forAPaper } from "./paper.js";

const POLL_PAUSE = 100;
const MOST_NAMED = 30;
const CENSORING = "Those whose follow-up stopped are taken to fare as their like did. ";

/** A fit with its table, the others that could stand for another population, and the policies of other fits. */
export async function loadStudy(fitId, signal) {
  const fit = await get(pathOf(fitId), { signal });
  const [table, tables, everySearch] = await Promise.all([
    loadTable(fit.dataset_id, signal),
    listOf("datasets", {}, signal),
    listOf("optimizations", {}, signal),
  ]);
  const searches = everySearch.filter((search) => search.policy_id && search.fit_id !== fitId);
  const trail = [
    [table.id, tableName(table)],
    [fit.id, `Fit of ${studyName(fit)}`],
  ];
  return { fit, table: withStacks(table, fit.over_time?.columns), tables, searches, trail };
}

/** Shows progress under `top` until the job ends, and gives it as it then is. */
export async function finished(asked, top, page) {
  let job = asked;
  if (!isUnfinished(job)) return job;
  const [bar, stage] = [el("progress", { "aria-label": "Progress", max: 1 }), el("p", { role: "status" })];
  const cancel = action("Cancel", () => post(`${pathOf(job.id)}/cancel`), { class: "danger" });
  page.show(top, stage, bar, actions(cancel), aside("It goes on if you leave this page."), jobRequest(job));
  while (isUnfinished(job)) {
    const words = job.status === "queued" ? "Waiting for a worker" : `Running: ${job.progress.stage}`;
    if (stage.textContent !== words) stage.textContent = words;
    bar.value = job.progress.fraction;
    await pause(POLL_PAUSE);
    job = await get(pathOf(job.id), { query: { wait: 1 }, signal: page.signal });
  }
  return job;
}

export const whyItEnded = ({ error }, mend) =>
  failure(error ? { ...error, message: error.detail } : { message: "This was cancelled." }, mend);

/** Takes the person to a form on this page. */
export const againButton = (form) =>
  action("Change and run again", () => form.fields.find((field) => field.isShown).reveal());

export function jobActions(job, again) {
  const saveReport = async () => save(await (await send("GET", `${pathOf(job.id)}/report`)).blob(), `${job.id}.html`);
  const reports = job.status === "succeeded" && [
    el("a", { class: "button", href: `${ROOT}app/report.html#${job.id}` }, "Open report"),
    action("Save report", saveReport),
  ];
  return [actions(again, reports, deleteButton(job, goUp(job))), reports && forAPaper(job)];
}

export const findingOf = (job, signal) => get(`${pathOf(job.id)}/finding`, { signal });

export function findingBox({ headline, sentence, notes, tone, sampling }) {
  const [title, claim, details] = [headline, sentence, notes.join(" ")].map(inFormWords);
  const asides = [details, sampling].filter(Boolean).map((words) => aside(words));
  return el("div", { class: `finding ${tone}` }, el("h2", {}, title), el("p", {}, claim), asides);
}

function whatWasAssumed(fit) {
  const { propensity_model: model } = fit;
  const [treatment, outcome, ...covariates] = [fit.treatment, fit.outcome, ...fit.covariates].map((name) =>
    called(fit, name),
  );
  const adjusted = covariates.length ? `Adjusted for ${names(covariates, MOST_NAMED)}.` : "Adjusted for nothing.";
  if (["known", "logged"].includes(model.type))
    return `${adjusted} This assumes that people were assigned with the chances that you gave.`;
  if (isRandomised(fit))
    return `${adjusted} This assumes that ${quoted(treatment)} was assigned at random, with the same chance for everyone.`;
  const supplied = model.column || model.columns ? " The chances of treatment are your own." : "";
  return `${adjusted}${supplied} This assumes that nothing else sways both ${quoted(treatment)} and ${quoted(outcome)}.`;
}

function whoWasStudied(fit) {
  const { rows_used: used, rows_dropped: dropped } = fit.result;
  const chosen = fit.where?.length > 0 && ` chosen by ${names([...new Set(fit.where.map(({ column }) => column))])}`;
  const design = [
    fit.weights && `weighted by ${quoted(fit.weights)}`,
    fit.frequency && `counted by ${quoted(fit.frequency)}`,
    fit.clusters && `clustered by ${quoted(fit.clusters)}`,
  ].filter(Boolean);
  const rows = dropped ? `${count(used)} of ${count(used + dropped)} rows` : `all ${count(used)} rows`;
  return [`It rests on ${rows}`, chosen && `,${chosen}`, design.map((words) => `, ${words}`), "."];
}

/** What every number from this fit rests on. */
export function assumptions(fit) {
  const all = fit.covariates.length > MOST_NAMED && folded("All the covariates", aside(names(fit.covariates)));
  return [el("p", { class: "assumed" }, whatWasAssumed(fit), " ", fit.survival && CENSORING, whoWasStudied(fit)), all];
}

export const mendFit = (fit) => mendAt((remedy) => refitPath(fit, remedy));

/** A result's own warnings, and then those that it has from its fit, whose remedies are changes to that. */
export function resultWarnings(notices, fit, mend) {
  const isOfFit = ({ code, message }) =>
    fit.result.warnings.some((own) => same([own.code, own.message], [code, message]));
  const inherited = notices
    .filter(isOfFit)
    .map((notice) => ({ ...notice, message: `From the fit: ${notice.message}` }));
  const own = notices.filter((notice) => !isOfFit(notice));
  return [warnings(own, mend), warnings(inherited, mendFit(fit), "The fit's warnings")];
}
