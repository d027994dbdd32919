// What treating costs: an amount or a column, for each arm.

import { NOT_SENT, typed } from "../fields.js";
import { amountOrColumn } from "../formats.js";
import { quoted } from "../numbers.js";
import { put } from "../pointers.js";
import { armsOf, isYesOrNo, numberColumns } from "../study.js";

/** `given` is the cost to start from. Over time it can only be one number. */
export function costFields(pointer, given, fit, table, { key = pointer, label = "Cost", ...options }) {
  const [, ...arms] = armsOf(fit);
  const format = amountOrColumn(fit.over_time ? [] : numberColumns(table));
  const isByArm = given != null && typeof given === "object";

  function putCosts(request) {
    const place = fields[0].pointer;
    if (!place || (fields[0].isShown && !fields.some((field) => field.isChanged))) return;
    const known = arms.map((arm, index) => [arm, fields[index].value]).filter(([, cost]) => cost !== undefined);
    // The reference's own cost, which has no field, is kept.
    const unshown = Object.entries(isByArm ? given : {}).filter(([arm]) => !arms.includes(arm));
    const isOneCost = arms.length === 1 && !unshown.length;
    const cost = isOneCost ? known[0]?.[1] : Object.fromEntries([...unshown, ...known]);
    put(request, place, known.length ? cost : undefined);
  }

  const fields = arms.map((arm, index) =>
    typed(pointer, format, {
      ...options,
      ...(index ? NOT_SENT : { into: putCosts }),
      key: `${key} ${arm}`,
      label: arms.length > 1 ? `${label} of ${quoted(arm)}` : `${label} of treating`,
      from: () => (isByArm ? given[arm] : (given ?? undefined)),
    }),
  );
  return fields;
}

export function netCostFields(request, fit, table) {
  const units = isYesOrNo(fit, table)
    ? `divided by what one ${quoted(fit.outcome)} is worth: 5 for one worth 200 is 0.025`
    : `in the units of ${quoted(fit.survival?.time ?? fit.outcome)}`;
  const hint = `For one person, ${units}${fit.over_time ? "" : ". Or a column's name"}`;
  return costFields("/cost", request.cost, fit, table, { hint });
}
