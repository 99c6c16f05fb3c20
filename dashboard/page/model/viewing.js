// The night that is open, and the place in it: live, or an epoch under review.

import { preferences } from "../preferences.js";
import { Editing } from "./editing.js";
import { Night } from "./night.js";
import { SignalStore } from "./signal.js";

export class Viewing {
  night = null;
  summary = null;
  signal = null;
  cursorS = null; // null while following the newest data
  nightName = "";
  isEditable = false;
  isAbsent = false;
  isMeasuring = false; // a drag on the signals is the ruler
  breathingS = 0; // the page of the breathing pane, while there is one
  zoom = 0; // of the night's timeline, in steps from the whole night
  #ward;
  #commands;
  #arriving = null;

  /** `subject` is {bed} or {night}. `refresh` redraws the page. */
  constructor(ward, commands, subject, refresh) {
    this.#ward = ward;
    this.#commands = commands;
    this.subject = subject;
    this.refresh = refresh;
    this.editing = new Editing(this, commands);
  }

  get bed() {
    return this.#ward.beds.get(this.subject.bed);
  }

  get condition() {
    return this.bed?.condition ?? { name: "ended", text: "Recorded", isCurrent: false };
  }

  get nowS() {
    return Math.max(this.night.scoredS, this.bed?.status.time_s ?? 0);
  }

  get isReviewing() {
    return this.cursorS !== null;
  }

  get epochIndex() {
    return this.night.epochIndex(this.cursorS ?? this.nowS);
  }

  /** The 10 s window under review, or the newest. */
  get window() {
    return this.isReviewing ? this.night.windowAt(this.cursorS) : this.night.window;
  }

  /** The stretch whose signals are on screen: [start, end]. */
  get page() {
    return this.pageOf(preferences.spanS);
  }

  /** Of both panes together. */
  get widestPage() {
    return this.pageOf(Math.max(preferences.spanS, this.breathingS));
  }

  pageOf(spanS) {
    const { night } = this;
    if (!this.isReviewing) {
      const endS = this.signal.liveEndS ?? this.nowS;
      return [endS - spanS, endS];
    }
    const epochS = night.header.epoch_s;
    const startS = spanS < epochS ? this.cursorS : night.epochOnsetS(this.epochIndex) - (spanS - epochS) / 2;
    return [startS, startS + spanS];
  }

  /** How far one arrow key moves. */
  get stepS() {
    return Math.min(preferences.spanS, this.night.header.epoch_s);
  }

  receive(envelope, records) {
    if (envelope.kind === "absent") this.isAbsent = true;
    else if (envelope.kind === "summary") this.summary = records[0] ?? this.summary;
    else {
      // The old night stays on screen until the new one is whole.
      if (envelope.restart) this.#arriving = new Night();
      const night = this.#arriving ?? this.night;
      for (const record of night ? records : []) {
        if (!this.#arriving) this.editing.history.hear(night, record);
        night.add(record);
      }
      if (envelope.restart && JSON.stringify(night.header) !== JSON.stringify(this.night?.header)) this.#begin(night);
      this.nightName = envelope.night;
      this.isEditable = envelope.editable;
      if (this.#arriving && !envelope.more) {
        this.night = night.header && night;
        this.#arriving = null;
        if (this.night && this.subject.night) this.cursorS ??= night.originS;
      }
      this.editing.history.proceed();
    }
  }

  #begin({ header }) {
    this.night = this.summary = this.cursorS = null;
    this.editing = new Editing(this, this.#commands);
    this.signal = header && new SignalStore(header.channels, this.refresh);
  }

  review(timeS) {
    const { originS } = this.night;
    const withinS = Math.max(originS, Math.min(timeS, this.nowS - 0.5));
    this.cursorS = originS + Math.floor((withinS - originS) / this.stepS + 1e-6) * this.stepS;
    this.refresh();
  }

  step(count) {
    this.review((this.cursorS ?? this.nowS) + count * this.stepS);
  }

  goLive() {
    if (this.subject.bed) this.cursorS = this.editing.anchor = null;
    this.refresh();
  }

  edit(edit) {
    this.editing.history.make([edit]);
  }

  replay(settings) {
    this.#commands.replay(this.subject.bed, settings);
  }
}
