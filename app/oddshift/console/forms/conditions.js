// Which rows to study.

import { el, row } from "../dom.js";
import { choice, ticks, typed } from "../fields.js";
import { formatOf } from "../formats.js";
import { put } from "../pointers.js";
import { levelsOf } from "../study.js";
import { choicesOf, labelOf } from "../words.js";
import { Slots } from "./slots.js";

const SPARE = 3;
const FEW_VALUES = 10;

function conditionFields(slot, table, isOffered) {
  const [at, ofColumn] = slot.part("column", { label: labelOf("/where/column"), when: isOffered });
  const name = choice(at, { ...ofColumn, choices: table.names, blank: "No column" });
  slot.isInUse = () => name.value !== undefined;
  const column = () => table.column(name.value);
  const hasOrder = () => ["number", "date"].includes(column()?.type);
  const isListed = () => !hasOrder() || column().values?.length <= FEW_VALUES;

  const end = (side) => {
    const [pointer, options] = slot.part(side, { isRelevant: () => !isListed(), resetBy: [name] });
    // The column is not chosen yet when the field is first filled.
    return typed(pointer, () => formatOf(column() ?? table.column(slot.entry.column)), options);
  };
  const given = () => (name.isChanged ? [] : (slot.entry.levels ?? []).map(String));
  const [pointer, options] = slot.part("levels", {
    isRelevant: isListed,
    resetBy: [name],
    into: (request, value) => pointer() && put(request, pointer(), value?.length ? value : undefined),
  });
  const levels = ticks(pointer, () => [...new Set([...(column()?.levels ?? levelsOf(column())), ...given()])], options);
  const blanks = choice(
    ...slot.part("missing", { usual: false, choices: choicesOf("/where/missing"), isRelevant: () => column().missing }),
  );
  const [least, most] = [end("min"), end("max")];
  const saysSomething = () => least.raw.trim() || most.raw.trim() || levels.value?.length || blanks.value;
  name.options.check = () => !saysSomething() && name.isChanged && "Say which of its values to keep.";
  return el("div", {}, row(name, least, most, blanks), levels);
}

export function conditionsOf(request, table) {
  const slots = new Slots("/where");
  const given = request.where ?? [];
  const layout = [...given, ...Array(SPARE).fill({})].map((entry, index) => {
    const before = slots.all.at(-1);
    return conditionFields(slots.add(entry), table, () => index <= given.length || before.isInUse());
  });
  const prepare = (into) => (into.where = slots.inUse.length ? slots.entries() : undefined);
  return { layout, prepare };
}
