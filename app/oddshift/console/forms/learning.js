// What kind of policy to learn, and what it may read.

import { pathOf, post } from "../api.js";
import { folded, row } from "../dom.js";
import { choice, ticks, typeChoice, typed } from "../fields.js";
import { RequestForm } from "../form.js";
import { POSITIVE, SHARE, WHOLE } from "../formats.js";
import { columnsHint, draftPlace, hasSeveralArms, usableColumns } from "../study.js";
import { choicesOf } from "../words.js";
import { constraintsOf } from "./constraints.js";
import { netCostFields } from "./costs.js";
import { baselineField, ownRules } from "./policies.js";
import { sensitivityFields } from "./sensitivity.js";

const BASELINE_HINT = "What you would do without it. In an experiment, current practice is the random split";

function classFields(fit, table, request) {
  const isPossible = ([type]) => type !== "linear_rule" || !hasSeveralArms(fit);
  const isDirect = () => ["linear_rule", "rule_tree"].includes(type.value);
  const type = typeChoice("/policy_class", {
    choices: choicesOf("/policy_class/type").filter(isPossible),
    hint: () => isDirect() && "It needs treated and untreated people of every kind",
  });
  const bound = typed("/policy_class/max_odds_ratio", POSITIVE, {
    when: () => !isDirect(),
    hint: "Nobody's odds of treatment move by more, either way. 10 takes a chance of 50% to 91% or 9%",
    need: "Give a number, such as 10.",
  });
  const depth = typed("/policy_class/max_depth", WHOLE, { usual: 2, when: () => type.value?.endsWith("_tree") });
  const usable = usableColumns(fit, table, request.policy_class.features ?? []);
  const features = ticks("/policy_class/features", usable, {
    all: () => usable,
    hint: columnsHint(fit),
    need: () => !features.given?.length && !request.fit_id && "Tick what the policy may tell people apart by.",
  });
  return [row(type, bound, depth), features];
}

export function learningForm({ fit, table }, request, isOfResult) {
  const constraints = constraintsOf(request, fit, table);
  return new RequestForm({
    name: "learn",
    place: isOfResult ? undefined : draftPlace(fit),
    request: { ...request, fit_id: fit.id },
    layout: [
      classFields(fit, table, request),
      row(baselineField(fit, request, ownRules(fit, table), { hint: BASELINE_HINT })),
      constraints.layout,
      folded("Value net of costs", row(netCostFields(request, fit, table))),
      sensitivityFields(fit, request, { withBenchmarks: false }),
      folded(
        "More",
        row(
          choice("/holdout", { usual: true }),
          typed("/level", SHARE, { usual: 0.95 }),
          typed("/seed", WHOLE, { usual: 0 }),
        ),
      ),
    ],
    prepare: constraints.prepare,
    implied: constraints.implied,
    submit: async (body) => pathOf((await post("optimizations", { body })).id),
    action: "Learn",
    isOfResult,
  });
}
