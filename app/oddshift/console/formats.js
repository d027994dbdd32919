// What a text field holds. Each format can `read` a text and `write` a value, and may `echo` what it understood.

import {
  exact,
  inProse,
  joinTexts,
  names,
  quoted,
  readDate,
  readNumber,
  readShare,
  SHARE as SHARE_UNIT,
  splitNumbers,
  splitTexts,
  Unreadable,
  writeDate,
} from "./numbers.js";

/** `say` puts a value into words. They are echoed unless the text was just as the format would write it. */
function single(read, say = exact, write = String) {
  return { read, write, say, echo: (value, text) => text !== write(value) && `Read as ${say(value)}.` };
}

function limited(holds, demand) {
  return single((text) => {
    const value = readNumber(text);
    if (!holds(value)) throw new Unreadable(`${quoted(text.trim())} must be ${demand}.`);
    return value;
  });
}

export const TEXT = { read: (text) => text, write: String };
export const NUMBER = single(readNumber);
export const WHOLE = limited((value) => Number.isInteger(value) && value >= 0, "a whole number, 0 or more");
export const POSITIVE = limited((value) => value > 0, "over 0");
export const NOT_NEGATIVE = limited((value) => value >= 0, "0 or more");
export const DATE = single(readDate, writeDate, writeDate);
export const SHARE = { ...single(readShare, SHARE_UNIT.tick), echo: (value) => `Read as ${SHARE_UNIT.tick(value)}.` };

const readChange = (text) => (/^\s*[-−]/.test(text) ? 0 - readShare(text.trim().slice(1)) : readShare(text));
const inPoints = (value) => `${exact(100 * value)} percentage points`;
/** Of a share, either way. */
export const SHARE_CHANGE = { ...single(readChange, inPoints), echo: (value) => `Read as ${inPoints(value)}.` };

/** For a cut or an end of a range in this column. */
export const formatOf = (column) => (column?.type === "date" ? DATE : NUMBER);

export const listOf = (format) => ({
  read: (text) => splitNumbers(text).map(format.read),
  write: (values) => values.map(format.write).join(", "),
  echo: (values, text) =>
    text !== values.map(format.say).join(", ") && `Read as ${inProse(values.map(format.say), 30)}.`,
});

export const TEXTS = {
  // A lone separator says that nothing but a blank is missing.
  read: (text) => (splitTexts(text).length ? splitTexts(text) : [""]),
  write: joinTexts,
  echo: (items) => `Read as ${names(items)}.`,
};

/** An amount, or the name of one of these columns. */
export const amountOrColumn = (columns) => ({
  read(text) {
    if (columns.includes(text.trim())) return text.trim();
    if (!/^[\s\d.,+−-]/.test(text))
      throw new Unreadable(`There is no column of numbers called ${quoted(text.trim())}.`);
    return NOT_NEGATIVE.read(text);
  },
  write: String,
  echo: (value, text) =>
    typeof value === "string" ? `Read from the column ${quoted(value)}.` : NUMBER.echo(value, text),
});
