// A page of signals: the epochs' stages, the grid, events, markers and the traces.

import { figure, stageName, words } from "../format.js";
import { preferences } from "../preferences.js";
import { box, colour, stageColour, write } from "./canvas.js";
import { drawCues } from "./cues.js";
import { ticks } from "./time-axis.js";

export const STRIP_HEIGHT = 24;
export const AXIS_HEIGHT = 22;
const OVERSHOOT_LANES = 1.1;
const NUMBER_SPACING = 110;
const GUIDES_APART_UV = 75; // a slow wave counts when it spans both

/**
 * `sheet` has `night`, `startS`, `endS`, `xOf(timeS)`, `width`, `height` and `chosen`: the first and last of
 * the `epochs` under review, and the `eventId`.
 * `rows` are the traces, each with what `Trace.read` gave and its lane's `top` and `height`.
 * Returns where the events lie, as {event, row, from, to}.
 */
export function drawPage(context, sheet, rows) {
  drawGrid(context, sheet);
  drawEpochs(context, sheet);
  const { labels, boxes } = drawEvents(context, sheet, rows);
  for (const row of rows) drawTrace(context, sheet, row);
  for (const { tint, text, x, y } of labels) {
    box(context, colour("well"), x - 2, y - 6, context.measureText(text).width + 4, 12, 0.8);
    write(context, tint, text, x, y);
  }
  drawCues(context, sheet, STRIP_HEIGHT, sheet.height - AXIS_HEIGHT);
  drawExternalMarkers(context, sheet);
  for (const { time_s: timeS, marker, text } of sheet.night.markers) {
    box(context, colour("warn"), sheet.xOf(timeS), STRIP_HEIGHT, 1, sheet.height - STRIP_HEIGHT - AXIS_HEIGHT);
    write(context, colour("warn"), (text || words(marker)).slice(0, 60), sheet.xOf(timeS) + 5, STRIP_HEIGHT + 8);
  }
  return boxes;
}

/** Labelled at the foot of the page. A label that would cover the one before it is left out. */
function drawExternalMarkers(context, { night, startS, endS, xOf, height }) {
  const bottom = height - AXIS_HEIGHT;
  const shown = night.externalMarkers.filter(({ time_s: timeS }) => startS <= timeS && timeS < endS);
  shown.sort((one, other) => one.time_s - other.time_s);
  let freeFrom = -Infinity;
  for (const { time_s: timeS, text } of shown) {
    const x = Math.round(xOf(timeS));
    box(context, colour("accent"), x, STRIP_HEIGHT, 1, bottom - STRIP_HEIGHT - 16);
    if (x < freeFrom) continue;
    const label = text.slice(0, 40);
    const width = context.measureText(label).width + 8;
    box(context, colour("well"), x, bottom - 16, width, 16, 0.8);
    box(context, colour("accent"), x, bottom - 16, 1, 16);
    write(context, colour("accent"), label, x + 5, bottom - 8);
    freeFrom = x + width;
  }
}

function drawGrid(context, { night, startS, endS, xOf, width, height }) {
  const bottom = height - AXIS_HEIGHT;
  if (width / (endS - startS) > 12) {
    for (let second = Math.ceil(startS); second < endS; second++) {
      box(context, colour("grid"), Math.round(xOf(second)), STRIP_HEIGHT, 1, bottom - STRIP_HEIGHT, 0.6);
    }
  }
  for (const { timeS, text } of ticks(night.header, startS, endS, width)) {
    box(context, colour("line"), Math.round(xOf(timeS)), bottom, 1, AXIS_HEIGHT - 6);
    if (xOf(timeS) < width - 56) write(context, colour("muted"), text, xOf(timeS) + 5, bottom + AXIS_HEIGHT / 2);
  }
}

function drawEpochs(context, { night, startS, endS, xOf, height, chosen }) {
  const isAlone = endS - startS <= night.header.epoch_s + 1;
  for (let index = Math.max(0, night.epochIndex(startS)); night.epochOnsetS(index) < endS; index++) {
    const [from, to] = [index, index + 1].map((at) => Math.round(xOf(night.epochOnsetS(at))));
    const stage = night.stageOf(index);
    const [first, last] = chosen.epochs ?? [];
    if (first <= index && index <= last && (!isAlone || first < last))
      box(context, colour("accent"), from, 0, to - from, height - AXIS_HEIGHT, 0.08);
    box(context, colour("line"), from, 0, 1, height - AXIS_HEIGHT);
    if (!stage || (stage === "?" && !night.hasStages)) continue;
    box(context, stageColour(stage), from + 1, 0, to - from - 1, STRIP_HEIGHT - 5, 0.16);
    box(context, stageColour(stage), from + 1, 0, to - from - 1, 2);
    const remark = stage === night.epochs[index]?.stage ? "reviewed" : "corrected";
    const long = `${stageName(stage)}  ·  epoch ${index + 1}${night.corrections.has(index) ? `  ·  ${remark}` : ""}`;
    const room = to - Math.max(from, 0);
    if (room > 36) write(context, colour("text"), room > 200 ? long : stage, Math.max(from, 0) + 7, 11);
  }
}

