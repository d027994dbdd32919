// A study in which people are treated, or not, in each of several periods.

import { row } from "../dom.js";
import { choice, tick, typed } from "../fields.js";
import { POSITIVE, WHOLE } from "../formats.js";
import { names } from "../numbers.js";
import { put } from "../pointers.js";
import { byPeriod, familiesOf, withStacks } from "../wide.js";

const SHOWN_PERIODS = 3;

function layoutInWords(columns) {
  const lists = Object.values(columns);
  if (!lists.length)
    return "Its columns are numbered by period, such as bp1 and bp2. Choose them by their shared name.";
  const periods = lists[0].map((_, at) => `Period ${at + 1}: ${names(lists.map((list) => list[at]).filter(Boolean))}.`);
  return periods.slice(0, SHOWN_PERIODS).join(" ") + (periods.length > SHOWN_PERIODS ? " And so on." : "");
}

/** `used` gives the names that have a role. Of a wide table, those are the variables that the request lists. */
function wideField(table, request, when, used) {
  const [given, families] = [request.over_time?.columns, familiesOf(table)];
  function columns() {
    const wanted = [...families].filter(([key]) => used().includes(key));
    const isAsGiven = given && wanted.every(([key]) => key in given);
    return isAsGiven ? given : byPeriod(new Map(wanted));
  }
  const isWide = tick("/over_time/columns", {
    when: () => when() && (families.size > 0 || Boolean(given)),
    hint: () => isWide.value && layoutInWords(columns()),
    covers: () => (isWide.value ? ["/over_time/subject", "/over_time/time"] : []),
    into: (into, value) => put(into, "/over_time/columns", value ? columns() : undefined),
  });
  const stacks = Object.fromEntries([...families].map(([key, members]) => [key, [...members.values()]]));
  const stacked = withStacks(table, { ...stacks, ...given });
  const members = new Set(stacked.columns.flatMap((column) => column.members ?? []));
  const offered = () => (isWide.value ? stacked.names.filter((name) => !members.has(name)) : table.names);
  return { isWide, stacked, offered };
}

/** `stacked` also has a wide table's variables, and `offered` gives the names that may have a role just now. */
export function overTimeFields(table, request, used) {
  const isOn = tick("/over_time", {
    isSwitch: true,
    hint: "Their treatment may change from one period to the next.",
    into: (into, value) => (into.over_time = value ? (into.over_time ?? {}) : undefined),
  });
  const when = () => isOn.value;
  const { isWide, stacked, offered } = wideField(table, request, when, used);
  const isLong = () => when() && !isWide.value;
  const column = (name, need) =>
    choice(`/over_time/${name}`, {
      choices: table.names,
      blank: "Choose…",
      need,
      when: isLong,
      // A wide table's own subject has no field, and is kept.
      into: (into, value) => (isLong() || isWide.isChanged) && put(into, `/over_time/${name}`, value),
    });
  const subject = column("subject", "Choose the column that names each person.");
  const time = column("time", "Choose the column of times.");
  const kind = choice("/over_time/outcome", { usual: "final", when });
  const options = row(
    subject,
    time,
    kind,
    choice("/over_time/outcome_measured", { blank: "Not stated", hint: "Clinics usually measure first", when }),
    choice("/over_time/gaps", { usual: "refuse", when }),
    choice("/over_time/align", { usual: "time", when }),
    typed("/over_time/every", POSITIVE, { hint: "Optional. In days, for dates", when: isLong }),
    typed("/over_time/history", WHOLE, { usual: 1, when }),
    typed("/over_time/periods", WHOLE, { hint: "Optional", when }),
  );
  return { isOn, subject, time, kind, stacked, offered, layout: [isOn, isWide, options] };
}
