// Traces on one time base. They are drawn only when data arrives; in between, the browser slides the picture.

import { changeDetector, h, set, setText, syncList } from "../dom.js";
import { blank } from "../drawing/canvas.js";
import { AXIS_HEIGHT, STRIP_HEIGHT, drawPage } from "../drawing/traces.js";
import { shortLabel } from "../format.js";
import { preferences } from "../preferences.js";
import { signalPointer } from "./signal-pointer.js";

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
  return { text: trace.isInverted ? `−${text} ↑` : text, height: Math.round((amount / span) * laneHeight) };
}

function layOut({ traces, unit, margin }) {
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

export function signalPane(viewing, name) {
  const labels = h("ul.lane-labels");
  const canvas = h("canvas", { role: "img", "aria-label": name });
  const notice = h("p.paper-notice");
  const paper = h(".paper", {}, canvas, notice);
  const element = h(".chart", {}, labels, paper);
  const [pictureChanged, pageChanged] = [changeDetector(), changeDetector()];
  let picture = null;
  const pointer = signalPointer(viewing, paper, () => picture);
  paper.append(pointer.element);
  let slide = null;

  /** The time at the frame's right edge, at this instant. */
  function edgeS() {
    const progress = slide.animation?.effect.getComputedTiming().progress ?? 1;
    return slide.fromS + (slide.toS - slide.fromS) * progress;
  }

  function draw([pageStartS, pageEndS], { lanes, top, height }, frameWidth) {
    const { night, signal, isReviewing } = viewing;
    const perSecond = frameWidth / Math.round(pageEndS - pageStartS);
    const behindS = slide && !isReviewing && !stillness.matches ? pageEndS - edgeS() : 0;
    const fromS = behindS > 0 && behindS < SLIDE_S ? pageEndS - behindS : pageEndS;
    // Whole pixels, so that a wave looks the same each time that it is drawn.
    const startS = Math.floor((pageStartS - (pageEndS - fromS)) * perSecond) / perSecond;
    const width = Math.ceil(frameWidth + (isReviewing ? 0 : SLIDE_S * perSecond));

    const xOf = (timeS) => (timeS - startS) * perSecond;
    const endS = startS + width / perSecond;
    const rows = lanes.map((lane) => ({ ...lane, ...lane.trace.read(signal, startS, endS) }));
    const chosen = { epochs: isReviewing ? viewing.editing.range : null, eventId: viewing.editing.selected?.id };
    const boxes = drawPage(blank(canvas, width, height), { night, startS, endS, xOf, width, height, chosen }, rows);
    picture = { rows, boxes, xOf, timeAt: (x) => startS + x / perSecond };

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

  function render(pane) {
    const { night, signal, isReviewing, editing } = viewing;
    const layout = layOut(pane);
    // The paper has its height before the first signal comes, so that nothing below it moves.
    set(paper, { "--height": `${layout.height}px` });
    setText(notice, pane.notice);
    const width = paper.clientWidth;
    const looks = [pane.page[0], isReviewing, preferences, width, layout.height];
    if (pageChanged(...looks)) {
      pointer.clear();
      picture = null; // the old page may stay on screen for a moment, and must take no edits
    }
    const contents = [signal.revision, night, night.revision, editing.selectedId, editing.anchor];
    if (width && pane.isReady && (pictureChanged(...looks, ...contents) || !picture)) draw(pane.page, layout, width);
    set(paper, { "aria-busy": !picture });
  }

  return { element, render };
}
