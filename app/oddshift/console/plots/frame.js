// What the plots share. Each is SVG, drawn at its true size, and stands beside a table of the same numbers.

import { el, fill, svg } from "../dom.js";

const FIRST_WIDTH = 480;
const MOST_TICKS = 6;
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "13px system-ui, Helvetica, Arial, sans-serif";

export const textWidth = (text) => ruler.measureText(text).width;

/** The middle goes, since long names often differ only at the end. */
export function shortened(text, width) {
  const letters = [...text];
  const cut = (kept) =>
    [...letters.slice(0, kept - (kept >> 2)), "…", ...letters.slice(letters.length - (kept >> 2))].join("");
  if (textWidth(text) <= width) return text;
  let kept = Math.min(letters.length - 1, 200);
  while (kept > 1 && textWidth(cut(kept)) > width) kept -= 1;
  return cut(kept);
}

/** The range of these values, with a little room at each end. */
export function rangeOf(values) {
  const known = values.filter((value) => value != null);
  const [least, most] = [Math.min(...known), Math.max(...known)];
  const room = 0.06 * (most - least) || 0.1 * Math.abs(most) || 1;
  return { low: least - room, high: most + room };
}

export const scale =
  ({ low, high }, from, to) =>
  (value) =>
    from + ((value - low) / (high - low)) * (to - from);

export function roundTicks({ low, high }, most = MOST_TICKS) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (power * factor) <= most);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

/** Labels along the bottom, each {at, text}, less those that would touch a neighbour or leave the plot. */
export function labelsAcross(labels, width, y) {
  let edge = -Infinity;
  return labels.flatMap(({ at, text }) => {
    const half = textWidth(text) / 2;
    const x = Math.min(Math.max(at, half), width - half);
    if (x - half < edge + 8) return [];
    edge = x + half;
    return svg("text", { x, y, "text-anchor": "middle" }, text);
  });
}

export const axisTitle = (text, width, y) =>
  svg("text", { x: width / 2, y, "text-anchor": "middle" }, shortened(text, width));

/** `draw` takes a width, and gives a height and what to show. */
export function figure(title, caption, draw) {
  const drawing = svg("svg", { class: "chart", role: "img", "aria-label": `${title}. The table has the numbers.` });
  let drawnAt;
  function redraw(width) {
    if (!width || width === drawnAt) return;
    const [height, shapes] = draw((drawnAt = width));
    fill(drawing, shapes).setAttribute("viewBox", `0 0 ${width} ${height}`);
  }
  redraw(FIRST_WIDTH);
  // Drawing changes the height, which would be reported again within the same frame.
  new ResizeObserver(() =>
    requestAnimationFrame(() => redraw(Math.round(drawing.getBoundingClientRect().width))),
  ).observe(drawing);
  return el("figure", {}, el("b", {}, title), drawing, el("figcaption", { class: "aside" }, caption));
}
