import { get, pathOf, post, send } from "../api.js";
import { actions, aside, card, el, facts, fill, folded, pair, save, section, small, table } from "../dom.js";
import { effectsForm, predictionForm } from "../forms/effects.js";
import { AMOUNT, count, number, percent, quoted, unitsOf, writeDate } from "../numbers.js";
import { action, heading, mendIn, switchable } from "../parts.js";
import { curvePlot } from "../plots/curve.js";
import { forestPlot } from "../plots/forest.js";
import { QUESTIONS } from "../questions.js";
import { requestOf } from "../requests.js";
import { jobRequest } from "../snippets.js";
import { called } from "../study.js";
import { estimate, intervalNote } from "./estimates.js";
import {
  againButton,
  assumptions,
  findingBox,
  findingOf,
  finished,
  jobActions,
  loadStudy,
  resultWarnings,
  whyItEnded,
} from "./job.js";

const FIFTHS = ["Lowest fifth", "Second fifth", "Middle fifth", "Fourth fifth", "Highest fifth"];
const FILES = { xlsx: "Save for Excel", csv: "Save as CSV" };

/** Each row is [label, an effect or nothing]. */
function effectsBeside(title, first, rows, { job, unit }, caption) {
  const drawn = rows.filter(([, interval]) => interval).map(([label, interval]) => ({ label, interval }));
  const cells = rows.map(([label, effect]) => [label, effect ? estimate(effect, unit) : "Nobody in one arm"]);
  const figures = el("div", {}, table(title, [first, "Effect"], cells, "figures"), aside(intervalNote(job.level)));
  return pair(forestPlot({ title, unit, rows: drawn, caption }), figures);
}

function groups(view) {
  const { arm, result } = view.job;
  const rows = [...result.groups.map(({ effect }, index) => [FIFTHS[index], effect]), ["On average", result.average]];
  const caption = `${quoted(arm)} less ${quoted(result.reference)}. Each person was ranked by a model that never saw them.`;
  return effectsBeside("The effect, by prediction", "People", rows, view, caption);
}

function importance({ job, fit }) {
  const rows = job.result.importance.map((each) => [
    called(fit, each.column),
    each.is_used ? estimate(each, AMOUNT) : "Not used",
  ]);
  return [
    aside(
      "A column matters as far as the predictions get worse without it. Two that say the same can hide each other.",
    ),
    table("Importance", ["Column", "Rise in squared error"], rows, "figures narrow tall"),
  ];
}

function profiles(view) {
  const { job, fit, table: dataset } = view;
  function draw({ column, strata }) {
    const write = dataset.column(column).type === "date" ? (days) => writeDate(Math.round(days)) : (end) => number(end);
    const nameOf = ({ level, lowest, highest }) => level ?? [...new Set([lowest, highest].map(write))].join(" to ");
    const rows = strata.map((stratum) => [nameOf(stratum), stratum.effect]);
    const caption = "No other column is held fixed. Among many columns, some will stand out by chance.";
    return effectsBeside(`The effect along ${quoted(called(fit, column))}`, "Value", rows, view, caption);
  }
  const choices = job.result.profiles.map((profile) => [profile, called(fit, profile.column)]);
  return switchable("The effect along", choices, draw);
}

function rankings({ job, fit, unit }) {
  const nameOf = ({ column }) => (column == null ? "Predicted effect" : called(fit, column));
  const draw = (ranking) =>
    curvePlot({
      title: "Gain per person, over treating at random",
      axis: "Share treated, from the top of the ranking",
      unit,
      points: ranking.curve.map((point) => ({ x: point.share, label: percent(point.share), interval: point })),
      reference: 0,
      caption: `A gain is a ${fit.higher_is_better ? "rise" : "fall"} in the outcome.`,
    });
  const { rankings: all } = job.result;
  const rows = all.map((each) => [nameOf(each), estimate(each.area, unit), estimate(each.versus_own, unit)]);
  const headings = ["Ranked by", "Area", "Against the predictions"];
  const width = all.length > 1 ? 3 : 2;
  const shown = rows.map((cells) => cells.slice(0, width));
  const choices = all.map((each) => [each, nameOf(each)]);
  return pair(switchable("Ranked by", choices, draw), table("Rankings", headings.slice(0, width), shown, "figures"));
}

function projection({ job, fit, unit }) {
  const rows = job.result.projection.map((term) => [
    [
      term.column == null ? "Intercept" : called(fit, term.column),
      small(term.level, term.reference != null && `, against ${term.reference}`),
    ],
    estimate(term, unit),
  ]);
  return folded(
    "The best linear projection",
    aside("How the effect changes with one unit of each column, with the others held fixed."),
    table("Projection", ["Term", "Change in the effect"], rows, "figures narrow tall"),
  );
}

function newPeople({ job, fit, unit }) {
  const [place, path] = [el("div"), `${pathOf(job.id)}/predictions`];
  async function predicted(body) {
    const tooMany = (problem) => (problem.code === "too_many_rows" ? null : Promise.reject(problem));
    const found = await post(path, { body }).catch(tooMany);
    const download = (format) => async () =>
      save(await (await send("POST", path, { body, query: { format } })).blob(), `effects.${format}`);
    const summary = found && [
      facts([
        ["People", count(found.effect.length)],
        ["Mean effect", unit.point(found.effect.reduce((sum, effect) => sum + effect) / found.effect.length)],
      ]),
      resultWarnings(found.warnings, fit),
    ];
    fill(place, summary, actions(Object.entries(FILES).map(([format, label]) => action(label, download(format)))));
  }
  return card("Predict it for new people", predictionForm(predicted), place);
}

export async function effectsPage(page, id) {
  const asked = await get(pathOf(id), { signal: page.signal });
  const study = await loadStudy(asked.fit_id, page.signal);
  const top = heading(QUESTIONS.benefit.title, ...study.trail);
  const job = await finished(asked, top, page);
  const form = effectsForm(study, requestOf(job), true);
  const bottom = [card("Change and run again", form), jobRequest(job)];
  if (!job.result) return page.show(top, whyItEnded(job, mendIn(form)), jobActions(job), bottom);

  const finding = await findingOf(job, page.signal);
  const view = { ...study, job, unit: unitsOf(finding.outcome).change };
  page.show(
    top,
    findingBox(finding),
    assumptions(study.fit),
    resultWarnings(job.result.warnings, study.fit, mendIn(form)),
    groups(view),
    jobActions(job, againButton(form)),
    section("What it varies with", importance(view), profiles(view), projection(view)),
    section("Whom to treat first", rankings(view)),
    newPeople(view),
    bottom,
  );
}
