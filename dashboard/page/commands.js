// What the page asks of processors and streamers. Nothing shows as done until the logged record comes back.

const ANSWER_WITHIN_MS = 6000;
const NO_LINK = "There is no connection to the dashboard, so nothing was changed.";

function answers(record, edit) {
  // The processor may restate a time, for example on the epoch grid.
  return Object.entries(edit).every(
    ([name, value]) => typeof value === "number" || (value && typeof value === "object") || record[name] === value,
  );
}

export class Commands {
  #link;
  #pending = [];

  /** `tell(text, shownMs)` shows a message to the user. */
  constructor(link, tell) {
    this.#link = link;
    this.tell = tell;
  }

  edit(night, edit, onFailed) {
    if (!this.#link.send({ kind: "edit", night, edit })) {
      onFailed?.();
      return this.tell(NO_LINK);
    }
    const timer = setTimeout(() => {
      this.#pending = this.#pending.filter((each) => each.timer !== timer);
      onFailed?.();
      const name = edit.kind.includes("_") ? "edit" : edit.kind;
      this.tell(`No processor has answered, so the ${name} is not saved. Check that one is running.`);
    }, ANSWER_WITHIN_MS);
    this.#pending.push({ night, edit, timer, onFailed });
  }

  replay(bed, settings) {
    if (!this.#link.send({ kind: "replay", bed, ...settings })) this.tell(NO_LINK);
  }

  hear(night, records) {
    this.#settle((each) => each.night === night && records.some((record) => answers(record, each.edit)));
  }

  refused(text) {
    const newest = this.#pending.at(-1);
    newest?.onFailed?.();
    this.#settle((each) => each === newest);
    this.tell(text);
  }

  #settle(isSettled) {
    const settled = this.#pending.filter(isSettled);
    settled.forEach(({ timer }) => clearTimeout(timer));
    this.#pending = this.#pending.filter((each) => !settled.includes(each));
  }
}
