// One curve with its ranges, as SVG. Every chart stands beside a table of the same numbers.

import { el, svg } from "./dom.js";
import { number } from "./format.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [420, 280, 60, 396, 10, 232];
// With fewer points, joining them would suggest a shape that was not measured.
const POINTS_FOR_A_CURVE = 3;
const MOST_TICKS = 7;

function scale(values, from, to) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const room = 0.06 * (most - least) || 0.1 * Math.abs(most) || 1;
  const [low, high] = [least - room, most + room];
  return Object.assign((value) => from + ((value - low) / (high - low)) * (to - from), { low, high });
}

function roundTicks({ low, high }) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (power * factor) <= 6);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

/** Those points' labels that have room. */
function spacedTicks(points, x) {
  const room = Math.max((RIGHT - LEFT) / (MOST_TICKS + 3), ...points.map((point) => 8 * point.label.length));
  let last = -Infinity;
  return points.filter((point) => x(point.x) - last >= room && (last = x(point.x)));
}

function ranges(points, name, x, y) {
  const known = points.filter((point) => point[name]?.lower != null);
  const ends = (side) => known.map((point) => `${x(point.x)},${y(point[name][side])}`);
  if (known.length >= POINTS_FOR_A_CURVE) {
    return svg("polygon", { class: name, points: [...ends("lower"), ...ends("upper").reverse()].join(" ") });
  }
  return known.map(({ x: at, [name]: { lower, upper } }) =>
    svg("line", { class: name, x1: x(at), x2: x(at), y1: y(lower), y2: y(upper) }),
  );
}

/** A point has `x`, `label` and `interval` (an estimate), and perhaps `band`, `rival` and `isWarned`. */
export function chart({ title, axis, points, reference, caption, tick = (value) => number(value, 6) }) {
  points = points.toSorted((a, b) => a.x - b.x);
  const heights = points.flatMap(({ interval, band, rival }) => [
    ...[interval.estimate, interval.lower, interval.upper],
    ...[band?.lower, band?.upper, rival],
  ]);
  const x = scale(
    points.map((point) => point.x),
    LEFT,
    RIGHT,
  );
  const y = scale(
    [...heights, reference].filter((height) => height != null),
    BOTTOM,
    TOP,
  );
  const across = (height, style) => svg("line", { class: style, x1: LEFT, x2: RIGHT, y1: y(height), y2: y(height) });
  const line = (style, heightOf) => {
    const known = points.filter((point) => heightOf(point) != null);
    return svg("polyline", {
      class: style,
      points: known.map((point) => `${x(point.x)},${y(heightOf(point))}`).join(" "),
    });
  };
  const drawing = svg(
    "svg",
    {
      class: "chart",
      viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
      role: "img",
      "aria-label": `${title}. The table has the numbers.`,
    },
    roundTicks(y).map((height) => [
      across(height, "grid"),
      svg("text", { x: LEFT - 6, y: y(height) + 4, "text-anchor": "end" }, tick(height)),
    ]),
    spacedTicks(points, x).map((point) =>
      svg("text", { x: x(point.x), y: BOTTOM + 18, "text-anchor": "middle" }, point.label),
    ),
    svg("text", { x: (LEFT + RIGHT) / 2, y: HEIGHT - 6, "text-anchor": "middle" }, axis),
    ["band", "interval"].map((name) => ranges(points, name, x, y)),
    reference != null && across(reference, "reference"),
    line("rival", (point) => point.rival),
    points.length >= POINTS_FOR_A_CURVE && line("curve", (point) => point.interval.estimate),
    points.map((point) =>
      svg("circle", { class: point.isWarned && "warned", cx: x(point.x), cy: y(point.interval.estimate), r: 3.5 }),
    ),
  );
  const hollow = points.some((point) => point.isWarned) && " A hollow point has a warning.";
  return el("figure", {}, drawing, el("figcaption", { class: "aside" }, caption, hollow));
}
