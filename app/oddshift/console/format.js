// Numbers, to no more digits than their uncertainty earns, and names for policies.

import { small } from "./dom.js";

const written = (value, options) => value.toLocaleString("en", options).replace("-", "−");

export const count = (value) => written(value);
export const percent = (share) => `${written(100 * share, { maximumSignificantDigits: 3 })}%`;
export const moment = (time) => new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
export const quoted = (name) => `“${name}”`;

export function number(value, digits = 4) {
  const isExtreme = value !== 0 && (Math.abs(value) < 1e-5 || Math.abs(value) >= 1e12);
  return written(value + 0, { maximumSignificantDigits: digits, notation: isExtreme ? "scientific" : "standard" });
}

export function rounded(value, error) {
  if (!(error > 1e-7)) return number(Math.abs(value) < 1e-13 && error != null ? 0 : value, 3);
  const decimals = Math.max(0, 1 - Math.floor(Math.log10(error)));
  // An end of an interval that rounded to zero would hide which side of zero it is on.
  if (Number(value.toFixed(decimals)) === 0) return number(value, 1);
  return written(value, { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

export const between = (lower, upper, error) =>
  lower == null ? "no interval" : `${rounded(lower, error)} to ${rounded(upper, error)}`;

export function estimate(found) {
  if (!found) return "";
  const isExact = found.std_error != null && found.std_error <= 1e-12;
  return [
    rounded(found.estimate, found.std_error),
    !isExact && small(between(found.lower, found.upper, found.std_error)),
  ];
}

export function policyName(spec) {
  if (spec.type === "incremental") return spec.delta === 1 ? "Current practice" : `Odds × ${number(spec.delta)}`;
  if (spec.type === "static") return spec.treat ? "Treat everyone" : "Treat no one";
  if (spec.type === "static_arm") return `Everyone gets ${quoted(spec.arm)}`;
  const arms = spec.type === "incremental_arms" ? Object.entries(spec.arms) : [];
  if (arms.length && arms.every(([, delta]) => typeof delta === "number")) {
    return arms.map(([arm, delta]) => `${quoted(arm)} × ${number(delta)}`).join(", ");
  }
  return [spec.type.replaceAll("_", " "), spec.column && quoted(spec.column)].filter(Boolean).join(" ");
}

export function outcomeName(fit) {
  const level = fit.result?.outcome_level;
  const name = quoted(fit.outcome) + (level == null ? "" : ` at ${quoted(level)}`);
  const kinds = { final: "in the last period", total: "summed over the periods", event: "as a cumulative risk" };
  return fit.over_time ? `${name}, ${kinds[fit.over_time.outcome]}` : name;
}

export function direction(fit) {
  if (!fit.direction_given) return "neither direction was named as the aim";
  return `${fit.higher_is_better ? "higher" : "lower"} is better`;
}

export const studyName = (fit) => `${quoted(fit.treatment)} and ${quoted(fit.outcome)}`;
