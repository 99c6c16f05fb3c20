// A night's whole log, folded.

import { Cues } from "./cues.js";
import { declared } from "./declarations.js";
import { Digest } from "./digest.js";

export const WINDOW_S = 10;
const JOURNAL_KINDS = new Set([
  "notice",
  "alarm",
  "marker",
  "correction",
  "rejection",
  "acknowledgement",
  "end",
  "range_correction",
  "event_edit",
  "marker_removal",
  "sign_off",
]);

/** A window as it is kept: thousands of them, most with the same qualities as the one before. */
function compact(record, previous) {
  let isSame = Boolean(previous);
  for (const lead in record.quality) isSame &&= previous.quality[lead] === record.quality[lead];
  return {
    onset_s: record.onset_s,
    quality: isSame ? previous.quality : record.quality,
    lost_fraction: record.lost_fraction,
    measures: record.measures,
    eeg: record.eeg,
    doubtful: record.doubtful,
    contact: record.contact,
    uncalibrated: record.uncalibrated,
    spectrum: record.spectrum && atob(record.spectrum), // one character a bin
  };
}

export class Night extends Digest {
  windows = [];
  events = new Map(); // by id, without the withdrawn, and as people have changed them
  found = new Map(); // the same, as the analyses gave them
  edited = new Map(); // by id: what a person made of an event
  eventRevision = 0;
  signOff = { scorer: "", comments: "" };
  eventTypes = new Set();
  rejected = new Set();
  markers = [];
  externalMarkers = []; // from other programs; there may be many thousands
  outputs = new Map(); // by model: {onsets, labels, latest}
  cues = new Cues();
  reference = null;
  journal = [];
  revision = 0;

  add(record) {
    super.add(record);
    this.revision++;
    this.cues.add(record);
    if (JOURNAL_KINDS.has(record.kind)) this.journal.push(record);
    switch (record.kind) {
      case "window":
        this.windows.push(compact(record, this.windows.at(-1)));
        break;
      case "event":
        if (record.status === "withdrawn") this.found.delete(record.id);
        else this.found.set(record.id, record);
        this.eventTypes.add(record.event);
        this.#renewEvent(record.id);
        break;
      case "event_edit":
        if (record.to) this.edited.set(record.event_id, record.to);
        else this.edited.delete(record.event_id);
        this.#renewEvent(record.event_id);
        break;
      case "marker_removal": {
        const isIt = (each) => ["time_s", "marker", "text"].every((name) => each[name] === record[name]);
        const removed = this.markers.findLast(isIt);
        this.markers = this.markers.filter((each) => each !== removed);
        break;
      }
      case "sign_off":
        this.signOff = { scorer: record.scorer, comments: record.comments };
        break;
      case "rejection":
        this.rejected[record.rejected ? "add" : "delete"](record.event_id);
        this.eventRevision++;
        break;
      case "marker":
        this.markers.push(record);
        break;
      case "external_marker":
        this.externalMarkers.push(record);
        break;
      case "output":
        this.#addOutput(record);
        break;
      case "reference":
        this.reference = record;
        break;
    }
  }

  /** A person's event rests on nothing. */
  #renewEvent(id) {
    const edited = this.edited.get(id);
    const event = edited ? { id, ...edited, status: "confirmed" } : this.found.get(id);
    if (event) this.events.set(id, event);
    else this.events.delete(id);
    if (edited) this.eventTypes.add(edited.event);
    this.eventRevision++;
  }

  #addOutput(record) {
    if (!this.outputs.has(record.model)) this.outputs.set(record.model, { onsets: [], labels: [] });
    const outputs = this.outputs.get(record.model);
    outputs.onsets.push(record.onset_s);
    outputs.labels.push(record.label);
    outputs.latest = record;
  }

  get declared() {
    return declared(this.header);
  }

  /** Whether an event rests only on rejected or retyped ones, as core/event_table.py judges it. */
  isUnsupported(event) {
    const isRetyped = (id) => this.edited.has(id) && this.edited.get(id).event !== this.found.get(id)?.event;
    return Boolean(event.rests_on?.length) && event.rests_on.every((id) => this.rejected.has(id) || isRetyped(id));
  }

  isAdded({ id }) {
    return this.found.get(id)?.status !== "confirmed" && this.edited.has(id);
  }

  /** What a person did to an event: added, changed, or null. */
  editOf(event) {
    return this.isAdded(event) ? "added" : this.edited.has(event.id) ? "changed" : null;
  }

  /** The confirmed ones, by onset. */
  eventsInLane(lane) {
    const { declared: types } = this;
    return [...this.events.values()]
      .filter(({ event, status }) => status === "confirmed" && types.event(event).lane === lane)
      .sort((one, other) => one.onset_s - other.onset_s);
  }

  stands(event) {
    return !this.rejected.has(event.id) && !this.isUnsupported(event);
  }

  /** False on a bed with no EEG and no given stages. */
  get hasStages() {
    return this.header.stager !== null || this.epochs.some((_, index) => this.stageOf(index) !== "?");
  }

  get furtherModels() {
    return this.header.models.filter(({ task, name }) => task !== "hypnogram" && name !== this.header.stager);
  }

  /** How far the results reach. */
  get scoredS() {
    const windowEndS = this.window ? this.window.onset_s + WINDOW_S : 0;
    return Math.max(this.endedAtS ?? windowEndS, this.epochOnsetS(this.epochs.length));
  }

  windowAt(timeS) {
    return this.windows.findLast(({ onset_s }) => onset_s <= timeS && timeS < onset_s + WINDOW_S);
  }

  eventsBetween(startS, endS) {
    const found = [];
    for (const event of this.events.values()) {
      if (event.onset_s < endS && event.onset_s + event.duration_s > startS) found.push(event);
    }
    return found.sort((one, other) => one.onset_s - other.onset_s);
  }

  /** The expert's stage in the middle of one of our epochs. */
  referenceStageOf(index) {
    const middleS = this.epochOnsetS(index + 0.5);
    return this.reference?.stages[Math.floor(middleS / this.reference.epoch_s)];
  }

  /** Of the model's own stages with the expert's. Epochs that the expert left unscored are dropped; our `?` is wrong. */
  agreement() {
    const pairs = this.epochs
      .map(({ stage }, index) => [stage, this.referenceStageOf(index) ?? "?"])
      .filter(([, theirs]) => theirs !== "?");
    if (pairs.every(([ours]) => ours === "?")) return null;
    const share = (test) => pairs.filter(test).length / pairs.length;
    const observed = share(([ours, theirs]) => ours === theirs);
    const byChance = this.header.stages.reduce(
      (sum, stage) => sum + share(([ours]) => ours === stage) * share(([, theirs]) => theirs === stage),
      0,
    );
    return { share: observed, kappa: byChance < 1 ? (observed - byChance) / (1 - byChance) : null };
  }
}
