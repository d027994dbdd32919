// A study with a row for each person and period.

import { row } from "../dom.js";
import { choice, tick, typed } from "../fields.js";
import { POSITIVE, WHOLE } from "../formats.js";

export function overTimeFields(table) {
  const isOn = tick("/over_time", {
    isSwitch: true,
    hint: "The table has a row for each person and period.",
    into: (request, value) => (request.over_time = value ? (request.over_time ?? {}) : undefined),
  });
  const when = () => isOn.value;
  const column = (name, need) => choice(`/over_time/${name}`, { choices: table.names, blank: "Choose…", need, when });
  const subject = column("subject", "Choose the column that names each person.");
  const time = column("time", "Choose the column of times.");
  const options = row(
    subject,
    time,
    choice("/over_time/outcome", { usual: "final", when }),
    choice("/over_time/outcome_measured", { blank: "Not stated", hint: "Clinics usually measure first", when }),
    choice("/over_time/gaps", { usual: "refuse", when }),
    choice("/over_time/align", { usual: "time", when }),
    typed("/over_time/every", POSITIVE, { hint: "Optional. In days, for dates", when }),
    typed("/over_time/history", WHOLE, { usual: 1, when }),
    typed("/over_time/periods", WHOLE, { hint: "Optional", when }),
  );
  return { isOn, subject, time, layout: [isOn, options] };
}
