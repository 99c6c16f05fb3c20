// What happened, newest first: notices, alarms, markers and edits. Each time leads to its place in the night.

import { changeDetector, h, panel, syncList } from "../dom.js";
import { clock, stageName, words } from "../format.js";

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
    case "correction": {
      const index = night.epochIndex(record.onset_s);
      const change = `${stageName(night.epochs[index]?.stage ?? "?")} corrected to ${stageName(record.stage)}`;
      return [record.onset_s, `Epoch ${index + 1}: ${record.stage === null ? "correction taken back" : change}`];
    }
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

  function line(record) {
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
    );
  }

  function render() {
    const { journal: records } = viewing.night;
    if (journalChanged(records, records.length))
      syncList(list, records.slice(-MAX_LISTED).reverse(), line, (record) => record);
  }

  return { element: panel("journal", "Log", null, list), render };
}
