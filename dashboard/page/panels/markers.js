// Lights off, lights on and notes. They go at the epoch under review, or else at the present.

import { h, openDialog } from "../dom.js";
import { clock } from "../format.js";

const MAX_NOTE_LENGTH = 500; // as in core/limits.py

function placeS(viewing) {
  return viewing.cursorS ?? viewing.nowS;
}

export function writeNote(viewing) {
  const timeS = placeS(viewing);
  const input = h("input", {
    type: "text",
    "aria-label": "Note",
    maxlength: MAX_NOTE_LENGTH,
    required: true,
    autofocus: true,
  });
  const save = (event) => {
    event.preventDefault();
    viewing.edit({ kind: "marker", time_s: timeS, marker: "note", text: input.value });
    dialog.close();
  };
  const form = h("form.note", { onsubmit: save }, input, h("button.primary", {}, "Save"));
  const dialog = openDialog(`Note at ${clock(viewing.night.header, timeS)}`, form);
}

export function markerButtons(viewing) {
  const mark = (marker) => () => viewing.edit({ kind: "marker", time_s: placeS(viewing), marker });
  return h(
    ".group",
    { role: "group", "aria-label": "Markers" },
    h("button", { onclick: mark("lights_off") }, "Lights off"),
    h("button", { onclick: mark("lights_on") }, "Lights on"),
    h("button", { onclick: () => writeNote(viewing) }, "Note"),
  );
}
