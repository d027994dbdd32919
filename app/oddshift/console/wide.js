// A wide table has a column for each variable and period, such as bp1, bp2 and bp3.

const NUMBERED = /^(.*?\p{L})[\s_.-]*(\d+)$/u;

/** The sets of columns whose names differ only in a closing number. Each maps those numbers to its columns. */
export function familiesOf(table) {
  const families = new Map();
  for (const name of table.names) {
    const [, stem, number] = name.match(NUMBERED) ?? [];
    const key = table.column(stem) ? `${stem} by period` : stem;
    if (stem) families.set(key, (families.get(key) ?? new Map()).set(Number(number), name));
  }
  return new Map([...families].filter(([, members]) => members.size > 1));
}

const rising = (numbers) => [...new Set(numbers)].sort((one, other) => one - other);

/** As a request's `columns`. Families of one size pair off in order, so a0 goes with y1; others go by their numbers. */
export function byPeriod(families) {
  const all = [...families.values()];
  const isEven = all.every((members) => members.size === all[0].size);
  const periodsOf = (members) => rising(isEven ? members.keys() : all.flatMap((each) => [...each.keys()]));
  const columns = [...families].map(([key, members]) => [key, periodsOf(members).map((at) => members.get(at) ?? null)]);
  return Object.fromEntries(columns);
}

/** The table, with a column for each key of `stacks`, which lists the columns that it stands for. */
export function withStacks(table, stacks) {
  const made = Object.entries(stacks ?? {}).map(([name, names]) => {
    const members = names.filter(Boolean).map(table.column);
    const merged = (part) =>
      members.every((each) => each[part]) ? [...new Set(members.flatMap((each) => each[part]))] : null;
    return {
      ...members[0],
      name,
      members: names,
      values: merged("values"),
      levels: merged("levels"),
      is_unique: false,
    };
  });
  const byName = new Map([...table.columns, ...made].map((column) => [column.name, column]));
  return { ...table, columns: [...byName.values()], names: [...byName.keys()], column: (name) => byName.get(name) };
}
