// One curve with its ranges.

import { svg } from "../dom.js";
import { axisTitle, figure, labelsAcross, rangeOf, roundTicks, scale, textWidth } from "./frame.js";

const [HEIGHT, TOP, BOTTOM] = [300, 10, 252];
// With fewer points, joining them would suggest a shape that was not measured.
const POINTS_FOR_A_CURVE = 3;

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
export function curvePlot({ title, axis, unit, points: unsorted, reference, caption }) {
  const points = unsorted.toSorted((one, other) => one.x - other.x);
  const heights = points.flatMap(({ interval, band, rival }) => [
    ...[interval.estimate, interval.lower, interval.upper],
    ...[band?.lower, band?.upper, rival],
  ]);
  const range = rangeOf([...heights, reference]);
  const ticks = roundTicks(range);
  const left = 12 + Math.max(...ticks.map((height) => textWidth(unit.tick(height))));

  function draw(width) {
    const x = scale(rangeOf(points.map((point) => point.x)), left, width);
    const y = scale(range, BOTTOM, TOP);
    const across = (height, style) => svg("line", { class: style, x1: left, x2: width, y1: y(height), y2: y(height) });
    const line = (style, heightOf) => {
      const known = points.filter((point) => heightOf(point) != null);
      return svg("polyline", {
        class: style,
        points: known.map((point) => `${x(point.x)},${y(heightOf(point))}`).join(" "),
      });
    };
    const dot = (point) =>
      svg("circle", { class: point.isWarned && "warned", cx: x(point.x), cy: y(point.interval.estimate), r: 3.5 });
    const shapes = [
      ticks.map((height) => [
        across(height, "grid"),
        svg("text", { x: left - 6, y: y(height) + 4, "text-anchor": "end" }, unit.tick(height)),
      ]),
      labelsAcross(
        points.map((point) => ({ at: x(point.x), text: point.label })),
        width,
        BOTTOM + 18,
      ),
      axisTitle(axis, width, HEIGHT - 6),
      ["band", "interval"].map((name) => ranges(points, name, x, y)),
      reference != null && across(reference, "reference"),
      line("rival", (point) => point.rival),
      points.length >= POINTS_FOR_A_CURVE && line("curve", (point) => point.interval.estimate),
      points.map(dot),
    ];
    return [HEIGHT, shapes];
  }
  return figure(title, [caption, points.some((point) => point.isWarned) && " A hollow point has a warning."], draw);
}
