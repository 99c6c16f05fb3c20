// One night, live or finished: its panels, and the keys that move through it.

import { changeDetector, fill, h, set, setText } from "../dom.js";
import { bedHead } from "../panels/bed-head.js";
import { cues } from "../panels/cues.js";
import { disorders } from "../panels/disorders.js";
import { journal } from "../panels/journal.js";
import { writeNote } from "../panels/markers.js";
import { models } from "../panels/models.js";
import { quality } from "../panels/quality.js";
import { togglePause } from "../panels/replay.js";
import { review } from "../panels/review.js";
import { indices, research } from "../panels/scores.js";
import { stepSetting, toggleSetting } from "../panels/signal-controls.js";
import { stage } from "../panels/stage.js";
import { statistics } from "../panels/statistics.js";
import { stepZoom, timeline } from "../panels/timeline.js";
import { waveforms } from "../panels/waveforms.js";

const STAGE_KEYS = { w: "W", 0: "W", 1: "N1", 2: "N2", 3: "N3", r: "REM", 5: "REM", n: "NREM", u: "?" };
const LAYOUT = {
  side: [stage, review, statistics, quality],
  centre: [cues, waveforms, timeline],
  findings: [disorders],
  details: [indices, research, models, journal],
};

function absence({ isAbsent, bed, subject }) {
  if (isAbsent) return "This night is not in the dashboard's folder of nights.";
  if (subject.bed && !bed) return "No bed of this name is on the ward. It will appear here when its processor starts.";
  return bed && !bed.status.feed ? bed.status.detail || "Waiting for the bed's signal." : "Loading the night…";
}

function actionFor(viewing, { key, shiftKey, ctrlKey, metaKey }) {
  const { editing } = viewing;
  const direction = shiftKey ? -1 : 1;
  if (ctrlKey || metaKey) {
    const way = { z: shiftKey ? "redo" : "undo", y: "redo" }[key.toLowerCase()];
    return way && (() => editing.history.travel(way));
  }
  const stageKey = STAGE_KEYS[key.toLowerCase()];
  if (stageKey === "?" || viewing.night.header.stages.includes(stageKey)) return () => editing.score(stageKey);
  return {
    arrowleft: () => viewing.step(shiftKey ? -10 : -1),
    arrowright: () => viewing.step(shiftKey ? 10 : 1),
    home: () => viewing.review(0),
    end: () => viewing.review(Infinity),
    l: () => viewing.goLive(),
    enter: () => editing.confirm(),
    backspace: () => editing.takeBack(),
    b: () => editing.toggleRange(),
    escape: () => editing.cancel(),
    e: () => editing.stepEvent(direction),
    k: () => editing.stepKind(direction),
    s: () => editing.stepStageChange(direction),
    c: () => editing.stepDoubtful(direction),
    t: () => editing.stepType(direction),
    delete: () => editing.toggleRejection(editing.selected),
    x: () => editing.toggleRejection(editing.selected),
    z: () => stepZoom(viewing, direction),
    g: () => toggleSetting("guides"),
    m: () => viewing.isEditable && writeNote(viewing),
    p: () => togglePause(viewing),
    "+": () => stepSetting("gain", 1),
    "=": () => stepSetting("gain", 1),
    "-": () => stepSetting("gain", -1),
    "]": () => stepSetting("spanS", 1),
    "[": () => stepSetting("spanS", -1),
  }[key.toLowerCase()];
}

export function bedView(viewing) {
  const head = bedHead(viewing);
  const empty = h("p.empty");
  const grid = h(".bed");
  const isAnotherNight = changeDetector();
  let panels = [];

  function build() {
    const areas = Object.entries(viewing.night ? LAYOUT : {}).map(([area, makers]) => [
      area,
      makers.map((make) => make(viewing)),
    ]);
    fill(
      grid,
      areas.map(([area, members]) =>
        h(
          `.${area}`,
          {},
          members.map(({ element }) => element),
        ),
      ),
    );
    panels = areas.flatMap(([, members]) => members);
  }

  function render() {
    if (isAnotherNight(viewing.night && viewing.signal)) build();
    head.render();
    set(empty, { hidden: Boolean(viewing.night) });
    setText(empty, absence(viewing));
    set(grid, {
      "data-stale": !viewing.isReviewing && !viewing.condition.isCurrent,
      "data-reviewing": viewing.isReviewing && Boolean(viewing.bed),
    });
    for (const panel of panels) panel.render();
  }

  function onKey(event) {
    const action = viewing.night && actionFor(viewing, event);
    if (!event.repeat || event.key.startsWith("Arrow")) action?.();
    return Boolean(action);
  }

  return { element: h(".view", {}, head.element, empty, grid), render, onKey };
}