/** Returns the events' labels, which go on top of the traces, and their boxes. */
function drawEvents(context, { night, startS, endS, xOf, height: fullHeight, chosen }, rows) {
  const labels = [];
  const boxes = [];
  for (const event of night.eventsBetween(startS, endS).sort(night.declared.byImportance)) {
    if (!night.stands(event)) continue;
    const style = night.declared.event(event.event);
    const named = rows.findIndex(({ trace }) => trace.label === event.channel);
    const lane = named >= 0 ? named : rows.findIndex(({ trace }) => trace.role === style.role);
    if (lane < 0 && style.role) continue;
    const { top, height } = rows[lane] ?? { top: STRIP_HEIGHT, height: fullHeight - STRIP_HEIGHT - AXIS_HEIGHT };
    const [from, to] = [xOf(event.onset_s), xOf(event.onset_s + event.duration_s)];
    const [tint, strength] = [colour(`event-${style.colour}`), event.status === "provisional" ? 0.5 : 1];
    if (event.id === chosen.eventId) {
      for (const x of [from, to]) box(context, tint, x - 1, top, 2, height);
      box(context, tint, from, top + height - 1, to - from, 1);
    }
    if (style.is_series) {
      box(context, tint, from, top + height - 2, to - from, 2, 0.6 * strength);
      continue;
    }
    box(context, tint, from, top + 1, to - from, height - 2, (style.is_frequent ? 0.14 : 0.2) * strength);
    box(context, tint, from, top + 1, to - from, 1, strength);
    boxes.push({ event, row: rows[lane], from, to });
    const text = `${night.declared.eventName(event)}${event.status === "provisional" ? "?" : ""}`;
    const x = Math.max(from, 0) + 2;
    const end = x + context.measureText(text).width + 8;
    const overprints = labels.some((other) => other.lane === lane && other.x < end && x < other.end);
    if (overprints || (style.is_frequent && to - from < 18)) continue;
    labels.push({ tint, text, lane, x, end, y: rows[lane]?.trace.range ? top + height - 5 : top + 2 });
  }
  return { labels, boxes };
}

function drawTrace(context, sheet, { trace, first, samples, middle, span, top, height: laneHeight }) {
  const { startS, endS, xOf } = sheet;
  const centre = top + laneHeight / 2;
  const reach = laneHeight * (trace.range ? 0.45 : OVERSHOOT_LANES);
  const perUnit = ((trace.isInverted ? -1 : 1) * laneHeight) / span;
  const yOf = (value) => centre - Math.max(-reach, Math.min(reach, (value - middle) * perUnit));
  const guide = Math.abs((GUIDES_APART_UV / 2) * perUnit);
  if (preferences.guides && trace.role === "eeg" && trace.isVoltage && guide < reach) {
    for (const y of [centre - guide, centre + guide]) box(context, colour("accent"), 0, y - 0.5, sheet.width, 1, 0.45);
  }
  const perSample = xOf(1 / trace.rateHz) - xOf(0);
  // Of the samples that share a pixel, only the lowest and highest are drawn, in their order.
  const stride = Math.max(1, Math.floor(1 / perSample / devicePixelRatio));
  const from = Math.floor(Math.floor(startS * trace.rateHz) / stride) * stride - first;
  const x0 = xOf(first / trace.rateHz);
  let isDown = false;
  context.beginPath();
  for (let at = Math.max(0, from); at < samples.length; at += stride) {
    let low = at;
    let high = at;
    for (let next = at + 1; next < at + stride; next++) {
      if (samples[next] < samples[low]) low = next;
      if (samples[next] > samples[high]) high = next;
    }
    const earlier = Math.min(low, high);
    const later = Math.max(low, high);
    const isKnown = Number.isFinite(samples[at]);
    if (isKnown) context[isDown ? "lineTo" : "moveTo"](x0 + earlier * perSample, yOf(samples[earlier]));
    if (isKnown && later > earlier) context.lineTo(x0 + later * perSample, yOf(samples[later]));
    isDown = isKnown;
  }
  const tint = colour(`role-${trace.role}`);
  // A line of one device pixel is far cheaper to draw than a wider one, but too faint on a dense screen.
  const lineWidth = stride === 1 ? 1 : devicePixelRatio < 1.5 ? 1 / devicePixelRatio : 0.8;
  Object.assign(context, { strokeStyle: tint, lineWidth, lineJoin: "bevel" }).stroke();
  if (!trace.range) return;
  const stepS = Math.ceil(NUMBER_SPACING / (xOf(1) - xOf(0)));
  for (let timeS = Math.ceil(startS / stepS) * stepS; timeS < endS; timeS += stepS) {
    const value = samples[Math.round(timeS * trace.rateHz) - first];
    const y = yOf(value) + (yOf(value) < centre ? 9 : -8);
    if (!Number.isFinite(value)) continue;
    const text = trace.isCoded ? sheet.night.declared.codeLabel(trace.role, value) : figure(Math.round(value));
    write(context, tint, text, xOf(timeS) + 4, y);
  }
}
