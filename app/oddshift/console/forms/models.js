// How the treatment and the outcome are modelled.

import { row } from "../dom.js";
import { choice, typeChoice, typed } from "../fields.js";
import { listOf, SHARE, WHOLE } from "../formats.js";
import { names } from "../numbers.js";
import { numberColumns } from "../study.js";
import { choicesOf } from "../words.js";

// These take several columns, so the form keeps one that it was given, and does not make one.
const ONLY_KEPT = ["arm_columns", "columns"];

function modelField(owner, request) {
  const isOffered = ([type]) => !ONLY_KEPT.includes(type) || type === request[owner]?.type;
  return typeChoice(`/${owner}`, { usual: "auto", choices: choicesOf(`/${owner}/type`).filter(isOffered) });
}

/** One chance for each arm but the reference, which gets the rest. */
function knownChances(model, arms) {
  const field = typed("/propensity_model/probabilities", listOf(SHARE), {
    when: () => model.value === "known",
    hint: () => arms().length > 1 && `Of ${names(arms().slice(1), 12)}, in that order`,
    need: "Give the chances with which people were assigned.",
    check: (chances) => chances.length !== arms().length - 1 && `Give one for each of ${names(arms().slice(1), 12)}.`,
    covers: ["/propensity_model/probability"],
    from: ({ propensity_model: given }) =>
      given?.probabilities
        ? arms()
            .slice(1)
            .map((arm) => given.probabilities[arm])
        : given?.probability && [given.probability],
    into(request, chances) {
      if (!chances || (!field.isChanged && !model.isChanged)) return;
      const ofEvery = [1 - chances.reduce((sum, chance) => sum + chance, 0), ...chances];
      const probabilities = Object.fromEntries(arms().map((arm, index) => [arm, ofEvery[index]]));
      request.propensity_model = {
        type: "known",
        ...(chances.length > 1 ? { probabilities } : { probability: chances[0] }),
      };
    },
  });
  return field;
}

/** `arms` gives the levels that are compared, the reference first. */
export function modelFields(table, request, arms) {
  const propensity = modelField("propensity_model", request);
  return row(
    propensity,
    choice("/propensity_model/column", {
      choices: numberColumns(table),
      blank: "Choose…",
      need: "Choose the column that holds the chances.",
      when: () => ["column", "logged"].includes(propensity.value),
    }),
    knownChances(propensity, arms),
    modelField("outcome_model", request),
    typed("/folds", WHOLE, { usual: 5 }),
    typed("/seed", WHOLE, { usual: 0 }),
    choice("/bias_correction", { usual: true }),
  );
}
