// The signals. They are drawn only when data arrives; in between, the browser slides the picture.

import { changeDetector, h, panel, set, setText, syncList } from "../dom.js";
import { blank } from "../drawing/canvas.js";
import { AXIS_HEIGHT, STRIP_HEIGHT, drawPage } from "../drawing/traces.js";
import { shortLabel } from "../format.js";
import { SETTLING_S, montage } from "../model/montage.js";
import { preferences } from "../preferences.js";
import { pageEvents } from "./page-events.js";
import { signalControls } from "./signal-controls.js";

const LANES_HEIGHT = 400;
const LANE_UNIT = { least: 25, most: 90 };
const MAX_MARGIN = 45;
const SLIDE_S = 2.5; // the picture is this much wider than its frame; a longer step is a jump
const SLIDE_MS = 800; // longer than the wait for data, so that the picture never stops

const stillness = matchMedia("(prefers-reduced-motion: reduce)");

/** The largest round amount that fits in half a lane, and its height. */
function scaleBar({ trace, span, height: laneHeight }) {
  if (trace.range) return { text: trace.unit, height: 0 };
  const decade = 10 ** Math.floor(Math.log10(span * 0.6));
  const amount = [5, 2, 1].map((step) => step * decade).find((each) => each <= span * 0.6) ?? decade;
  const text =
    trace.isVoltage && amount >= 1000 ? `${amount / 1000} mV` : `${Number(amount.toPrecision(1))} ${trace.unit}`;
  return { text, height: Math.round((amount / span) * laneHeight) };
}

/** A few traces leave room to spare, which becomes a margin for their largest waves. */
function layOut(traces) {
  const rooms = traces.reduce((sum, { room }) => sum + room, 0);
  const unit = Math.max(LANE_UNIT.least, Math.min(LANE_UNIT.most, LANES_HEIGHT / rooms));
  const margin = Math.round(Math.max(0, Math.min(MAX_MARGIN, (LANES_HEIGHT - rooms * unit) / 2)));
  let bottom = STRIP_HEIGHT + margin;
  const lanes = traces.map((trace) => {
    const [top, height] = [bottom, Math.round(trace.room * unit)];
    bottom += height;
    return { trace, top, height };
  });
  return { lanes, top: STRIP_HEIGHT + margin, height: bottom + margin + AXIS_HEIGHT };
}

function laneLabel({ label, role, quality, scale, height }) {
  const isPoor = quality && quality !== "good";
  return h(
    "li",
    { "--tint": `var(--role-${role})`, "--bar": `${scale.height}px`, "--lane": `${height}px` },
    h("span", { title: label }, shortLabel(label)),
    h("small", { "data-caution": isPoor }, isPoor ? quality : scale.text),
  );
}

export function waveforms(viewing) {
  const traces = montage(viewing.night.header);
  const controls = signalControls(traces);
  const events = pageEvents(viewing);
  const labels = h("ul.lane-labels");
  const canvas = h("canvas", { role: "img", "aria-label": "Waveforms" });
  const notice = h("p.paper-notice");
  const paper = h(".paper", {}, canvas, notice);
  const toLive = h("button.primary", { onclick: () => viewing.goLive() }, "Back to live");
  const paging = h(
    ".group.paging",
    {},
    h("button", { "aria-label": "Previous page", onclick: () => viewing.step(-1) }, "‹"),
    h("button", { "aria-label": "Next page", onclick: () => viewing.step(1) }, "›"),
    toLive,
  );
  const element = panel(
    "waveforms",
    "Signals",
    [paging, controls.element],
    h(".chart", {}, labels, paper),
    events.element,
  );
  const pictureChanged = changeDetector();
  let slide = null;

  /** The time at the frame's right edge, at this instant. */
  function edgeS() {
    const progress = slide.animation?.effect.getComputedTiming().progress ?? 1;
    return slide.fromS + (slide.toS - slide.fromS) * progress;
  }

  function draw([pageStartS, pageEndS], frameWidth) {
    const { night, signal, isReviewing } = viewing;
    const perSecond = frameWidth / preferences.spanS;
    const behindS = slide && !isReviewing && !stillness.matches ? pageEndS - edgeS() : 0;
    const fromS = behindS > 0 && behindS < SLIDE_S ? pageEndS - behindS : pageEndS;
    // Whole pixels, so that a wave looks the same each time that it is drawn.
    const startS = Math.floor((pageStartS - (pageEndS - fromS)) * perSecond) / perSecond;
    const { lanes, top, height } = layOut(traces.filter((trace) => trace.isShown));
    const width = Math.ceil(frameWidth + (isReviewing ? 0 : SLIDE_S * perSecond));

    const xOf = (timeS) => (timeS - startS) * perSecond;
    const endS = startS + width / perSecond;
    const rows = lanes.map((lane) => ({ ...lane, ...lane.trace.read(signal, startS, endS) }));
    const selectedEpoch = isReviewing ? viewing.epochIndex : null;
    drawPage(blank(canvas, width, height), { night, startS, endS, xOf, width, height, selectedEpoch }, rows);

    slide?.animation?.cancel();
    const shifts = [fromS, pageEndS].map((timeS) => Math.round(frameWidth - xOf(timeS)));
    const frames = shifts.map((shift) => ({ transform: `translateX(${shift}px)` }));
    const nSteps = Math.round((shifts[0] - shifts[1]) * devicePixelRatio); // whole pixels keep the lines sharp
    const animation =
      nSteps > 0 ? canvas.animate(frames, { duration: SLIDE_MS, easing: `steps(${nSteps})`, fill: "forwards" }) : null;
    slide = { fromS, toS: pageEndS, animation };

    const qualities = viewing.window?.quality ?? {};
    const label = (row) => ({
      label: row.trace.label,
      role: row.trace.role,
      quality: qualities[row.trace.label],
      scale: scaleBar(row),
      height: row.height,
    });

    set(labels, { "--top": `${top}px` });
    syncList(labels, rows.map(label), laneLabel);
  }

  function render() {
    const { night, signal, page, nowS, isReviewing, condition } = viewing;
    const [startS, endS] = page;
    // The paper has its height before the first signal comes, so that nothing below it moves.
    set(paper, { "--height": `${layOut(traces.filter((trace) => trace.isShown)).height}px` });
    controls.render();
    events.render();
    set(toLive, { hidden: !isReviewing || !viewing.subject.bed });
    setText(toLive, condition.name === "ended" ? "Back to the end" : "Back to live");
    const staleness = isReviewing || condition.isCurrent ? "" : `${condition.text}: not live`;
    setText(notice, signal.isUnrecorded(endS) ? "The night's folder holds no signal." : staleness);
    // A fast replay sends just one page at a time, which has to do for the live view.
    const neededS = Math.max(night.header.start_s, isReviewing ? startS - SETTLING_S : startS);
    if (!signal.has(neededS, endS, nowS)) {
      signal.fetch(viewing.nightName, neededS, endS, nowS);
      if (isReviewing) return; // the last page stays until this one is here
    }
    const width = paper.clientWidth;
    if (width && pictureChanged(startS, isReviewing, signal.revision, night, night.revision, preferences, width))
      draw(page, width);
  }

  return { element, render };
}
