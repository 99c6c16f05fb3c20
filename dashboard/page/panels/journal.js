// What happened, newest first: notices, alarms, markers and edits. Each time leads to its place in the night.

import { changeDetector, h, panel, syncList } from "../dom.js";
import { clock, figure, stageName, words } from "../format.js";

const MAX_LISTED = 300;

/** As [time, text]. */
function describe(night, record) {
  switch (record.kind) {
    case "alarm":
      return [record.time_s, record.active ? record.text : `Cleared: ${night.declared.alarm(record.alarm).label}`];
    case "acknowledgement": {
      const alarm = night.journal.find(({ id }) => id === record.alarm_id);
      return [record.time_s, `Acknowledged: ${night.declared.alarm(alarm?.alarm ?? "alarm").label}`];
    }
    case "marker":
      return [record.time_s, record.text || words(record.marker)];
    case "marker_removal":
      return [record.time_s, `Removed: ${record.text || words(record.marker)}`];
    case "correction": {
      const index = night.epochIndex(record.onset_s);
      const own = night.epochs[index]?.stage ?? "?";
      const change = `${stageName(own)} ${own === record.stage ? "confirmed" : `corrected to ${stageName(record.stage)}`}`;
      return [record.onset_s, `Epoch ${index + 1}: ${record.stage === null ? "correction taken back" : change}`];
    }
    case "range_correction": {
      const first = night.epochIndex(record.onset_s);
      const last = record.runs.reduce((sum, [, count]) => sum + count, first);
      const stages = new Set(record.runs.map(([stage]) => (stage === null ? "taken back" : stageName(stage))));
      return [record.onset_s, `Epochs ${first + 1} to ${last}: ${[...stages].join(", ")}`];
    }
    case "event_edit": {
      const { to, event_id: id } = record;
      const found = night.found.get(id);
      const earlier = night.journal.find((each) => each.event_id === id && each.to)?.to;
      const event = to ?? found ?? earlier;
      const change = to ? `scored, ${figure(to.duration_s)} s` : found ? "as it was found" : "removed";
      return [event?.onset_s ?? night.originS, `${event ? night.declared.eventName(event) : "Event"} ${change}`];
    }
    case "sign_off":
      return [night.scoredS, record.scorer ? `Signed by ${record.scorer}` : "The report names no scorer"];
    case "rejection": {
      const event = night.events.get(record.event_id);
      return [
        event?.onset_s ?? night.originS,
        `${event ? night.declared.eventName(event) : "Event"} ${record.rejected ? "rejected" : "restored"}`,
      ];
    }
    default:
      return [record.time_s, record.text ?? "The night ended"];
  }
}

export function journal(viewing) {
  const list = h("ol.scrolls", { "data-empty": "Nothing yet", tabindex: 0, "aria-label": "Log entries" });
  const journalChanged = changeDetector();

  function line([record, isRemovable]) {
    const [timeS, text] = describe(viewing.night, record);
    const visit = () => {
      viewing.review(timeS);
      scrollTo(0, 0);
    };
    return h(
      "li",
      { "data-caution": record.active },
      h("button.plain", { onclick: visit }, clock(viewing.night.header, timeS)),
      h("span", {}, text),
      isRemovable &&
        h("button.plain.remove", {
          "aria-label": `Remove the marker at ${clock(viewing.night.header, timeS)}`,
          onclick: () => viewing.edit({ ...record, kind: "marker_removal" }),
        }),
    );
  }

  function render() {
    const { journal: records } = viewing.night;
    if (!journalChanged(records, records.length)) return;
    // A marker that stands is always listed, since this is where it can be removed.
    const standing = new Set(viewing.isEditable ? viewing.night.markers : []);
    const entries = records.map((record, at) => [record, standing.has(record), at]);
    const listed = entries.filter(([, isRemovable, at]) => isRemovable || at >= records.length - MAX_LISTED);
    syncList(list, listed.reverse(), line, ([, isRemovable, at]) => `${at} ${isRemovable}`);
  }

  return { element: panel("journal", "Log", null, list), render };
}
