// Undo and redo. The log only grows, so an edit is undone by another one that says what held before.

const MAX_RUNS = 300; // in one message, which must stay under the limit in dashboard/limits.py

/** Whether a logged record is this edit. */
function isRecordOf(record, edit) {
  if (typeof edit === "number") return Math.abs(record - edit) < 0.002;
  if (edit === null || typeof edit !== "object") return record === edit;
  return record != null && Object.entries(edit).every(([name, value]) => isRecordOf(record[name], value));
}

/** The edits that give `stages` to the epochs from `first` on. Null takes a correction back. */
export function stageEdits(night, first, stages) {
  if (stages.length === 1) return [{ kind: "correction", onset_s: night.epochOnsetS(first), stage: stages[0] }];
  const edits = [];
  stages.forEach((stage, at) => {
    const runs = edits.at(-1)?.runs;
    if (runs?.at(-1)[0] === stage) runs.at(-1)[1]++;
    else if (runs?.length < MAX_RUNS) runs.push([stage, 1]);
    else edits.push({ kind: "range_correction", onset_s: night.epochOnsetS(first + at), runs: [[stage, 1]] });
  });
  return edits;
}

/** What takes a record back, and where in the night it lies. Ask before the record is added to the night. */
function inverse(night, record) {
  const { kind, event_id: id } = record;
  switch (kind) {
    case "correction":
    case "range_correction": {
      const first = night.epochIndex(record.onset_s);
      const length = record.runs?.reduce((sum, [, count]) => sum + count, 0) ?? 1;
      const before = Array.from({ length }, (_, at) => night.corrections.get(first + at) ?? null);
      return { edits: stageEdits(night, first, before), timeS: record.onset_s };
    }
    case "rejection":
      return {
        edits: [{ kind, event_id: id, rejected: night.rejected.has(id) }],
        timeS: night.events.get(id)?.onset_s,
      };
    case "event_edit":
      return {
        edits: [{ kind, event_id: id, to: night.edited.get(id) ?? null }],
        timeS: (record.to ?? night.events.get(id))?.onset_s,
      };
    case "marker":
      return { edits: [{ ...record, kind: "marker_removal" }] };
    case "marker_removal":
      return { edits: [{ ...record, kind: "marker" }] };
    case "sign_off":
      return { edits: [{ kind, ...night.signOff }] };
    default:
      return null;
  }
}

/** Only this browser's own edits, and only once they are logged. */
export class History {
  #steps = { undo: [], redo: [] };
  #sent = []; // {edit, step, stack}, until the record comes
  #wanted = []; // undos and redos that wait for those
  #send;
  #onTravel;

  /** `send(edit, onFailed)` sends an edit. `onTravel(timeS)` is told where an undo or a redo takes effect. */
  constructor(send, onTravel) {
    this.#send = send;
    this.#onTravel = onTravel;
  }

  can(direction) {
    return this.#steps[direction].length > 0;
  }

  /** These edits are one step. */
  make(edits) {
    this.#steps.redo = [];
    this.#sendAll(edits, "undo");
  }

  /** `direction` is undo or redo. */
  travel(direction) {
    this.#wanted.push(direction);
    this.proceed();
  }

  /** Give it each new record before the night gets it, and `proceed` afterwards. */
  hear(night, record) {
    const sent = this.#sent.find(({ edit }) => isRecordOf(record, edit));
    if (!sent) return;
    this.#sent = this.#sent.filter((each) => each !== sent);
    const back = inverse(night, record);
    if (!back) return;
    if (!sent.step.edits.length) this.#steps[sent.stack].push(sent.step);
    sent.step.edits.unshift(...back.edits);
    sent.step.timeS ??= back.timeS;
  }

  proceed() {
    while (this.#wanted.length && this.#sent.every(({ hasFailed }) => hasFailed)) {
      const direction = this.#wanted.shift();
      const step = this.#steps[direction].pop();
      if (!step) continue;
      const putBack = () => this.#steps[direction].includes(step) || this.#steps[direction].push(step);
      this.#sendAll(step.edits, direction === "undo" ? "redo" : "undo", putBack);
      this.#onTravel(step.timeS);
    }
  }

  #sendAll(edits, stack, onFailed) {
    const step = { edits: [] };
    this.#sent = this.#sent.filter(({ hasFailed }) => !hasFailed);
    for (const edit of edits) {
      const sent = { edit, step, stack };
      this.#sent.push(sent);
      this.#send(edit, () => {
        sent.hasFailed = true; // it may yet come, from a slow processor
        this.#wanted = [];
        onFailed?.();
      });
    }
  }
}
