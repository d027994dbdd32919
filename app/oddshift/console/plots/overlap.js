// How likely treatment was, among the treated and among the untreated.

import { svg } from "../dom.js";
import { SHARE } from "../numbers.js";
import { axisTitle, figure, labelsAcross } from "./frame.js";

const [HEIGHT, MIDDLE, REACH] = [260, 110, 88];

export function overlapPlot({ treated, control }) {
  const shares = [treated, control].map(({ histogram, rows }) => histogram.map((inBin) => inBin / (rows || 1)));
  const tallest = Math.max(...shares.flat());

  function draw(width) {
    const step = width / treated.histogram.length;
    const bars = shares.map((ofArm, side) =>
      ofArm.map((share, bin) => {
        const height = (REACH * share) / tallest;
        const place = { x: bin * step + 0.5, y: side ? MIDDLE : MIDDLE - height, width: step - 1, height };
        return svg("rect", { class: side ? "untreated" : "treated", ...place });
      }),
    );
    const labels = [0, 0.25, 0.5, 0.75, 1].map((chance) => ({ at: chance * width, text: SHARE.tick(chance) }));
    const shapes = [
      bars,
      svg("text", { x: 0, y: 14 }, "Treated"),
      svg("text", { x: 0, y: 2 * MIDDLE - 6 }, "Untreated"),
      labelsAcross(labels, width, HEIGHT - 26),
      axisTitle("Chance of treatment, given the covariates", width, HEIGHT - 6),
    ];
    return [HEIGHT, shapes];
  }
  return figure("Overlap", "People can be compared where there are bars on both sides.", draw);
}
