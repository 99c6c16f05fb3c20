// The whole night on one time axis. A click or a drag anywhere opens that epoch for review.

import { changeDetector, h, panel, set, setText } from "../dom.js";
import { blank, box, colour, write } from "../drawing/canvas.js";
import { lanesOf } from "../drawing/lanes.js";
import { ticks } from "../drawing/time-axis.js";
import { clock, percent, referenceName, stageName } from "../format.js";
import { preferences } from "../preferences.js";

const TOP = 14; // room for the markers' flags
const GAP = 7;
const AXIS_HEIGHT = 20;
const REDRAW_MS = 900; // at most this often for new results; edits and the user's actions show at once

function drawMarkers(context, night, xOf, bottom) {
  for (const { time_s: timeS, marker } of night.markers) {
    const x = Math.round(xOf(timeS));
    box(context, colour("warn"), x, 2, 1, bottom - 2, 0.6);
    write(context, colour("warn"), { lights_off: "Lights off", lights_on: "Lights on", note: "✎" }[marker], x + 4, 6);
  }
}

function agreementText(night) {
  const agreement = night.reference && night.agreement();
  return agreement
    ? `Agreement with the ${referenceName(night.header).toLowerCase()} ${percent(agreement.share)} · κ ${agreement.kappa?.toFixed(2) ?? "–"}`
    : "";
}

export function timeline(viewing) {
  const canvas = h("canvas", { "aria-hidden": true });
  const cursor = h(".cursor");
  const pointed = h("span.quiet.pointed");
  const agreement = h("span.agreement");
  const chart = h(
    ".night-chart",
    { role: "slider", tabindex: 0, "aria-label": "Place in the night", "aria-valuemin": 1 },
    canvas,
    cursor,
  );
  const element = panel("timeline", "Night", [pointed, agreement], chart);
  const [looksChanged, resultsChanged] = [changeDetector(), changeDetector()];
  let axis = null;
  let drawnAt = 0;

  function timeAt({ clientX }) {
    return (
      axis.startS +
      ((clientX - chart.getBoundingClientRect().left - axis.left) / axis.width) * (axis.endS - axis.startS)
    );
  }

  function describe(timeS) {
    const { night } = viewing;
    const stage = night.hasStages && night.stageOf(night.epochIndex(timeS));
    return `${clock(night.header, timeS)}${stage ? ` · ${stageName(stage)}` : ""}`;
  }

  set(chart, {
    onclick: (event) => viewing.review(timeAt(event)),
    onpointermove: (event) => {
      setText(pointed, describe(Math.max(axis.startS, timeAt(event))));
      if (event.buttons === 1 && event.pointerType === "mouse") viewing.review(timeAt(event));
    },
    onpointerleave: () => setText(pointed, ""),
  });

  function draw(night, fullWidth) {
    const left = parseFloat(getComputedStyle(chart).getPropertyValue("--gutter"));
    const [startS, endS, width] = [night.header.start_s, night.axisEndS, Math.max(1, fullWidth - left)];
    const xOf = (timeS) => left + ((timeS - startS) / (endS - startS)) * width;
    axis = { left, width, startS, endS, xOf };
    const lanes = lanesOf(night);
    const leastHeight = lanes.reduce((sum, lane) => sum + lane.height + (lane.gap ?? GAP), TOP + AXIS_HEIGHT);
    set(chart, { "--least-height": `${leastHeight}px` });
    const bottom = chart.clientHeight - AXIS_HEIGHT;
    // The lanes that are more than a strip share what room the panel has to spare.
    const tallHeight = lanes.reduce((sum, lane) => sum + (lane.gap ? 0 : lane.height), 0);
    const stretch = 1 + (chart.clientHeight - leastHeight) / tallHeight;
    const context = blank(canvas, fullWidth, bottom + AXIS_HEIGHT);
    let top = TOP;
    for (const { label, height: least, gap, draw: drawLane } of lanes) {
      const height = gap ? least : Math.floor(least * stretch);
      drawLane(context, { ...axis, top, height });
      write(
        context,
        colour("muted"),
        label.length > 13 ? `${label.slice(0, 12)}…` : label,
        left - 10,
        top + height / 2 + 0.5,
        "right",
      );
      top += height + (gap ?? GAP);
    }
    for (const { timeS, text } of ticks(night.header, startS, endS, width)) {
      box(context, colour("faint"), Math.round(xOf(timeS)), bottom, 1, 4);
      if (xOf(timeS) < fullWidth - 18) write(context, colour("muted"), text, xOf(timeS), bottom + 13, "center");
    }
    drawMarkers(context, night, xOf, bottom);
    setText(agreement, agreementText(night));
    drawnAt = performance.now();
  }

  function render() {
    const { night } = viewing;
    const width = chart.clientWidth;
    const isDue = performance.now() - drawnAt > REDRAW_MS && resultsChanged(night.revision);
    if (looksChanged(night, night.journal.length, preferences.theme, width, chart.clientHeight) || isDue)
      draw(night, width);
    const [from, to] = viewing.page.map((timeS) => axis.xOf(Math.max(axis.startS, Math.min(axis.endS, timeS))));
    set(cursor, { "--left": `${from}px`, "--width": `${to - from}px`, "data-reviewing": viewing.isReviewing });
    set(chart, {
      "aria-valuemax": night.epochs.length + 1,
      "aria-valuenow": Math.max(1, Math.min(night.epochs.length, viewing.epochIndex) + 1),
      "aria-valuetext": viewing.isReviewing ? describe(viewing.cursorS) : "Newest",
    });
  }

  return { element, render };
}
