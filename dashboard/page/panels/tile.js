// One bed in the ward view.

import { changeDetector, h, set, setText, syncList } from "../dom.js";
import { blank } from "../drawing/canvas.js";
import { drawHypnogram } from "../drawing/hypnogram.js";
import { UNKNOWN, clock, figure, stageName } from "../format.js";
import { byPriority } from "../model/ward.js";
import { preferences } from "../preferences.js";
import { gradesOf } from "./quality.js";

const GRADED_ROLES = ["eeg", "eog", "chin", "leg", "ecg"]; // any other lead is "good" as long as it sends samples
const READINGS = [
  { role: "spo2", measure: "spo2", absent: "No SpO₂ reading" },
  { role: "pulse", measure: "pulse", absent: "No pulse reading" },
  { role: "airflow", measure: "airflow_s", absent: "No breathing read" },
];

const hasRole = (header, wanted) => Boolean(header?.channels.some(({ role }) => role === wanted));

function qualityOf(header, window) {
  const qualities = gradesOf(window).map(([, grade]) => grade);
  if (!qualities.length) return { text: "" };
  const poor = qualities.filter((quality) => quality !== "good").length;
  if (poor) return { text: `${poor} poor lead${poor > 1 ? "s" : ""}`, isPoor: true };
  const unread = READINGS.find(({ role, measure }) => hasRole(header, role) && !(measure in window.measures));
  if (unread) return { text: unread.absent, isPoor: true };
  return { text: GRADED_ROLES.some((role) => hasRole(header, role)) ? "Signal good" : "Signal not graded" };
}

function ahiText({ ahi, ahi_recording: ofRecording }) {
  if (ahi != null) return `AHI ${figure(ahi)} /h`;
  return ofRecording == null ? "" : `AHI ${figure(ofRecording)} /h of recording`;
}

function card({ title, level }) {
  return h("li", { "data-level": level }, level === "possible" ? `${title}?` : title);
}

export function tile(bed) {
  const parts = {
    simulated: h("span.badge", {}, "Simulated"),
    state: h("span.state"),
    stage: h("strong.stage"),
    oxygen: h("strong"),
    pulse: h("strong"),
    ahi: h("span.tile-ahi"),
    cards: h("ul.tile-cards"),
    more: h("span.tile-more"),
    canvas: h("canvas", { "aria-hidden": true }),
    note: h("span.tile-note"),
    time: h("span.tile-time"),
  };
  const oxygen = h("span.tile-vital", {}, h("small", {}, "SpO₂"), parts.oxygen);
  const pulse = h("span.tile-vital", {}, h("small", {}, "Pulse"), parts.pulse);
  const findings = h(".tile-findings", {}, parts.ahi, parts.cards, parts.more);
  const picture = h(".tile-hypnogram", {}, parts.canvas);
  const element = h(
    "a.tile",
    { href: `#${new URLSearchParams({ bed: bed.name })}` },
    h(".tile-head", {}, h("h2", { title: bed.name }, bed.name), parts.simulated, parts.state),
    h(".tile-now", {}, parts.stage, oxygen, pulse),
    picture,
    findings,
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

  function renderFindings(brief) {
    const { cards } = brief;
    setText(parts.ahi, ahiText(brief));
    syncList(parts.cards, cards, card);
    setText(parts.more, cards.length > 1 ? `+${cards.length - 1}` : "");
    set(findings, { title: cards.map(({ title, level }) => `${title}: ${level}`).join("\n") || null });
  }

  /** `layout` changes whenever the tile's size may have. */
  function render(layout) {
    const { digest, condition, status, alarms } = bed;
    const { header, estimate, window } = digest;
    const alarm = alarms.toSorted(byPriority)[0];
    const alarmText = alarm?.isOver ? `Over: ${alarm.text}` : alarm?.text;
    const stage = estimate?.stage ?? digest.epochs.at(-1)?.stage;
    const quality = qualityOf(header, window);
    const caution =
      (estimate?.unfamiliar && "Unfamiliar input") ||
      (quality.isPoor && quality.text) ||
      (estimate?.warming_up && "Warming up");
    const remark = alarmText || status.detail || (condition.name === "live" && (caution || quality.text));
    const note = remark || condition.text;
    const urgency = alarm && (alarm.isUrgent ? "urgent" : "advisory");
    set(element, {
      "data-stale": !condition.isCurrent,
      "data-alarm": urgency,
      "data-acknowledged": alarm?.acknowledged,
      "data-over": alarm?.isOver,
    });
    set(parts.simulated, { hidden: !header?.simulated });
    set(parts.state, { "data-state": condition.name });
    setText(parts.state, condition.text);
    set(parts.stage, { "data-stage": stage });
    setText(parts.stage, stage ? stageName(stage) : UNKNOWN);
    set(oxygen, { hidden: !hasRole(header, "spo2") });
    set(pulse, { hidden: !hasRole(header, "pulse") });
    setText(parts.oxygen, window?.measures.spo2?.toFixed(0) ?? UNKNOWN);
    setText(parts.pulse, window?.measures.pulse?.toFixed(0) ?? UNKNOWN);
    renderFindings(bed.brief);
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
