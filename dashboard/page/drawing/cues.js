// Cues on a page of signals: a line and a triangle, which is hollow for a sham.

import { box, colour } from "./canvas.js";

const HALF_WIDTH = 5;

export function drawCues(context, { night, startS, endS, xOf }, top, bottom) {
  const tint = colour("event-teal");
  for (const { time_s: timeS, sham } of night.cues.between(startS, endS)) {
    const x = Math.round(xOf(timeS));
    const tip = top + 2 * HALF_WIDTH;
    box(context, tint, x, tip, 1, bottom - tip, sham ? 0.3 : 0.8);
    context.beginPath();
    context.moveTo(x + 0.5 - HALF_WIDTH, top);
    context.lineTo(x + 0.5 + HALF_WIDTH, top);
    context.lineTo(x + 0.5, tip);
    context.closePath();
    Object.assign(context, { strokeStyle: tint, fillStyle: tint, lineWidth: 1 }).stroke();
    if (!sham) context.fill();
  }
}
