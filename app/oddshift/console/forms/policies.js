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

export function policyFields(fit, table, request, question) {
  const [given, curve] = [request.policies ?? [], curveOf(request)];
  const byColumn = (column) => ({ type: hasSeveralArms(fit) ? "arm_column" : "probability_column", column });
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
    into: (into) => (into.policies = policies()),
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
  const baselines = [CURRENT_PRACTICE, ...forEveryone(fit)];
  if (request.baseline && !isAmong(baselines)(request.baseline)) baselines.push(request.baseline);
  const baseline = choice("/baseline", { choices: named(baselines), usual: CURRENT_PRACTICE });

  const alongArm = (name, values) =>
    name === undefined ? [] : values.map((delta) => ({ type: "incremental_arms", arms: { [name]: delta } }));
  const ownRule = (column) => (column === undefined ? [] : [byColumn(column)]);
  const wanted = () => [...alongArm(arm.value, deltas.value ?? []), ...everyone.value, ...ownRule(decisions.value)];
  const firstRule = given.find((policy) => same(policy, byColumn(policy.column)));
  const couldShow = [...alongArm(curve.arm, curve.deltas), ...forEveryone(fit), firstRule];
  const unshown = given.filter((policy) => !isAmong(couldShow)(policy));

  /** In their own order, unless the form has changed them. */
  function policies() {
    return [deltas, arm, everyone, decisions].some((field) => field.isChanged) ? [...unshown, ...wanted()] : [...given];
  }
  return { layout: [row(deltas, arm), everyone], baseline, decisions };
}
