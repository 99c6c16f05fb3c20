// The pointer on a pane of signals: it selects, adds and moves events, and measures with the ruler.

import { h, set, setText } from "../dom.js";
import { figure } from "../format.js";

const EDGE_PX = 6;
const CLICK_PX = 4; // a shorter drag is a click
const SHORTEST_S = 0.1;

function measurement({ row, fromY, toY }, durationS) {
  const amount = (Math.abs(toY - fromY) / row.height) * row.span;
  const frequency = durationS > 0 && durationS <= 2 ? ` (${figure(1 / durationS)} Hz)` : "";
  return `${durationS.toFixed(2)} s${frequency} · ${figure(amount)} ${row.trace.unit}`.trim();
}

/** `picture()` gives what the pane last drew: its `rows`, the events' `boxes`, `xOf(timeS)` and `timeAt(x)`. */
export function signalPointer(viewing, paper, picture) {
  const { editing } = viewing;
  const label = h("span");
  const outline = h(".outline", { hidden: true }, label);
  let drag = null;

  function place({ clientX, clientY }) {
    const { left, top, width } = paper.getBoundingClientRect();
    return { x: Math.max(0, Math.min(width, clientX - left)), y: clientY - top };
  }

  /** What a drag from here would do. Frequent events cover much of the EEG, so they move only once selected. */
  function grip({ x, y }, { shiftKey }) {
    const row = picture().rows.find(({ top, height }) => top <= y && y < top + height);
    if (!row) return null;
    if (shiftKey || viewing.isMeasuring || !viewing.isEditable) return { action: "measure", row };
    const { declared } = viewing.night;
    const isSelected = ({ event }) => event.id === editing.selectedId;
    const under = picture()
      .boxes.filter((each) => each.row === row && each.from - EDGE_PX <= x && x <= each.to + EDGE_PX)
      .sort((one, other) => isSelected(other) - isSelected(one) || declared.byImportance(one.event, other.event));
    for (const box of under.filter(({ event }) => editing.canEdit(event))) {
      if (!isSelected(box) && declared.event(box.event.event).is_frequent) continue;
      const [toStart, toEnd] = [box.from, box.to].map((edge) => Math.abs(x - edge));
      if (Math.min(toStart, toEnd) <= EDGE_PX) return { action: toStart < toEnd ? "start" : "end", row, box };
      if (isSelected(box)) return { action: "move", row, box };
    }
    return { action: declared.typesOn(row.trace.role).length ? "add" : "measure", row, box: under[0] };
  }

  /** The stretch that the drag stands for, as [onset, end]. */
  function span() {
    const [fromS, toS] = [drag.fromX, drag.toX].map(drag.timeAt);
    if (drag.action === "add" || drag.action === "measure") return [Math.min(fromS, toS), Math.max(fromS, toS)];
    const { onset_s: onsetS, duration_s: durationS } = drag.box.event;
    const [endS, shiftS] = [onsetS + durationS, toS - fromS];
    if (drag.action === "start") return [Math.min(onsetS + shiftS, endS - SHORTEST_S), endS];
    if (drag.action === "end") return [onsetS, Math.max(endS + shiftS, onsetS + SHORTEST_S)];
    return [onsetS + shiftS, endS + shiftS];
  }

  function showDrag() {
    const [onsetS, endS] = span();
    const isRuler = drag.action === "measure";
    const [top, bottom] = isRuler
      ? [drag.fromY, drag.toY].sort((one, other) => one - other)
      : [drag.row.top, drag.row.top + drag.row.height];
    const [left, right] = [onsetS, endS].map(drag.xOf);
    set(outline, {
      hidden: false,
      "data-ruler": isRuler,
      "data-flipped": right > paper.clientWidth - 170,
      "--left": `${left}px`,
      "--top": `${top}px`,
      "--width": `${right - left}px`,
      "--tall": `${bottom - top}px`,
    });
    setText(label, isRuler ? measurement(drag, endS - onsetS) : `${(endS - onsetS).toFixed(1)} s`);
  }

  function finish() {
    const { action, row, box } = drag;
    const [onsetS, endS] = span();
    if (!drag.hasMoved) editing.select(box?.event);
    else if (action === "add" && endS - onsetS >= SHORTEST_S)
      editing.add(row.trace, Math.max(viewing.night.originS, onsetS), endS);
    else if (action !== "add" && action !== "measure") {
      editing.change(box.event, { onset_s: onsetS, duration_s: endS - onsetS });
      editing.select(box.event);
    }
    set(outline, { hidden: action !== "measure" || !drag.hasMoved }); // the ruler stays until the page changes
    drag = null;
  }

  function clear() {
    drag = null;
    set(outline, { hidden: true });
  }

  set(paper, {
    onpointerdown: (event) => {
      clear();
      const at = place(event);
      const found = event.button === 0 && viewing.isReviewing && picture() && grip(at, event);
      if (!found) return;
      const { xOf, timeAt } = picture();
      drag = { ...found, xOf, timeAt, fromX: at.x, toX: at.x, fromY: at.y, toY: at.y };
      paper.setPointerCapture(event.pointerId);
    },
    onpointermove: (event) => {
      const at = place(event);
      if (!drag) return set(paper, { "data-grip": viewing.isReviewing && picture() && grip(at, event)?.action });
      Object.assign(drag, { toX: at.x, toY: at.y });
      drag.hasMoved ||= Math.hypot(at.x - drag.fromX, drag.action === "measure" ? at.y - drag.fromY : 0) >= CLICK_PX;
      if (drag.hasMoved) showDrag();
    },
    onpointerup: () => drag && finish(),
    onpointercancel: clear,
  });

  return { element: outline, clear };
}
