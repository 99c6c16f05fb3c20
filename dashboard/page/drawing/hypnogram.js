// A hypnogram: wake on top, then REM, then ever deeper sleep.

import { box, colour, runs, stageColour } from "./canvas.js";

const TOP_DOWN = ["W", "REM", "N1", "N2", "NREM", "N3"];

export function stageRows(stages) {
  const rank = (stage) => (TOP_DOWN.includes(stage) ? TOP_DOWN.indexOf(stage) : TOP_DOWN.length);
  return [...stages].sort((one, other) => rank(one) - rank(other));
}

/** `xOf(index)` is where an epoch begins. Unscorable epochs are a grey band, at no stage's height. */
export function drawHypnogram(context, { stages, count, stageOf, xOf, top, height }) {
  const rows = stageRows(stages);
  const rowHeight = height / rows.length;
  const thickness = Math.max(3, Math.round(rowHeight * 0.56));
  const yOf = (stage) => Math.round(top + (rows.indexOf(stage) + 0.5) * rowHeight - thickness / 2);
  const stretches = [...runs(count, stageOf)];
  stretches.forEach(([stage, first, end], at) => {
    const before = stretches[at - 1]?.[0];
    if (stage && !rows.includes(stage))
      box(context, colour("faint"), xOf(first), top, Math.max(1, xOf(end) - xOf(first)), height, 0.25);
    else if (stage && rows.includes(before)) {
      box(context, colour("faint"), xOf(first) - 0.4, yOf(before) + thickness / 2, 0.8, yOf(stage) - yOf(before), 0.55);
    }
  });
  for (const [stage, first, end] of stretches) {
    if (rows.includes(stage))
      box(context, stageColour(stage), xOf(first), yOf(stage), Math.max(1, xOf(end) - xOf(first)), thickness);
  }
}
