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
const SHORTEST_VIEW_S = 600;
const REDRAW_MS = 900; // at most this often for new results; edits and the user's actions show at once

function clipped(context, { left, width }, draw) {
  context.save();
  context.beginPath();
  context.rect(left, 0, width, context.canvas.height / Math.min(1, devicePixelRatio));
  context.clip();
  draw();
  context.restore();
}

function drawMarkers(context, night, xOf, bottom) {
  for (const { time_s: timeS, marker } of night.markers) {
    const x = Math.round(xOf(timeS));
    box(context, colour("warn"), x, 2, 1, bottom - 2, 0.6);
    write(context, colour("warn"), { lights_off: "Lights off", lights_on: "Lights on", note: "✎" }[marker], x + 4, 6);
  }
}

export function stepZoom(viewing, direction) {
  const wholeS = viewing.night.axisEndS - viewing.night.header.start_s;
  const deepest = Math.max(0, Math.floor(Math.log2(wholeS / SHORTEST_VIEW_S)));
  viewing.zoom = Math.max(0, Math.min(deepest, viewing.zoom + direction));
  viewing.refresh();
}

/** Shows the place under review on a chart of the night, and lets the pointer move it. Shift chooses a range. */
export function nightCursor(viewing, chart, axisOf) {
  const [range, cursor] = [h(".chosen-range"), h(".cursor")];
  chart.append(range, cursor);

  function timeAt({ clientX }) {
    const { left, width, startS, endS } = axisOf();
    const share = (clientX - chart.getBoundingClientRect().left - left) / width;
    return startS + Math.max(0, Math.min(0.9999, share)) * (endS - startS);
  }

  function go(event) {
    if (event.shiftKey && viewing.editing.anchor === null) viewing.editing.toggleRange();
    viewing.review(timeAt(event));
  }

  function cover(element, stretch) {
    const { startS, endS, xOf } = axisOf();
    const [from, to] = stretch.map((timeS) => xOf(Math.max(startS, Math.min(endS, timeS))));
    set(element, { "--left": `${from}px`, "--width": `${to - from}px` });
  }

  function render() {
    const { night, editing, isReviewing } = viewing;
    const [first, last] = editing.range;
    cover(cursor, viewing.page);
    cover(range, [night.epochOnsetS(first), night.epochOnsetS(last + 1)]);
    set(cursor, { "data-reviewing": isReviewing });
    set(range, { hidden: editing.anchor === null });
  }

  set(chart, {
    onclick: go,
    onpointermove: (event) => event.buttons === 1 && event.pointerType === "mouse" && go(event),
  });
  return { timeAt, render };
}

function agreementText(night) {
  const agreement = night.reference && night.agreement();
  return agreement
    ? `Agreement with the ${referenceName(night.header).toLowerCase()} ${percent(agreement.share)} · κ ${agreement.kappa?.toFixed(2) ?? "–"}`
    : "";
}

export function timeline(viewing) {
  const canvas = h("canvas", { "aria-hidden": true });
  const pointed = h("span.quiet.pointed");
  const agreement = h("span.agreement");
  const chart = h(
    ".night-chart",
    { role: "slider", tabindex: 0, "aria-label": "Place in the night", "aria-valuemin": 1 },
    canvas,
  );
  const zoomButton = (text, label, direction) =>
    h("button", { "aria-label": label, onclick: () => stepZoom(viewing, direction) }, text);
  const zoom = h(".group.paging", {}, zoomButton("−", "Zoom out", -1), zoomButton("+", "Zoom in", 1));
  const element = panel("timeline", "Night", [pointed, agreement, zoom], chart);
  const [looksChanged, resultsChanged] = [changeDetector(), changeDetector()];
  let axis = null;
  let drawnAt = 0;

  const cursor = nightCursor(viewing, chart, () => axis);

  /** When zoomed in, it stays put until the place under review leaves it. */
  function stretchInView() {
    const { night, zoom: steps } = viewing;
    const [firstS, lastS] = [night.header.start_s, night.axisEndS];
    if (!steps) return [firstS, lastS];
    const spanS = (lastS - firstS) / 2 ** steps;
    const atS = viewing.cursorS ?? viewing.nowS;
    const stays =
      axis &&
      Math.abs(axis.endS - axis.startS - spanS) < 1 &&
      axis.startS - night.header.epoch_s < atS &&
      atS < axis.endS;
    const startS = stays ? axis.startS : Math.max(firstS, Math.min(lastS - spanS, atS - spanS / 2));
    return [startS, startS + spanS];
  }

  function describe(timeS) {
    const { night } = viewing;
    const stage = night.hasStages && night.stageOf(night.epochIndex(timeS));
    return `${clock(night.header, timeS)}${stage ? ` · ${stageName(stage)}` : ""}`;
  }

  set(chart, {
    onpointermove: (event) => setText(pointed, describe(cursor.timeAt(event))),
    onpointerleave: () => setText(pointed, ""),
  });

  function draw(night, [startS, endS], fullWidth) {
    const left = parseFloat(getComputedStyle(chart).getPropertyValue("--gutter"));
    const width = Math.max(1, fullWidth - left);
    const xOf = (timeS) => left + ((timeS - startS) / (endS - startS)) * width;
    axis = { left, width, startS, endS, xOf };
    const lanes = lanesOf(night);
    const leastHeight = lanes.reduce((sum, lane) => sum + lane.height + (lane.gap ?? GAP), TOP + AXIS_HEIGHT);
    set(chart, { "--least-height": `${leastHeight}px` });
    const bottom = chart.clientHeight - AXIS_HEIGHT;
    // The lanes that are more than a strip share what room the panel has to spare.
    const tallHeight = lanes.reduce((sum, lane) => sum + (lane.gap || lane.isFixed ? 0 : lane.height), 0);
    const stretch = 1 + (chart.clientHeight - leastHeight) / tallHeight;
    const context = blank(canvas, fullWidth, bottom + AXIS_HEIGHT);
    let top = TOP;
    for (const { label, height: least, gap, isFixed, draw: drawLane, drawScale } of lanes) {
      const height = gap || isFixed ? least : Math.floor(least * stretch);
      drawScale?.(context, { ...axis, top, height });
      clipped(context, axis, () => drawLane(context, { ...axis, top, height }));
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
    clipped(context, axis, () => drawMarkers(context, night, xOf, bottom));
    setText(agreement, agreementText(night));
    drawnAt = performance.now();
  }

  function render() {
    const { night } = viewing;
    const width = chart.clientWidth;
    const isDue = performance.now() - drawnAt > REDRAW_MS && resultsChanged(night.revision);
    const stretch = stretchInView();
    if (looksChanged(night, night.journal.length, preferences.theme, width, chart.clientHeight, ...stretch) || isDue)
      draw(night, stretch, width);
    cursor.render();
    set(chart, {
      "aria-valuemax": night.epochs.length + 1,
      "aria-valuenow": Math.max(1, Math.min(night.epochs.length, viewing.epochIndex) + 1),
      "aria-valuetext": viewing.isReviewing ? describe(viewing.cursorS) : "Newest",
    });
  }

  return { element, render };
}
