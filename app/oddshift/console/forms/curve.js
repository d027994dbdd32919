// Which policies to value.

import { pathOf, post } from "../api.js";
import { aside, folded, row } from "../dom.js";
import { numberField, selectField, tickField, ticksField } from "../fields.js";
import { form, keptUpToDate } from "../form.js";

const [DELTAS, DELTAS_OVER_TIME] = [
  [0.1, 0.2, 0.5, 1, 2, 5, 10],
  [0.33, 0.5, 1, 2, 3],
];
const FEW_VALUES = 10;
// What an evaluation may have that this form cannot set, with the API's defaults.
const UNSHOWN = {
  baseline: { type: "incremental", delta: 1 },
  population: null,
  cost: null,
  level: 0.95,
  estimator: "one_step",
  propensity_floor: 0.01,
};

export function sensitivityFields(earlier) {
  const isOn = tickField("Allow for a hidden confounder", { value: earlier, pointer: "/sensitivity" });
  const strength = (label, name) =>
    numberField(label, {
      value: earlier?.[name] ?? 0.03,
      pointer: `/sensitivity/${name}`,
      hint: "A share, from 0 to 1",
    });
  const [ofOutcome, ofTreatment] = [
    strength("Its hold on the outcome", "cf_y"),
    strength("Its hold on the treatment", "cf_d"),
  ];
  const group = row(ofOutcome, ofTreatment);
  return {
    isOn,
    nodes: [isOn, group],
    update: () => (group.hidden = !isOn.value()),
    request: (more) =>
      isOn.value() ? { cf_y: ofOutcome.value(), cf_d: ofTreatment.value(), rho: earlier?.rho, ...more } : undefined,
  };
}

function extremes(arms) {
  if (arms.length > 2) return arms.map((arm) => ({ type: "static_arm", arm }));
  return [false, true].map((treat) => ({ type: "static", treat }));
}

/** `earlier` is an evaluation to start from. */
export function curveForm(fit, dataset, earlier = {}) {
  const arms = fit.result.arms ?? [];
  const usual = earlier.deltas?.length ? earlier.deltas : fit.over_time ? DELTAS_OVER_TIME : DELTAS;
  const hint = "2 turns a chance of 20% into 33%, and 1 is current practice.";
  const deltas = numberField("Multipliers of the odds", {
    several: true,
    value: usual.join(", "),
    pointer: ["/deltas", "/policies"],
    hint,
  });
  const arm = selectField("Arm whose odds change", arms.slice(1), { blank: "Every arm" });
  const everyone = tickField(
    arms.length > 2 ? "Also value each arm for everyone" : "Also value treating everyone, and no one",
  );
  const by = selectField("Subgroups by", fit.covariates, { blank: "None", value: earlier.by, pointer: "/by" });
  const bins = numberField("Number of groups", {
    pointer: "/bins",
    hint: "By quantiles. Leave it blank for each value",
  });
  const sensitivity = sensitivityFields(earlier.sensitivity);
  const yardsticks = {
    pointer: "/sensitivity/benchmarks",
    value: earlier.sensitivity?.benchmarks.flat(),
    hint: "Each takes as long as the fit",
  };
  const benchmarks = ticksField("Compare it with", fit.covariates, yardsticks);
  const more = folded("Hidden confounding", sensitivity.nodes, benchmarks);
  [arm.hidden, more.hidden, more.open] = [arms.length < 3, Boolean(fit.over_time), Boolean(earlier.sensitivity)];

  const kept = Object.entries(UNSHOWN).flatMap(([name, usual]) => {
    const isUsual = JSON.stringify(earlier[name] ?? usual) === JSON.stringify(usual);
    return isUsual ? [] : [[name, earlier[name]]];
  });
  const note = kept.length > 0 && aside(`This keeps the settings above for ${kept.map(([name]) => name).join(", ")}.`);

  let shownBy = null;
  function update() {
    const column = dataset.columns.find(({ name }) => name === by.value());
    const isAmount = ["number", "date"].includes(column?.type) && !fit.categorical.includes(column.name);
    const isCoded =
      Number.isInteger(column?.minimum) &&
      Number.isInteger(column.maximum) &&
      column.maximum - column.minimum < FEW_VALUES;
    const wasAsked = by.value() === earlier.by && !Array.isArray(earlier.bins);
    if (shownBy !== (shownBy = by.value())) bins.control.value = wasAsked ? (earlier.bins ?? "") : isCoded ? "" : 4;
    [bins.hidden, benchmarks.hidden] = [!isAmount, !sensitivity.isOn.value()];
    sensitivity.update();
  }

  async function submit() {
    const [asked, one] = [deltas.value() ?? [], arm.value()];
    const ofArm = one === undefined ? [] : asked.map((delta) => ({ type: "incremental_arms", arms: { [one]: delta } }));
    const body = {
      ...Object.fromEntries(kept),
      fit_id: fit.id,
      deltas: ofArm.length ? [] : asked,
      policies: [...ofArm, ...(everyone.value() ? extremes(arms) : [])],
      by: by.value(),
      bins: bins.value(),
      sensitivity: sensitivity.request({ benchmarks: benchmarks.value()?.map((name) => [name]) }),
    };
    return pathOf((await post("evaluations", { body })).id);
  }
  return keptUpToDate(form("Evaluate", "Checking…", submit, deltas, arm, everyone, row(by, bins), more, note), update);
}
