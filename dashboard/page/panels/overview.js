// A small hypnogram above the signals, for screens too low to show the night's timeline with them.

import { changeDetector, h, set } from "../dom.js";
import { blank, box, colour } from "../drawing/canvas.js";
import { drawHypnogram } from "../drawing/hypnogram.js";
import { preferences } from "../preferences.js";
import { nightCursor } from "./timeline.js";

export function overview(viewing) {
  const canvas = h("canvas", { "aria-hidden": true });
  const strip = h(".strip", {}, canvas);
  const element = h(".overview", {}, h("small", {}, "Night"), strip);
  const looksChanged = changeDetector();
  let axis = null;
  const cursor = nightCursor(viewing, strip, () => axis);

  function render() {
    const { night } = viewing;
    set(element, { hidden: !night.hasStages });
    const { clientWidth: width, clientHeight: height } = strip;
    if (!width) return;
    const [startS, endS] = [night.header.start_s, night.axisEndS];
    const xOf = (timeS) => ((timeS - startS) / (endS - startS)) * width;
    axis = { left: 0, width, startS, endS, xOf };
    cursor.render();
    if (!looksChanged(night, night.hypnogramRevision, preferences.theme, width, endS)) return;
    const context = blank(canvas, width, height);
    const xOfEpoch = (index) => xOf(night.epochOnsetS(index));
    const stages = {
      stages: night.header.stages,
      count: night.epochs.length,
      stageOf: (index) => night.stageOf(index),
    };
    drawHypnogram(context, { ...stages, xOf: xOfEpoch, top: 4, height: height - 5 });
    for (const index of night.corrections.keys())
      box(context, colour("text"), xOfEpoch(index), 0, Math.max(2, xOfEpoch(index + 1) - xOfEpoch(index)), 2);
  }

  return { element, render };
}
