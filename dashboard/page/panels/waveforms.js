// The signals: one pane, or two when breathing has a time base of its own.

import { h, panel, set, setText } from "../dom.js";
import { montage } from "../model/montage.js";
import { preferences } from "../preferences.js";
import { overview } from "./overview.js";
import { pageEvents } from "./page-events.js";
import { signalControls } from "./signal-controls.js";
import { signalPane } from "./signal-pane.js";

const LANES_HEIGHT = { least: 400, most: 620 };
const LOW_SCREEN = 940; // as in styles/review.css: up to this height, the small hypnogram is shown
const AROUND_LANES = { onLowScreen: 345, withTimeline: 530 }; // what else must fit on the screen
const LANE_UNIT = { least: 21, most: 90 };
const MAX_MARGIN = 45;

/** The height of a plain lane. A few traces leave room to spare, which becomes a margin for their largest waves. */
function laneSizes(traces, nPanes) {
  const free = innerHeight - (innerHeight <= LOW_SCREEN ? AROUND_LANES.onLowScreen : AROUND_LANES.withTimeline);
  const height = Math.max(LANES_HEIGHT.least, Math.min(LANES_HEIGHT.most, free)) - (nPanes - 1) * 30;
  const rooms = traces.reduce((sum, { room }) => sum + room, 0);
  const unit = Math.max(LANE_UNIT.least, Math.min(LANE_UNIT.most, height / rooms));
  return { unit, margin: Math.round(Math.max(0, Math.min(MAX_MARGIN, (height - rooms * unit) / 2 / nPanes))) };
}

export function waveforms(viewing) {
  const traces = montage(viewing.night.header);
  const controls = signalControls(viewing, traces);
  const events = pageEvents(viewing);
  const hypnogram = overview(viewing);
  const [main, breathing] = [signalPane(viewing, "Waveforms"), signalPane(viewing, "Breathing waveforms")];
  const toLive = h("button.primary", { onclick: () => viewing.goLive() }, "Back to live");
  const paging = h(
    ".group.paging",
    {},
    h("button", { "aria-label": "Previous page", onclick: () => viewing.step(-1) }, "‹"),
    h("button", { "aria-label": "Next page", onclick: () => viewing.step(1) }, "›"),
    toLive,
  );
  const charts = h("", {}, main.element);
  const element = panel("waveforms", "Signals", [paging, controls.element], hypnogram.element, charts, events.element);

  function render() {
    const { night, signal, nowS, isReviewing, condition } = viewing;
    const shown = traces.filter((trace) => trace.isShown);
    const slow = shown.filter((trace) => trace.isSlow);
    viewing.breathingS = slow.length && slow.length < shown.length ? preferences.breathingS : 0;
    const isSplit = viewing.breathingS > 0;
    if (isSplit !== breathing.element.isConnected)
      charts.replaceChildren(main.element, ...(isSplit ? [breathing.element] : []));
    controls.render();
    events.render();
    hypnogram.render();
    set(toLive, { hidden: !isReviewing || !viewing.subject.bed });
    setText(toLive, condition.name === "ended" ? "Back to the end" : "Back to live");

    const [startS, endS] = viewing.widestPage;
    const isAtHand = signal.need(viewing.nightName, Math.max(night.header.start_s, startS), endS, {
      nowS,
      isReviewing,
    });
    const staleness = isReviewing || condition.isCurrent ? "" : `${condition.text}: not live`;
    // In review, the last page stays until this one is here.
    const shared = { ...laneSizes(shown, isSplit ? 2 : 1), isReady: isAtHand || !isReviewing };
    const fast = isSplit ? shown.filter((trace) => !trace.isSlow) : shown;
    main.render({ ...shared, traces: fast, page: viewing.page, notice: signal.absence(endS) || staleness });
    if (isSplit) breathing.render({ ...shared, traces: slow, page: viewing.pageOf(viewing.breathingS), notice: "" });
  }

  return { element, render };
}
