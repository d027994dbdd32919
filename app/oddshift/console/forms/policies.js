// Which policies to value, and what to compare them with.

import { row } from "../dom.js";
import { choice, NOT_SENT, ticks, typed } from "../fields.js";
import { listOf, POSITIVE } from "../formats.js";
import { same } from "../pointers.js";
import { forEveryone } from "../questions.js";
import { armsOf, hasSeveralArms } from "../study.js";
import { policyName } from "../words.js";

const CURRENT_PRACTICE = { type: "incremental", delta: 1 };
const named = (specs) => specs.map((spec) => [spec, policyName(spec)]);

/** The arm and the multiplier of a policy that changes one arm's odds for everyone. */
export function ofOneArm(policy) {
  const [only, ...others] = Object.entries(policy.arms ?? {});
  return others.length === 0 && typeof only?.[1] === "number" ? only : null;
}

/** A curve over one arm's odds stands among a request's policies. */
function curveOf({ deltas = [], policies = [] }) {
  const points = policies.map(ofOneArm).filter(Boolean);
  const isOfOneArm = deltas.length === 0 && new Set(points.map(([arm]) => arm)).size === 1;
  return isOfOneArm ? { arm: points[0][0], deltas: points.map(([, delta]) => delta) } : { deltas };
}

const ofColumn = (fit, column) => ({ type: hasSeveralArms(fit) ? "arm_column" : "probability_column", column });

/** `more` are further choices, as [spec, text]. */
export function baselineField(fit, request, more = [], options = {}) {
  const choices = [...named([CURRENT_PRACTICE, ...forEveryone(fit)]), ...more];
  if (request.baseline && !choices.some(([spec]) => same(spec, request.baseline))) {
    choices.push(...named([request.baseline]));
  }
  return choice("/baseline", { choices, usual: CURRENT_PRACTICE, ...options });
}

/** The columns that could hold a team's own decisions, as choices of a baseline. */
export function ownRules(fit, table) {
  const arms = hasSeveralArms(fit) ? armsOf(fit) : ["0", "1", "true", "false"];
  const roles = [fit.treatment, fit.outcome, ...(fit.other_outcomes ?? [])];
  const holdsArms = (name) => table.column(name).values?.every((value) => arms.includes(value));
  return named(
    table.names.filter((name) => !roles.includes(name) && holdsArms(name)).map((name) => ofColumn(fit, name)),
  );
}

/** `learned` are policies from other fits, as [spec, text]. */
export function policyFields(fit, table, request, question, learned) {
  const [given, curve] = [request.policies ?? [], curveOf(request)];
  const byColumn = (column) => ofColumn(fit, column);
  const isAmong = (specs) => (policy) => specs.some((spec) => same(spec, policy));

  const deltas = typed("/deltas", listOf(POSITIVE), {
    when: () => question === "curve",
    hint: "2 turns a chance of 20% into 33%, and 1 is current practice.",
    from: () => (curve.deltas.length ? curve.deltas : undefined),
    into: (into, value) => (into.deltas = arm.value === undefined ? value : undefined),
    need: () => wanted().length + unshown.length === 0 && "Give at least one, such as 2.",
  });
  const arm = choice(null, {
    ...NOT_SENT,
    key: "arm",
    label: "Arm whose odds change",
    choices: armsOf(fit).slice(1),
    blank: "Every arm",
    isRelevant: () => question === "curve" && hasSeveralArms(fit),
    from: () => curve.arm,
  });
  const everyone = ticks(null, named(forEveryone(fit)), {
    key: "everyone",
    label: question === "curve" ? "Also value" : "Value",
    from: () => given.filter(isAmong(forEveryone(fit))),
    into(into) {
      into.policies = policies();
      // A name stays with its policy.
      const nameOf = (policy) => request.names[given.findIndex((own) => same(own, policy))] ?? null;
      if (request.names) into.names = into.policies.map(nameOf);
    },
    covers: () => policies().flatMap((policy, index) => (unshown.includes(policy) ? [] : [`/policies/${index}`])),
    need: () => question !== "curve" && wanted().length + unshown.length === 0 && "Tick at least one.",
  });
  const decisions = choice(null, {
    ...NOT_SENT,
    key: "decisions",
    label: "Also value a rule of your own",
    choices: table.names.filter((name) => ![fit.treatment, fit.outcome].includes(name)),
    blank: "None",
    hint: hasSeveralArms(fit)
      ? "A column with the arm that it gives each row"
      : "A column of 1 for treat and 0 for not",
    from: () => given.find((policy) => same(policy, byColumn(policy.column)))?.column,
    covers: () =>
      policies().flatMap((policy, index) => (same(policy, byColumn(decisions.value)) ? [`/policies/${index}`] : [])),
  });
  const isLearned = isAmong(learned.map(([spec]) => spec));
  const scored = choice(null, {
    ...NOT_SENT,
    key: "scored",
    label: "Also value a policy from another fit",
    choices: learned,
    blank: "None",
    hint: "With the chances that scoring gives",
    isRelevant: () => learned.length > 0 && !fit.over_time,
    from: () => given.find(isLearned),
    covers: () => policies().flatMap((policy, index) => (same(policy, scored.value) ? [`/policies/${index}`] : [])),
  });
  const baseline = baselineField(fit, request);

  const alongArm = (name, values) =>
    name === undefined ? [] : values.map((delta) => ({ type: "incremental_arms", arms: { [name]: delta } }));
  const ownRule = (column) => (column === undefined ? [] : [byColumn(column)]);
  const wanted = () => [
    ...alongArm(arm.value, deltas.value ?? []),
    ...everyone.value,
    ...ownRule(decisions.value),
    ...(scored.value ? [scored.value] : []),
  ];
  const firstRule = given.find((policy) => same(policy, byColumn(policy.column)));
  const couldShow = [...alongArm(curve.arm, curve.deltas), ...forEveryone(fit), firstRule, given.find(isLearned)];
  const unshown = given.filter((policy) => !isAmong(couldShow)(policy));

  /** In their own order, unless the form has changed them. */
  function policies() {
    return [deltas, arm, everyone, decisions, scored].some((field) => field.isChanged)
      ? [...unshown, ...wanted()]
      : [...given];
  }
  return { layout: [row(deltas, arm), everyone], baseline, others: [decisions, scored] };
}
