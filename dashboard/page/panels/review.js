// The scorer's panel: how much has been reviewed, the indices that edits move, and the night's events of one kind.

import { changeDetector, choice, fill, h, openDialog, panel, set, setText, syncList } from "../dom.js";
import { clock, figure, measuredText } from "../format.js";

const LISTED = 200; // around the place under review; a night has thousands of spindles
const FOLLOWED_INDICES = ["ahi", "ahi_recording", "odi3", "odi3_recording", "arousal_index", "plm_index"];
const MAX_LENGTHS = { scorer: 80, comments: 1000 }; // as in core/records.py

export function signOff(viewing) {
  const before = viewing.night.signOff;
  const scorer = h("input", { type: "text", maxlength: MAX_LENGTHS.scorer, value: before.scorer, autofocus: true });
  const comments = h("textarea", { rows: 6, maxlength: MAX_LENGTHS.comments }, before.comments);
  const save = (event) => {
    event.preventDefault();
    viewing.edit({ kind: "sign_off", scorer: scorer.value.trim(), comments: comments.value.trim() });
    dialog.close();
  };
  const dialog = openDialog(
    "For the report",
    h(
      "form.sign-off",
      { onsubmit: save },
      h("label", {}, "Scorer", scorer),
      h("label", {}, "Comments", comments),
      h("button.primary", {}, "Save"),
    ),
  );
}

function progressText(night) {
  const changed = [...night.corrections].filter(([index, stage]) => stage !== night.epochs[index]?.stage).length;
  const kept = [...night.edited.keys()].filter((id) => !night.rejected.has(id)).map((id) => night.events.get(id));
  const added = kept.filter((event) => night.isAdded(event)).length;
  return [
    night.hasStages && `${night.corrections.size} of ${night.epochs.length} epochs reviewed, ${changed} changed`,
    `Events: ${added} added, ${kept.length - added} changed, ${night.rejected.size} rejected`,
  ].filter(Boolean);
}

export function review(viewing) {
  const { editing } = viewing;
  const progress = h("ul.progress");
  const indices = h("dl.followed");
  const kinds = h("span");
  const count = h("span.quiet");
  const list = h("ol.event-list.scrolls", { tabindex: 0, "aria-label": "The night's events", "data-empty": "None" });
  const button = (text, title, onclick) => h("button.plain", { title, onclick }, text);
  const undo = button("Undo", "Ctrl-Z", () => editing.history.travel("undo"));
  const redo = button("Redo", "Ctrl-Shift-Z", () => editing.history.travel("redo"));
  const sign = button("Sign", "The scorer's name and comments, for the report", () => signOff(viewing));
  const tools = h("span", {}, undo, redo, sign);
  const element = panel("review", "Review", tools, progress, indices, h(".kinds", {}, kinds, count), list);
  const [countsChanged, summaryChanged, kindsChanged, listChanged] = [0, 1, 2, 3].map(changeDetector);

  function row({ id, time, name, length, remark, isCurrent }) {
    const onclick = () => editing.visit(viewing.night.events.get(id));
    return h(
      "li",
      { "data-rejected": remark === "rejected" },
      h(
        "button.plain",
        { onclick, "aria-current": isCurrent || null, title: remark },
        h("small", {}, time),
        h("span", {}, name),
        h("small", {}, remark && remark !== "rejected" ? "✎ " : "", length),
      ),
    );
  }

  function renderList({ night, cursorS, nowS }) {
    const events = night.eventsInLane(editing.kind);
    const selectedAt = events.indexOf(editing.selected);
    const nextAt = events.findIndex((event) => event.onset_s + event.duration_s > (cursorS ?? nowS));
    const at = selectedAt >= 0 ? selectedAt : nextAt >= 0 ? nextAt : events.length - 1;
    const first = Math.max(0, Math.min(at - LISTED / 2, events.length - LISTED));
    const shown = events.slice(first, first + LISTED);
    const standing = events.filter((event) => night.stands(event)).length;
    setText(count, `${standing} in all${shown.length < events.length ? `; the nearest ${LISTED} listed` : ""}`);
    const describe = (event) => ({
      id: event.id,
      time: clock(night.header, event.onset_s),
      name: night.declared.eventName(event),
      length: `${figure(event.duration_s)} s`,
      remark: !night.stands(event) ? "rejected" : night.editOf(event),
      isCurrent: event === editing.selected,
    });
    syncList(list, shown.map(describe), row);
    const current = list.children[at - first];
    const isInView =
      current?.offsetTop >= list.scrollTop &&
      current.offsetTop + current.offsetHeight <= list.scrollTop + list.clientHeight;
    if (current && !isInView) list.scrollTop = current.offsetTop - list.clientHeight / 3;
  }

  function render() {
    const { night, summary, isReviewing } = viewing;
    set(tools, { hidden: !viewing.isEditable });
    set(undo, { disabled: !editing.history.can("undo") });
    set(redo, { disabled: !editing.history.can("redo") });
    set(element, { "data-folded": !isReviewing });
    if (!isReviewing) return;
    if (countsChanged(night, night.journal.length, night.epochs.length))
      syncList(progress, progressText(night), (text) => h("li", {}, text));
    if (summaryChanged(summary)) {
      const known = FOLLOWED_INDICES.filter((name) => summary?.indices[name] != null).map((name) =>
        night.declared.index(name),
      );
      fill(
        indices,
        known.map((index) =>
          h("", {}, h("dt", {}, index.label), h("dd", {}, measuredText(summary.indices[index.name], index))),
        ),
      );
    }
    const lanes = night.declared.eventLanes(night.eventTypes);
    set(list, { hidden: !lanes.length });
    if (!lanes.length) return;
    const isChoosing = kinds.querySelector("select:focus")?.value === editing.kind;
    if (kindsChanged(lanes.join(), editing.kind) && !isChoosing)
      fill(
        kinds,
        choice(
          "Events",
          lanes.map((lane) => [lane, lane]),
          editing.kind,
          (lane) => editing.chooseKind(lane),
        ),
      );
    if (listChanged(night, night.eventRevision, editing.kind, editing.selected, viewing.cursorS)) renderList(viewing);
  }

  return { element, render };
}
