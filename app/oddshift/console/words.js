// Options, policies and the server's messages, in the forms' own words.

import { counted, exact, inProse, names, number, quoted } from "./numbers.js";
import { PHRASES, VOCABULARY } from "./vocabulary.js";

const entryOf = (pointer) => [VOCABULARY[pointer.replace(/\/\d+(?=\/|$)/g, "")] ?? []].flat();
const spaced = (name) => name.replaceAll("_", " ");

/** An option with no entry is called after the nearest one above it. */
export function labelOf(pointer) {
  const [label] = entryOf(pointer);
  if (label) return label;
  const [, above, last] = pointer.match(/^(.*)\/([^/]*)$/s);
  return above ? `${labelOf(above)}: ${spaced(last)}` : spaced(last);
}

/** As [value, text]. */
export function choicesOf(pointer) {
  const [, choices = {}] = entryOf(pointer);
  const typed = (key) => (key === "true" || key === "false" ? key === "true" : key);
  return Object.entries(choices).map(([key, text]) => [typed(key), text]);
}

const earlier = (periods) => `${counted(Number(periods), "period")} earlier`;
const FROM_HISTORY = [
  [/^@(period|each period)$/, () => "The period"],
  [/^@count$/, () => "Treatments so far"],
  [/^@undecided$/, () => "No choice of treatment"],
  [/^@previous$/, () => `Treatment, ${earlier(1)}`],
  [/^@treatment -(\d+)$/, (_, periods) => `Treatment, ${earlier(periods)}`],
  [/^@outcome -(\d+)$/, (_, periods) => `Outcome, ${earlier(periods)}`],
  [/ @-(\d+)$/, (_, periods) => `, ${earlier(periods)}`],
  [/ @latest$/, () => ", as last recorded"],
];

/** A study over time adds columns of its own, from each person's past. */
export const historyInWords = (column) => FROM_HISTORY.reduce((name, [shape, say]) => name.replace(shape, say), column);

export function policyName(spec) {
  if (typeof spec === "string") return `The stored policy ${spec}`;
  if (spec.type === "incremental") return spec.delta === 1 ? "Current practice" : `Odds × ${number(spec.delta)}`;
  if (spec.type === "static") return spec.treat ? "Treat everyone" : "Treat no one";
  if (spec.type === "static_arm") return `Everyone gets ${quoted(spec.arm)}`;
  if (spec.type === "as_scored") return "A learned policy, as it was scored";
  if (spec.column) return `As ${quoted(spec.column)} says`;
  const arms = Object.entries(spec.arms ?? {});
  if (arms.length && arms.every(([, delta]) => typeof delta === "number")) {
    return arms.map(([arm, delta]) => `Odds of ${quoted(arm)} × ${number(delta)}`).join(", ");
  }
  const kind = new Map(choicesOf("/policy_class/type")).get(spec.type) ?? PHRASES[spec.type] ?? spaced(spec.type);
  return kind[0].toUpperCase() + kind.slice(1);
}

export function valueInWords(pointer, value) {
  if (value === null || value.length === 0) return "none";
  if (/^\/(baseline|policies\/)/.test(pointer)) return policyName(value);
  if (Array.isArray(value))
    return inProse(
      value.map((item) => valueInWords(pointer, item)),
      12,
    );
  const text = new Map(choicesOf(pointer)).get(value);
  if (text) return text;
  if (typeof value === "boolean") return value ? "yes" : "no";
  return typeof value === "number" ? exact(value) : quoted(value);
}

export const optionInWords = ({ pointer, value }) => `${labelOf(pointer)}: ${valueInWords(pointer, value)}`;

// The server's messages name the API's fields and values. The user's own text, in quotes, is left as it is.

const USERS_TEXT = /((?<![\p{L}\d])'.*?'(?![\p{L}\d])|“.*?”)/su;
const API_NAME = /`([^`]*)`|"([a-z_]+)"|\bsurvival\.[a-z]+\b|\b[a-z]+(?:[._][a-z]+)*_[a-z]+(?:\.[a-z_]+)?\b/g;
// One-word names, which only the words around them show to be names.
const BARE_NAME =
  /(?<=\b(?:[Ss]et|[Gg]ive|[Ll]ower|[Ll]eave out|without|with) )(align|gaps|every(?=,| if)|periods(?= to| or)|history(?=,)|holdout|bins|survival(?= in place|\.$)|benchmarks|population(?=\.|$)|folds(?= to|:))\b|(?<=(?:them|those|') in )arms\b|(?<=out of )features\b|^(every|where)(?= is too| left)|(?<=meet )where\b/g;
const LIMITS = [
  ["greater than or equal to", "of at least"],
  ["less than or equal to", "of at most"],
  ["greater than", "over"],
  ["less than", "under"],
];

const pointerNamed = (name) =>
  Object.keys(VOCABULARY).find((pointer) => pointer.endsWith(`/${name.replace(".", "/")}`));

/** `option` is the one that the message named last, whose values may follow. */
function nameInWords(name, option) {
  const ownChoice = option && new Map(choicesOf(option)).get(name);
  if (ownChoice) return { text: quoted(ownChoice) };
  if (Object.hasOwn(PHRASES, name)) return { text: PHRASES[name] };
  const pointer = pointerNamed(name);
  if (pointer) return { text: quoted(labelOf(pointer)), pointer };
  const choice = Object.keys(VOCABULARY)
    .flatMap(choicesOf)
    .find(([value]) => value === name);
  return choice && { text: quoted(choice[1]) };
}

function withLabels(prose) {
  let option;
  const marked = prose.replace(BARE_NAME, "`$&`");
  return marked.replace(API_NAME, (whole, inBackticks, inQuotes) => {
    const found = nameInWords(inBackticks ?? inQuotes ?? whole, option);
    option = found?.pointer ?? option;
    return found?.text ?? (inBackticks === undefined ? whole : quoted(inBackticks));
  });
}

function withoutSymbols(prose) {
  const plain = prose
    .replace(/\ban incremental (policy|class)/g, "a multiplier of the odds")
    .replace(/\bincremental (ones|policies)/g, "multipliers of the odds")
    .replace(/δ = (?=[\d.])/g, "odds × ")
    .replace(/\b(no|extreme|one|an?) δ/g, "$1 multiplier")
    .replace(/(^|\. )δ/g, "$1The multiplier")
    .replaceAll("δ", "the multiplier")
    .replace(/” to (true|false)\b/g, (_, truth) => `” to ${truth === "true" ? "“Yes”" : "“No”"}`);
  return LIMITS.reduce((text, [words, own]) => text.replace(`Input should be ${words}`, `Give a number ${own}`), plain);
}

export function inFormWords(message) {
  const parts = message.split(USERS_TEXT);
  const isUsers = (index) => index % 2 === 1;
  const requoted = (part) => (part.startsWith("'") ? names([part.slice(1, -1)]) : part);
  return parts.map((part, index) => (isUsers(index) ? requoted(part) : withoutSymbols(withLabels(part)))).join("");
}
