// The questions that a fit answers, each with the request that its form starts from.

import { kindOf } from "./api.js";
import { armsOf, hasEveryChance, hasSeveralArms } from "./study.js";

const [DELTAS, DELTAS_OVER_TIME] = [
  [0.1, 0.2, 0.5, 1, 2, 5, 10],
  [0.33, 0.5, 1, 2, 3],
];

/** For each arm, the reference first, the policy that gives it to everyone. */
export const forEveryone = (fit) =>
  armsOf(fit).map((arm, index) =>
    hasSeveralArms(fit) ? { type: "static_arm", arm } : { type: "static", treat: index > 0 },
  );

export const QUESTIONS = {
  effect: {
    title: "What does the treatment do?",
    about: "Treating against not treating, in everyone or in those who were treated.",
    isOpenTo: () => true,
    start: (fit) => ({ policies: forEveryone(fit).slice(1), baseline: forEveryone(fit)[0] }),
  },
  curve: {
    title: "What if more or fewer were treated?",
    about: "Raising or lowering everyone's odds. This works even where some people are never or always treated.",
    isOpenTo: hasEveryChance,
    start: (fit) => ({ deltas: fit.over_time ? DELTAS_OVER_TIME : DELTAS }),
  },
  benefit: {
    title: "Who benefits?",
    about: "Whether the effect differs from person to person, and with what.",
    isOpenTo: (fit) => !fit.over_time,
    start: (fit) => ({ modifiers: fit.covariates }),
  },
  learn: {
    title: "Whom should we treat?",
    about: "A rule that is learned from the data, within a budget or a fairness rule.",
    isOpenTo: (fit) => hasEveryChance(fit) && !fit.over_time,
    start: (fit) => ({ policy_class: { type: "incremental_tree", max_odds_ratio: 10, features: fit.covariates } }),
  },
};

/** The name of the question that a fit's result answers. */
export function questionOf(job) {
  if (kindOf(job.id) === "opt") return "learn";
  if (kindOf(job.id) === "eff") return "benefit";
  const shiftsOdds = job.deltas.length > 0 || job.policies.some((policy) => policy.type?.startsWith("incremental"));
  return shiftsOdds ? "curve" : "effect";
}
