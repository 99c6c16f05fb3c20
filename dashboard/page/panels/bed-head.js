// The line above a night: whose it is, its state and time, and what can be done with it.

import { h, set, setText } from "../dom.js";
import { clock, startDate } from "../format.js";
import { showFiles } from "./files.js";
import { markerButtons } from "./markers.js";
import { replayControls } from "./replay.js";

export function bedHead(viewing) {
  const name = h("h1");
  const simulated = h("span.badge", {}, "Simulated");
  const state = h("span.state");
  const time = h("span.bed-clock");
  const reviewing = h("span.badge.reviewing", {}, "Reviewing");
  const detail = h("span.quiet.bed-detail");
  const replay = replayControls(viewing);
  const markers = markerButtons(viewing);
  const files = h("button", { onclick: () => showFiles(viewing.nightName) }, "Files");
  const element = h(
    ".view-head",
    {},
    name,
    simulated,
    time,
    state,
    reviewing,
    detail,
    h(".actions", {}, replay.element, markers, files),
  );

  function render() {
    const { night, bed, condition, subject } = viewing;
    setText(name, subject.bed ?? night?.header.bed ?? "Night");
    set(simulated, { hidden: !night?.header.simulated });
    set(state, { "data-state": condition.name, hidden: !bed && !night });
    setText(state, condition.text);
    setText(time, !night ? "" : bed ? clock(night.header, viewing.nowS) : startDate(night.header));
    set(reviewing, { hidden: !bed || !viewing.isReviewing });
    const isByDigest = subject.night && !subject.night.includes("/");
    setText(detail, isByDigest ? `Night ${subject.night.slice(0, 6)}` : (night && bed?.status.detail) || "");
    set(markers, { hidden: !night || !viewing.isEditable });
    set(files, { hidden: !night });
    replay.render();
  }

  return { element, render };
}
