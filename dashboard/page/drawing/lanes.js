// The lanes of the night's timeline. A lane is {label, height, draw(context, frame)}; a thin strip also has its own `gap`.
// `draw` is clipped to the time axis; a lane may write left of it in `drawScale(context, frame)`.
// `frame` has `xOf(timeS)`, `left`, `width`, `top`, `height`, `startS` and `endS`.

import { referenceName, stageName } from "../format.js";
import { WINDOW_S } from "../model/night.js";
import { box, colour, runs, stageColour, write } from "./canvas.js";
import { drawHypnogram, stageRows } from "./hypnogram.js";
import { drawSpectrogram } from "./spectrogram.js";

const CLASS_COLOURS = [
  "stage-N2",
  "stage-W",
  "stage-REM",
  "event-green",
  "stage-N3",
  "event-orange",
  "stage-N1",
  "faint",
];

const POSITION_COLOURS = ["grey", "blue", "teal", "violet", "sand", "green"];

export function classColour(model, label) {
  return colour(`stage-${label}`)
    ? `stage-${label}`
    : CLASS_COLOURS[model.classes.indexOf(label) % CLASS_COLOURS.length];
}

function backdrop(context, { left, top, width, height }) {
  box(context, colour("well"), left, top, width, height);
}

function stagesOf(night, frame, stageOf) {
  const xOf = (index) => frame.xOf(night.epochOnsetS(index));
  return { ...frame, stages: night.header.stages, count: night.epochs.length, stageOf, xOf };
}

function hypnogramLane(night) {
  const rows = stageRows(night.header.stages);
  const drawScale = (context, { left, top, width, height }) => {
    rows.forEach((stage, row) => {
      const y = Math.round(top + ((row + 0.5) * height) / rows.length);
      box(context, colour("grid"), left, y, width, 1);
      write(context, colour("muted"), stageName(stage), left - 10, y + 1, "right");
    });
  };
  const draw = (context, frame) => {
    const { top, height } = frame;
    const hypnogram = stagesOf(night, frame, (index) => night.stageOf(index));
    for (const [isWarming, first, end] of runs(night.epochs.length, (index) => night.epochs[index].warming_up)) {
      const [from, to] = [first, end].map(hypnogram.xOf);
      if (isWarming) box(context, colour("warn"), from, top, to - from, height, 0.13);
      if (isWarming && to - from > 56) write(context, colour("warn"), "warm-up", from + 4, top + height - 7);
    }
    drawHypnogram(context, hypnogram);
    for (const index of night.corrections.keys())
      box(
        context,
        colour("text"),
        hypnogram.xOf(index),
        top - 3,
        Math.max(3, hypnogram.xOf(index + 1) - hypnogram.xOf(index)),
        3,
      );
  };
  // It does not grow, so that it stays in view with the signals.
  return { label: "", height: 100, isFixed: true, draw, drawScale };
}

function referenceLane(night) {
  const draw = (context, frame) => {
    backdrop(context, frame);
    drawHypnogram(
      context,
      stagesOf(night, frame, (index) => night.referenceStageOf(index)),
    );
  };
  return { label: referenceName(night.header), height: 40, draw };
}

function probabilityLane(night) {
  const draw = (context, frame) => {
    backdrop(context, frame);
    const stride = Math.max(1, Math.floor((frame.endS - frame.startS) / night.header.epoch_s / frame.width));
    const rows = stageRows(night.header.stages);
    for (let index = 0; index < night.epochs.length; index += stride) {
      const [from, to] = [index, index + stride].map((at) => Math.round(frame.xOf(night.epochOnsetS(at))));
      let y = frame.top;
      for (const stage of rows) {
        const height = (night.epochs[index].probabilities[stage] ?? 0) * frame.height;
        if (height > 0.3) box(context, stageColour(stage), from, y, to - from, height, 0.85);
        y += height;
      }
    }
  };
  return { label: "Probability", height: 24, draw };
}

function spectrogramLane(night) {
  const draw = (context, frame) => {
    backdrop(context, frame);
    drawSpectrogram(context, { ...frame, windows: night.windows });
  };
  const drawScale = (context, frame) => {
    write(context, colour("muted"), "30 Hz", frame.left - 10, frame.top + 6, "right");
    write(context, colour("muted"), "0.5", frame.left - 10, frame.top + frame.height - 5, "right");
  };
  return { label: "Spectrum", height: 72, draw, drawScale };
}

