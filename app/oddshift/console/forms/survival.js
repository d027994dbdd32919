// A study of the time to an event, and the levels of an outcome that end follow-up in other ways.

import { row } from "../dom.js";
import { choice, tick, ticks, typed } from "../fields.js";
import { POSITIVE } from "../formats.js";
import { exact, quoted } from "../numbers.js";
import { put } from "../pointers.js";

/** `status` has the outcome's field, and gives its `otherLevels`. It is hidden while those are fewer than two. */
export function endingField(pointer, status, { when, hint }) {
  const field = ticks(pointer, () => [...new Set([...status.otherLevels(), ...(field.given ?? []).map(String)])], {
    when,
    hint,
    isRelevant: () => status.otherLevels().length > 1,
    resetBy: [status.outcome],
    into: (into, value) => put(into, pointer, value?.length ? value : undefined),
  });
  return field;
}

export const COMPETING_HINT = "Those after which the event can no longer happen, such as death from another cause.";

export function survivalFields(table, status, isOffered) {
  const isOn = tick("/survival", {
    isSwitch: true,
    when: isOffered,
    hint: "The table has a length of follow-up, and the outcome says how that ended.",
    into: (into, value) => (into.survival = value ? (into.survival ?? {}) : undefined),
  });
  const when = () => isOn.value;
  const ofType = (...types) => table.names.filter((name) => types.includes(table.column(name).type));
  const time = choice("/survival/time", {
    choices: ofType("number", "date"),
    blank: "Choose…",
    need: "Choose the column that says when follow-up ended.",
    when,
  });
  const column = () => table.column(time.value);
  const isDate = () => column()?.type === "date";
  const start = choice("/survival/start", {
    choices: () => ofType(column()?.type).filter((name) => name !== time.value),
    blank: "Choose…",
    isRelevant: isDate,
    need: () => isDate() && "Choose the column of the dates on which follow-up began.",
    when,
  });
  const units = () => `In the units of ${quoted(time.value)}, which runs to ${exact(column().maximum)}`;
  const horizon = typed("/survival/horizon", POSITIVE, {
    hint: () => (isDate() ? "In days" : column()?.maximum != null && units()),
    need: "Give the time by which the outcome is judged.",
    when,
  });
  const layout = [
    isOn,
    row(time, start, horizon, choice("/survival/measure", { usual: "risk", when })),
    endingField("/survival/competing", status, { when, hint: COMPETING_HINT }),
    endingField("/survival/censored", status, { when, hint: "Those at which follow-up only stopped." }),
  ];
  return { isOn, time, layout };
}
