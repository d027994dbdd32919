// Estimates with their intervals, one above another.

import { svg } from "../dom.js";
import { count } from "../numbers.js";
import { figure, labelsAcross, rangeOf, roundTicks, scale, shortened, textWidth } from "./frame.js";

const [ROW, MOST_ROWS] = [42, 20];

/** A row has `label` and `interval` (an estimate), and perhaps `isWarned`. */
export function forestPlot({ title, unit, rows: all, caption }) {
  const rows = all.slice(0, MOST_ROWS);
  const range = rangeOf([0, ...rows.flatMap(({ interval }) => [interval.estimate, interval.lower, interval.upper])]);
  const bottom = ROW * rows.length + 8;

  function draw(width) {
    const x = scale(range, 0, width);
    const widest = Math.max(...roundTicks(range).map((value) => textWidth(unit.tick(value))));
    const ticks = roundTicks(range, Math.max(3, Math.min(7, Math.floor(width / (widest + 16)))));
    const upright = (value, style) => svg("line", { class: style, x1: x(value), x2: x(value), y1: 0, y2: bottom });
    const drawn = rows.map(({ label, interval: { estimate, lower, upper }, isWarned }, index) => {
      const y = ROW * index + 32;
      return [
        svg("text", { class: "over", x: 0, y: y - 14 }, shortened(label, width)),
        lower != null && svg("line", { class: "interval", x1: x(lower), x2: x(upper), y1: y, y2: y }),
        svg("circle", { class: isWarned && "warned", cx: x(estimate), cy: y, r: 4.5 }),
      ];
    });
    const labels = ticks.map((value) => ({ at: x(value), text: unit.tick(value) }));
    const grid = [ticks.map((value) => upright(value, "grid")), upright(0, "reference")];
    return [bottom + 24, [grid, drawn, labelsAcross(labels, width, bottom + 18)]];
  }
  const notes = [
    rows.some((row) => row.isWarned) && " A hollow point has a warning.",
    all.length > MOST_ROWS && ` These are the first ${count(MOST_ROWS)}.`,
  ];
  return figure(title, [caption, notes], draw);
}
