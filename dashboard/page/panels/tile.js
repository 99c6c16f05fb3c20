// One bed in the ward view.

import { changeDetector, h, set, setText } from "../dom.js";
import { blank } from "../drawing/canvas.js";
import { drawHypnogram } from "../drawing/hypnogram.js";
import { UNKNOWN, clock, stageName } from "../format.js";
import { preferences } from "../preferences.js";

function qualityOf(window) {
  const qualities = Object.values(window?.quality ?? {});
  const poor = qualities.filter((quality) => quality !== "good").length;
  if (!qualities.length) return { text: "" };
  return poor ? { text: `${poor} poor lead${poor > 1 ? "s" : ""}`, isPoor: true } : { text: "Signal good" };
}

export function tile(bed) {
  const parts = {
    simulated: h("span.badge", {}, "Simulated"),
    state: h("span.state"),
    stage: h("strong.stage"),
    oxygen: h("strong"),
    canvas: h("canvas", { "aria-hidden": true }),
    note: h("span.tile-note"),
    time: h("span.tile-time"),
  };
  const vitals = h("span.tile-oxygen", {}, h("small", {}, "SpO₂"), parts.oxygen);
  const picture = h(".tile-hypnogram", {}, parts.canvas);
  const element = h(
    "a.tile",
    { href: `#${new URLSearchParams({ bed: bed.name })}` },
    h(".tile-head", {}, h("h2", { title: bed.name }, bed.name), parts.simulated, parts.state),
    h(".tile-now", {}, parts.stage, vitals),
    picture,
    h(".tile-foot", {}, parts.note, parts.time),
  );
  const pictureChanged = changeDetector();

  function draw(digest) {
    const { clientWidth: width, clientHeight: height } = picture;
    const context = blank(parts.canvas, width, height);
    if (!digest.header) return;
    const { start_s: startS, stages } = digest.header;
    const spanS = digest.axisEndS - startS;
    const xOf = (index) => ((digest.epochOnsetS(index) - startS) / spanS) * width;
    drawHypnogram(context, {
      stages,
      count: digest.epochs.length,
      stageOf: (index) => digest.stageOf(index),
      xOf,
      top: 0,
      height,
    });
  }

  /** `layout` changes whenever the tile's size may have. */
  function render(layout) {
    const { digest, condition, status, alarms } = bed;
    const { header, estimate, window } = digest;
    const alarm = alarms.find(({ acknowledged }) => !acknowledged) ?? alarms[0];
    const stage = estimate?.stage ?? digest.epochs.at(-1)?.stage;
    const quality = qualityOf(window);
    const caution =
      (estimate?.unfamiliar && "Unfamiliar input") ||
      (quality.isPoor && quality.text) ||
      (estimate?.warming_up && "Warming up");
    const remark = alarm?.text || status.detail || (condition.name === "live" && (caution || quality.text));
    const note = remark || condition.text;
    const urgency = alarm && (alarm.isUrgent ? "urgent" : "advisory");
    set(element, {
      "data-stale": !condition.isCurrent,
      "data-alarm": urgency,
      "data-acknowledged": alarm?.acknowledged,
    });
    set(parts.simulated, { hidden: !header?.simulated });
    set(parts.state, { "data-state": condition.name });
    setText(parts.state, condition.text);
    set(parts.stage, { "data-stage": stage });
    setText(parts.stage, stage ? stageName(stage) : UNKNOWN);
    set(vitals, { hidden: !header?.channels.some(({ role }) => role === "spo2") });
    setText(parts.oxygen, window?.measures.spo2?.toFixed(0) ?? UNKNOWN);
    set(parts.note, {
      title: note,
      "data-caution": remark === caution && Boolean(caution),
      "data-repeats-state": !remark,
    });
    setText(parts.note, note);
    setText(parts.time, header ? clock(header, status.time_s, { seconds: false }) : "");
    if (pictureChanged(digest, digest.hypnogramRevision, digest.endedAtS, preferences.theme, layout)) draw(digest);
  }

  return { element, render };
}