/** One of the windows' measures, as a declared vital. */
function measureLane(night, { label, name: measure, role, unit, axis: [atBottom, atTop], guide, shows_lowest }) {
  const pool = (values) =>
    shows_lowest ? Math.min(...values) : values.reduce((sum, value) => sum + value) / values.length;
  const draw = (context, frame) => {
    const yOf = (value) =>
      frame.top + 1 + (frame.height - 2) * Math.max(0, Math.min(1, (value - atTop) / (atBottom - atTop)));
    const stride = Math.ceil((2 * (frame.endS - frame.startS)) / WINDOW_S / frame.width);
    backdrop(context, frame);
    if (guide) box(context, colour("line"), frame.left, Math.round(yOf(guide)), frame.width, 1);
    context.beginPath();
    for (let first = 0, isDown = false; first < night.windows.length; first += stride) {
      const windows = night.windows.slice(first, first + stride);
      const values = windows.map(({ measures }) => measures[measure]).filter(Number.isFinite);
      const x = frame.xOf(windows[0].onset_s + (windows.length * WINDOW_S) / 2);
      if (values.length) context[isDown ? "lineTo" : "moveTo"](x, yOf(pool(values)));
      isDown = values.length > 0;
    }
    Object.assign(context, { strokeStyle: colour(`role-${role}`), lineWidth: 1, lineJoin: "bevel" }).stroke();
    if (guide)
      write(context, colour("muted"), `${guide} ${unit}`, frame.left + frame.width - 4, yOf(guide) + 9, "right");
    else if (unit)
      write(
        context,
        colour("muted"),
        `${atBottom} to ${atTop} ${unit}`,
        frame.left + frame.width - 4,
        frame.top + 7,
        "right",
      );
  };
  return { label, height: 30, draw };
}

/** A band for each stretch in one position. It is named where there is room. */
function positionLane(night) {
  const draw = (context, frame) => {
    backdrop(context, frame);
    const { windows, declared } = night;
    let code; // held, since a position may come only once an epoch
    const codes = windows.map(
      ({ measures, lost_fraction: lost }) => (code = measures.position ?? (lost ? undefined : code)),
    );
    const nameOf = (at) => (codes[at] === undefined ? null : declared.codeLabel("position", codes[at]));
    const names = [];
    for (const [name, first, end] of runs(windows.length, nameOf)) {
      if (!name) continue;
      if (!names.includes(name)) names.push(name);
      const [from, to] = [windows[first].onset_s, windows[end - 1].onset_s + WINDOW_S].map(frame.xOf);
      const tint = colour(`event-${POSITION_COLOURS[names.indexOf(name) % POSITION_COLOURS.length]}`);
      box(context, tint, from, frame.top, to - from, frame.height, 0.3);
      const x = Math.max(from, frame.left) + 4;
      if (to - x > context.measureText(name).width + 2)
        write(context, colour("text"), name, x, frame.top + frame.height / 2 + 0.5);
    }
  };
  return { label: "Position", height: 14, gap: 7, draw };
}

function eventLane(night, lane, events) {
  const draw = (context, frame) => {
    backdrop(context, frame);
    for (const event of events) {
      const style = night.declared.event(event.event);
      const x = frame.xOf(event.onset_s);
      const width = Math.max(style.is_frequent ? 0.8 : 1, frame.xOf(event.onset_s + event.duration_s) - x);
      const alpha = style.is_series || event.status === "provisional" ? 0.25 : style.is_frequent ? 0.45 : 0.9;
      if (night.stands(event)) box(context, colour(`event-${style.colour}`), x, frame.top, width, frame.height, alpha);
    }
  };
  return { label: lane, height: 10, gap: 4, draw };
}

function outputLane(night, model) {
  const draw = (context, frame) => {
    backdrop(context, frame);
    const { onsets, labels } = night.outputs.get(model.name) ?? { onsets: [] };
    onsets.forEach((onsetS, at) => {
      const [from, to] = [onsetS, onsetS + model.window_s].map((timeS) => Math.round(frame.xOf(timeS)));
      if (to > from) box(context, colour(classColour(model, labels[at])), from, frame.top, to - from, frame.height);
    });
  };
  return { label: model.name, height: 10, gap: 4, draw };
}

export function lanesOf(night) {
  const roles = new Set(night.header.channels.map(({ role }) => role));
  const events = new Map(night.declared.eventLanes(night.eventTypes).map((lane) => [lane, []]));
  for (const event of night.events.values()) events.get(night.declared.event(event.event).lane).push(event);

  return [
    night.hasStages && hypnogramLane(night),
    night.reference && referenceLane(night),
    night.header.stager && probabilityLane(night),
    roles.has("eeg") && spectrogramLane(night),
    ...night.declared.vitals.filter(({ axis }) => axis).map((vital) => measureLane(night, vital)),
    roles.has("position") && night.windows.some(({ measures }) => "position" in measures) && positionLane(night),
    ...[...events].map(([lane, each]) => eventLane(night, lane, each)),
    ...night.furtherModels.map((model) => outputLane(night, model)),
  ].filter(Boolean);
}
