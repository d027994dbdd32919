// The one reader and the one writer of numbers and lists, for every field, axis and cell.

const PLAIN = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const GROUPED = /^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/;
const DECIMAL_COMMA = /^[+-]?\d+,\d+$/;
const ISO_DATE = /^\d{4}-\d\d-\d\d(T[\d:.]+)?$/;
const DAY = 86_400_000;
// Beyond these sizes, a run of zeros is harder to read than an exponent.
const [SMALLEST_PLAIN, LARGEST_PLAIN] = [1e-9, 1e15];

/** Its message is for the person who typed the text. */
export class Unreadable extends Error {}

export const quoted = (name) => `“${name}”`;

/** Such as: a, b and 3 more. */
export function inProse(texts, most = Infinity) {
  const shown = texts.length > most ? [...texts.slice(0, most), `${count(texts.length - most)} more`] : texts;
  return shown.length < 2 ? shown.join("") : `${shown.slice(0, -1).join(", ")} and ${shown.at(-1)}`;
}

export const names = (items, most) => inProse(items.map(quoted), most);

// Writing

const written = (value, options) => (value + 0).toLocaleString("en", options).replace("E", "e").replaceAll("-", "−");

export function number(value, digits = 4) {
  const size = Math.abs(value);
  if (value !== 0 && (size < SMALLEST_PLAIN || size >= LARGEST_PLAIN)) {
    return written(value, { maximumSignificantDigits: digits, notation: "scientific" });
  }
  // Whole digits are never rounded away: 9,999,999 is not 10,000,000.
  const wholeDigits = size < 1 ? 0 : Math.floor(Math.log10(size)) + 1;
  return written(value, { maximumSignificantDigits: Math.max(digits, wholeDigits) });
}

export const exact = (value) => number(value, 15);
export const count = (value) => value.toLocaleString("en").replace("-", "−");
export const counted = (value, one, many = `${one}s`) => `${count(value)} ${value === 1 ? one : many}`;
export const percent = (share) => `${number(100 * share, 3)}%`;
export const pValue = (p) => (p < 1e-4 ? "p < 0.0001" : `p = ${number(p, 2)}`);
export const moment = (time) => new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });

/** To no more digits than its standard error earns. */
function rounded(value, error) {
  if (!error || error < SMALLEST_PLAIN || Math.abs(value) >= LARGEST_PLAIN) return number(value, 3);
  const decimals = Math.max(0, 1 - Math.floor(Math.log10(error)));
  // An end of an interval that rounded to zero would hide which side of zero it is on.
  if (Number(value.toFixed(decimals)) === 0) return number(value, 1);
  return written(value, { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

/** How one kind of quantity is written. These are the reports' own. */
function unit(factor, symbol, isSigned) {
  const signed = (value, text) => (isSigned && value > 0 ? `+${text}` : text);
  const figure = (value, error) => signed(value, rounded(value * factor, error && error * factor));
  return {
    point: (value, error) => figure(value, error) + symbol,
    range: (lower, upper, error) =>
      lower == null ? "no interval" : `${figure(lower, error)} to ${figure(upper, error)}${symbol}`,
    tick: (value) => signed(value, number(value * factor, 12)) + symbol,
  };
}

export const [AMOUNT, SHARE] = [unit(1, "", false), unit(100, "%", false)];
const [CHANGE, SHARE_CHANGE] = [unit(1, "", true), unit(100, "\u00a0pts", true)];

/** The units of an outcome's values and of its changes. */
export const unitsOf = (outcome) =>
  outcome.is_share ? { value: SHARE, change: SHARE_CHANGE } : { value: AMOUNT, change: CHANGE };

// Reading. Whatever could mean two things is refused.

export function readNumber(text) {
  const typed = text.trim().replaceAll("−", "-");
  const [isGrouped, hasDecimalComma] = [GROUPED.test(typed), DECIMAL_COMMA.test(typed)];
  if (isGrouped && hasDecimalComma) {
    const [whole, fraction] = [typed.replace(",", ""), Number(typed.replace(",", "."))];
    throw new Unreadable(`${quoted(typed)} could be ${whole} or ${fraction}. Write it without a comma.`);
  }
  const plain = isGrouped ? typed.replaceAll(",", "") : hasDecimalComma ? typed.replace(",", ".") : typed;
  if (!PLAIN.test(plain) || !Number.isFinite(Number(plain))) throw new Unreadable(`${quoted(typed)} is not a number.`);
  return Number(plain);
}

export function readShare(text) {
  const isPercentage = text.trim().endsWith("%");
  const value = isPercentage ? Number((readNumber(text.trim().slice(0, -1)) / 100).toPrecision(15)) : readNumber(text);
  if (value < 0 || value > 1) {
    throw new Unreadable(`${quoted(text.trim())} is not a share. Write one from 0 to 1, such as 0.4, or write 40%.`);
  }
  return value;
}

/** As days since 1970, which is how a request holds a date. */
export function readDate(text) {
  const typed = text.trim();
  const time = ISO_DATE.test(typed) ? Date.parse(typed.includes("T") ? `${typed}Z` : typed) : NaN;
  if (Number.isNaN(time)) throw new Unreadable(`${quoted(typed)} is not a date. Write one such as 2024-03-31.`);
  return time / DAY;
}

export const writeDate = (days) => new Date(days * DAY).toJSON()?.replace(/T00:00:00.000Z$|Z$/, "") ?? String(days);

const trimmed = (items) => items.map((item) => item.trim()).filter(Boolean);

function twoReadings(pair) {
  const [one, two] = [`${pair};`, pair.replace(",", ", ")].map(quoted);
  return new Unreadable(`${quoted(pair)} could be one number or two. Write ${one} for one, or ${two} for two.`);
}

/** Numbers are parted by semicolons or spaces. A comma parts them only where it cannot belong to one. */
export function splitNumbers(text) {
  const items = trimmed(text.replace(/\s+%/g, "%").split(/,?[;\s]+|,$/));
  if (items.length > 1 || text.includes(";") || !items[0]?.includes(",")) return items;
  const [only] = items;
  if (DECIMAL_COMMA.test(only)) throw twoReadings(only);
  if (GROUPED.test(only)) throw new Unreadable(`${quoted(only)} could be one number or several. Add spaces, or a “;”.`);
  return trimmed(only.split(","));
}

/** Texts are parted by commas or, where there is a semicolon, by semicolons, so that one may be -99,9. */
export function splitTexts(text) {
  if (text.includes(";")) return trimmed(text.split(";"));
  const doubtful = text.match(/(?:^|[\s,=])(-?\d+,\d+)/);
  if (doubtful) throw twoReadings(doubtful[1]);
  return trimmed(text.split(","));
}

export const joinTexts = (items) =>
  items.some((item) => item.includes(",")) ? `${items.join("; ")};` : items.join(", ");
