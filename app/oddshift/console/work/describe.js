// Names for tables, fits and results, and what tells each from its like.

import { kindOf } from "../api.js";
import { count, counted, names, number, percent, quoted } from "../numbers.js";
import { same } from "../pointers.js";
import { QUESTIONS, questionOf } from "../questions.js";
import { optionsOf, requestOf } from "../requests.js";
import { studyName, tableName } from "../study.js";
import { optionInWords, policyName } from "../words.js";

const MOST_DIFFERENCES = 6;
// These are in an item's title or its gist already.
const SAID =
  /^\/(treatment|outcome|covariates|constraints\/\d+\/(type|max|column|threshold|m.._difference)|by|baseline|sweep\/constraint)$/;

export function titleOf(item) {
  const kind = kindOf(item.id);
  if (kind === "ds") return tableName(item);
  if (kind === "pol") return item.imported ? `Imported: ${item.name ?? "a policy"}` : (item.name ?? "A policy");
  if (kind === "aud") return "Did the policy deliver?";
  return kind === "fit" ? `Fit of ${studyName(item)}` : QUESTIONS[questionOf(item)].title;
}

export function constraintInWords(constraint) {
  const { type, max, cost, column, threshold, level } = constraint;
  if (type === "budget") return cost == null ? `a budget of ${percent(max)}` : `a mean cost of ${number(max)}`;
  if (type === "quantile") return `at most ${percent(level)} worse than ${number(threshold, 12)}`;
  if (type === "outcome") {
    const { max_difference: most, min_difference: least } = constraint;
    return `a change in ${quoted(column)} of at ${most == null ? "least" : "most"} ${number(most ?? least)}`;
  }
  return `even by ${names([column].flat())} within ${percent(max)}`;
}

function gistOf(item) {
  const kind = kindOf(item.id);
  if (kind === "ds") return [counted(item.rows, "row")];
  if (kind === "fit") return [item.covariates.length ? `Adjusted for ${names(item.covariates, 4)}` : "No covariates"];
  if (kind === "pol") return [policyName(item.spec)];
  if (kind === "aud") return [item.holdout ? `${percent(item.holdout)} held out` : "Nobody held out"];
  if (kind === "eff") return [`From ${names(item.modifiers, 4)}`];
  if (kind === "opt") {
    const limits = item.constraints.length ? `With ${item.constraints.map(constraintInWords).join("; ")}` : "No limits";
    return [limits, item.baseline && `against ${quoted(policyName(item.baseline))}`];
  }
  const policies = counted(item.deltas.length + item.policies.length, "policy", "policies");
  return [`${policies} against ${quoted(policyName(item.baseline))}`, item.by != null && `by ${quoted(item.by)}`];
}

function settingsOf(item) {
  if (kindOf(item.id) === "pol") return [];
  if (kindOf(item.id) !== "ds") return optionsOf(requestOf(item)).filter(({ pointer }) => !SAID.test(pointer));
  const chosen = Object.entries(item.options).filter(([, value]) => value != null);
  return chosen.map(([name, value]) => ({ pointer: `/${name}`, value }));
}

/** Where the gist's short list would hide it. */
function covariatesLacked(item, alike) {
  const all = new Set(alike.flatMap((other) => other.covariates ?? []));
  const lacked = [...all].filter((name) => !item.covariates.includes(name));
  return item.covariates?.length > 0 && lacked.length > 0 && `without ${names(lacked, 4)}`;
}

function describeAlike(alike) {
  const settings = alike.map(settingsOf);
  const [values, holders] = [new Map(), new Map()];
  for (const { pointer, value } of settings.flat()) {
    values.set(pointer, (values.get(pointer) ?? new Set()).add(JSON.stringify(value)));
    holders.set(pointer, (holders.get(pointer) ?? 0) + 1);
  }
  const varies = ({ pointer, isUsual }) =>
    values.get(pointer).size > 1 || (holders.get(pointer) < alike.length && !isUsual);
  const hasOtherContents = new Set(alike.map((item) => item.sha256)).size > 1;
  const details = alike.map((item, index) => {
    const differences = settings[index].filter(varies).map(optionInWords);
    const more = differences.splice(MOST_DIFFERENCES).length;
    const contents = hasOtherContents && `contents ${item.sha256.slice(0, 6)}`;
    return [
      ...gistOf(item),
      covariatesLacked(item, alike),
      contents,
      ...differences,
      more > 0 && `${count(more)} more differences`,
    ].filter(Boolean);
  });
  // Those that still read alike are numbered, from the oldest.
  return details.map((own, index) => {
    const twins = details.flatMap((other, place) => (same(other, own) ? [place] : []));
    const copy = twins.length > 1 && `copy ${twins.length - twins.indexOf(index)} of ${twins.length}`;
    return [...own, copy].filter(Boolean).join(" · ");
  });
}

/** Gives each item, newest first, a `title` and a `detail` that differs from those of its siblings with that title. */
export function described(items) {
  const titled = items.map((item) => ({ ...item, title: titleOf(item) }));
  titled.sort((one, other) => other.id.split("_")[1].localeCompare(one.id.split("_")[1]));
  const families = new Map();
  for (const item of titled) {
    const family = `${item.fit_id ?? item.dataset_id} ${item.title}`;
    families.set(family, [...(families.get(family) ?? []), item]);
  }
  for (const alike of families.values())
    describeAlike(alike).forEach((detail, index) => (alike[index].detail = detail));
  return titled;
}
