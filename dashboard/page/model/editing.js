// What a scorer does in a night: stages, events, the jumps between them, and undoing it.

import { History, stageEdits } from "./history.js";

const ADDED_PREFIX = "added-"; // as in core/records.py
const HINT_MS = 2500;
const toMilliseconds = (seconds) => Math.round(seconds * 1000) / 1000;

export class Editing {
  anchor = null; // the epoch where a range begins
  selectedId = null;
  #kind = null;
  #doubtful = null; // the epoch that `stepDoubtful` went to last
  #lastTypes = new Map(); // by role
  #viewing;
  #tell;

  constructor(viewing, commands) {
    this.#viewing = viewing;
    this.#tell = (text) => commands.tell(text, HINT_MS);
    this.history = new History(
      (edit, onFailed) => commands.edit(viewing.nightName, edit, onFailed),
      (timeS) => timeS != null && viewing.isReviewing && viewing.review(timeS),
    );
  }

  get #night() {
    return this.#viewing.night;
  }

  get canCorrect() {
    const { isEditable, isReviewing, epochIndex } = this.#viewing;
    return isEditable && isReviewing && this.#night.hasStages && epochIndex < this.#night.epochs.length;
  }

  /** The first and the last epoch that a stage key would score. */
  get range() {
    const index = Math.min(this.#viewing.epochIndex, this.#night.epochs.length - 1);
    return [Math.min(index, this.anchor ?? index), Math.max(index, this.anchor ?? index)];
  }

  toggleRange() {
    if (this.canCorrect) this.anchor = this.anchor === null ? this.#viewing.epochIndex : null;
    this.#viewing.refresh();
  }

  /** Scores the epoch or the range, and moves on. The model's own stage marks an epoch as reviewed. */
  score(stage) {
    this.#setStages(() => stage, { movesOn: true });
  }

  confirm() {
    this.#setStages((index) => this.#night.stageOf(index), { movesOn: true, keepsReviewed: true });
  }

  takeBack() {
    this.#setStages(() => null, { movesOn: false });
  }

  #setStages(stageOf, { movesOn, keepsReviewed }) {
    if (!this.canCorrect) return;
    const [first, last] = this.range;
    const stages = Array.from({ length: last - first + 1 }, (_, at) => stageOf(first + at));
    const isNews = !keepsReviewed || stages.some((_, at) => !this.#night.corrections.has(first + at));
    if (isNews) this.history.make(stageEdits(this.#night, first, stages));
    this.anchor = null;
    if (movesOn) this.#viewing.review(this.#night.epochOnsetS(Math.min(last + 1, this.#night.epochs.length - 1)));
    else this.#viewing.refresh();
  }

  /** The selected event, while it is on screen. */
  get selected() {
    const event = this.#night.events.get(this.selectedId);
    const [startS, endS] = this.#viewing.widestPage;
    const isInView = event && event.onset_s <= endS && event.onset_s + event.duration_s >= startS;
    return isInView && this.#viewing.isReviewing ? event : null;
  }

  select(event) {
    this.selectedId = event?.id ?? null;
    this.#viewing.refresh();
  }

  canEdit(event) {
    return this.#viewing.isEditable && event?.status === "confirmed" && event.event !== "gap";
  }

  /** It gets the type that was last chosen for such a channel. */
  add(trace, onsetS, endS) {
    const types = this.#night.declared.typesOn(trace.role);
    const { event, subtype } = this.#lastTypes.get(this.#night.declared.event(types[0].event).role) ?? types[0];
    const random = crypto.getRandomValues(new Uint32Array(2));
    this.selectedId = `${ADDED_PREFIX}${[...random].map((part) => part.toString(36)).join("")}`;
    this.change(
      { id: this.selectedId, event, subtype, channel: trace.label },
      { onset_s: onsetS, duration_s: endS - onsetS },
    );
  }

  change(before, changes) {
    const { onset_s: onsetS, duration_s: durationS, event, channel, subtype } = { ...before, ...changes };
    const to = { onset_s: toMilliseconds(onsetS), duration_s: toMilliseconds(durationS), event, channel, subtype };
    this.history.make([{ kind: "event_edit", event_id: before.id, to }]);
  }

  retype(event, type) {
    this.#lastTypes.set(this.#night.declared.event(type.event).role, type);
    this.change(event, type);
  }

  stepType(direction) {
    const { selected } = this;
    if (!this.canEdit(selected)) return;
    const types = this.#night.declared.typesLike(selected);
    const at = types.findIndex(({ event, subtype }) => event === selected.event && subtype === selected.subtype);
    if (types.length > 1) this.retype(selected, types.at((at + direction) % types.length));
  }

  /** One that a person added is removed. One that was found stays in the list, struck through. */
  toggleRejection(event) {
    if (!this.canEdit(event)) return;
    const isRejected = this.#night.rejected.has(event.id);
    this.history.make([
      this.#night.isAdded(event) && !isRejected
        ? { kind: "event_edit", event_id: event.id, to: null }
        : { kind: "rejection", event_id: event.id, rejected: !isRejected },
    ]);
  }

  /** The lane whose events are listed and stepped through. Until one is chosen, the first that matters. */
  get kind() {
    const { declared, eventTypes } = this.#night;
    const seen = [...eventTypes].map((event) => ({ event })).sort(declared.byImportance);
    const lanes = declared.eventLanes(eventTypes);
    const breathing = seen.find(({ event }) => declared.event(event).role === "airflow");
    return this.#kind ?? (seen.length ? declared.event((breathing ?? seen[0]).event).lane : lanes[0]);
  }

  chooseKind(lane) {
    this.#kind = lane;
    this.#viewing.refresh();
  }

  stepKind(direction) {
    const lanes = this.#night.declared.eventLanes(this.#night.eventTypes);
    this.chooseKind(lanes.at((lanes.indexOf(this.kind) + direction) % lanes.length));
  }

  visit(event) {
    this.selectedId = event.id;
    // The page that shows most of it.
    this.#viewing.review(event.onset_s + Math.min(event.duration_s, this.#viewing.stepS) / 2);
  }

  stepEvent(direction) {
    const events = this.#night
      .eventsInLane(this.kind)
      .filter((event) => this.#night.stands(event) || event === this.selected);
    const at = events.indexOf(this.selected);
    const timeS = this.#viewing.cursorS ?? this.#viewing.nowS;
    const nearest =
      direction > 0 ? events.find((each) => each.onset_s >= timeS) : events.findLast((each) => each.onset_s < timeS);
    const event = at < 0 ? nearest : events[at + direction];
    if (event) this.visit(event);
    else this.#tell(`${this.kind ?? "Events"}: there is no ${direction > 0 ? "later" : "earlier"} event.`);
  }

  stepStageChange(direction) {
    const night = this.#night;
    const from = Math.min(this.#viewing.epochIndex, night.epochs.length);
    for (let index = from + direction; index > 0 && index < night.epochs.length; index += direction) {
      if (night.stageOf(index) !== night.stageOf(index - 1)) return this.#viewing.review(night.epochOnsetS(index));
    }
    this.#tell(`There is no ${direction > 0 ? "later" : "earlier"} change of stage.`);
  }

  /** Goes to the least certain epoch that nobody has reviewed. From there, to the next one or the one before. */
  stepDoubtful(direction) {
    const { epochs, corrections } = this.#night;
    const ranked = epochs
      .map(({ probabilities }, index) => ({ index, certainty: Math.max(0, ...Object.values(probabilities)) }))
      .filter(({ index, certainty }) => certainty > 0 && (!corrections.has(index) || index === this.#doubtful))
      .sort((one, other) => one.certainty - other.certainty)
      .map(({ index }) => index);
    // Scoring that epoch has moved on by one.
    const goesOn = this.#doubtful !== null && Math.abs(this.#viewing.epochIndex - this.#doubtful) <= 1;
    const index = goesOn
      ? ranked[ranked.indexOf(this.#doubtful) + direction]
      : ranked.find((each) => !corrections.has(each));
    if (index === undefined)
      return this.#tell("There is no further epoch that the model scored and nobody has reviewed.");
    this.#doubtful = index;
    this.#viewing.review(this.#night.epochOnsetS(index));
  }

  cancel() {
    this.anchor = null;
    this.select(null);
  }
}
