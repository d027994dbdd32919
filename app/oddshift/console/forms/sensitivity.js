// How strong a hidden confounder to allow for.

import { folded, row } from "../dom.js";
import { tick, ticks, typed } from "../fields.js";
import { SHARE } from "../formats.js";
import { names } from "../numbers.js";
import { put } from "../pointers.js";

/** Each benchmark is a list of covariates. The form offers them singly, beside any sets that it was given. */
function benchmarkField(fit, request, when) {
  const sets = (request.sensitivity?.benchmarks ?? []).filter((columns) => columns.length > 1);
  const choices = [
    ...fit.covariates.map((name) => [[name], name]),
    ...sets.map((columns) => [columns, names(columns)]),
  ];
  return ticks("/sensitivity/benchmarks", choices, {
    when: () => when() && choices.length > 0,
    hint: "Each covariate's own strength is measured, which takes as long as the fit.",
    into: (into, value) => put(into, "/sensitivity/benchmarks", value),
  });
}

export function sensitivityFields(fit, request, { withBenchmarks }) {
  const isOn = tick("/sensitivity", {
    isSwitch: true,
    when: () => !fit.over_time,
    into: (into, value) => (into.sensitivity = value ? (into.sensitivity ?? {}) : undefined),
  });
  const when = () => isOn.value;
  return folded(
    "Hidden confounding",
    isOn,
    row(
      typed("/sensitivity/cf_y", SHARE, { usual: 0.03, when, hint: "The share of what is unexplained" }),
      typed("/sensitivity/cf_d", SHARE, { usual: 0.03, when }),
    ),
    withBenchmarks && benchmarkField(fit, request, when),
  );
}
