// The events on the page under review, each of which can be rejected or restored.

import { h, set, syncList } from "../dom.js";
import { clock, figure } from "../format.js";

const MAX_LISTED = 60;

export function pageEvents(viewing) {
  const element = h("ul.page-events", { "aria-label": "Events on this page", tabindex: 0 });

  function chip({ event, isRejected, isUnsupported }) {
    const { declared } = viewing.night;
    const name = declared.eventName(event);
    const verb = isRejected ? "Restore" : "Reject";
    const time = clock(viewing.night.header, event.onset_s);
    const toggle = () => viewing.edit({ kind: "rejection", event_id: event.id, rejected: !isRejected });
    return h(
      "li",
      { "data-rejected": isRejected || isUnsupported, "--tint": `var(--event-${declared.event(event.event).colour})` },
      h("span", {}, name),
      h("small", {}, event.status === "provisional" ? "provisional" : `${time} · ${figure(event.duration_s)} s`),
      isUnsupported && !isRejected && h("small", {}, "rested on a rejected event"),
      viewing.isEditable &&
        (isRejected || !isUnsupported) &&
        event.status === "confirmed" &&
        event.event !== "gap" &&
        h("button.plain", { "aria-label": `${verb} ${name} at ${time}`, onclick: toggle }, verb),
    );
  }

  function render() {
    const { night, isReviewing } = viewing;
    const events = isReviewing ? night.eventsBetween(...viewing.page).sort(night.declared.byImportance) : [];
    set(element, {
      "data-empty": isReviewing ? "No events on this page" : "In review, this page's events are listed here.",
    });
    syncList(
      element,
      events.slice(0, MAX_LISTED).map((event) => ({
        event,
        isRejected: night.rejected.has(event.id),
        isUnsupported: night.isUnsupported(event),
      })),
      chip,
    );
  }

  return { element, render };
}
