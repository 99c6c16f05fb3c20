// The events on the page under review. Each can be selected, retyped, rejected or restored.

import { choice, h, set, setText, syncList } from "../dom.js";
import { clock, figure } from "../format.js";

const MAX_LISTED = 60;

export function pageEvents(viewing) {
  const { editing } = viewing;
  const list = h("ul.page-events", { "aria-label": "Events on this page", tabindex: 0 });
  const more = h("small.more-events");
  const element = h(".page-events-row", {}, list, more);

  function typeChoice(event) {
    const { declared } = viewing.night;
    const types = declared.typesLike(event);
    const own = types.find((type) => type.event === event.event && type.subtype === event.subtype);
    const options = types.map((type) => [type, declared.eventName(type)]);
    return types.length > 1 && choice("Type", options, own, (type) => editing.retype(event, type));
  }

  function chip({ event, isRejected, isUnsupported, isSelected, edit }) {
    const { declared } = viewing.night;
    const name = declared.eventName(event);
    const verb = isRejected ? "Restore" : edit === "added" ? "Remove" : "Reject";
    const time = clock(viewing.night.header, event.onset_s);
    const canEdit = editing.canEdit(event);
    return h(
      "li",
      {
        "data-rejected": isRejected || isUnsupported,
        "data-selected": isSelected,
        "--tint": `var(--event-${declared.event(event.event).colour})`,
      },
      (isSelected && canEdit && !isRejected && typeChoice(event)) ||
        h("button.plain.event-name", { onclick: () => editing.select(event) }, name),
      h("small", {}, event.status === "provisional" ? "provisional" : `${time} · ${figure(event.duration_s)} s`),
      edit && h("small", {}, edit),
      isUnsupported && !isRejected && h("small", {}, "rested on a rejected event"),
      canEdit &&
        (isRejected || !isUnsupported) &&
        h(
          "button.plain",
          { "aria-label": `${verb} ${name} at ${time}`, onclick: () => editing.toggleRejection(event) },
          verb,
        ),
    );
  }

  function render() {
    const { night, isReviewing } = viewing;
    const { selected } = editing;
    const found = isReviewing ? night.eventsBetween(...viewing.page).sort(night.declared.byImportance) : [];
    const events = selected ? [selected, ...found.filter((event) => event !== selected)] : found;
    const hint = viewing.isEditable
      ? "No events on this page. Drag on a channel to add one."
      : "No events on this page";
    set(list, { "data-empty": isReviewing ? hint : "In review, this page's events are listed here." });
    syncList(
      list,
      events.slice(0, MAX_LISTED).map((event) => ({
        event,
        isRejected: night.rejected.has(event.id),
        isUnsupported: night.isUnsupported(event),
        isSelected: event === selected,
        edit: night.editOf(event),
      })),
      chip,
    );
    setText(more, events.length && list.scrollWidth > list.clientWidth ? `${events.length} in all →` : "");
  }

  return { element, render };
}
