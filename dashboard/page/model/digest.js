// The part of a night's log that a ward tile shows, folded into what it says now. core/records.py defines the records.

export class Digest {
  header = null;
  epochs = [];
  corrections = new Map(); // a person's stages by epoch index, also where they agree with the model's
  alarms = new Map(); // the active ones, by id
  estimate = null;
  window = null;
  endedAtS = null;
  hypnogramRevision = 0;

  add(record) {
    switch (record.kind) {
      case "night":
        this.header = record;
        break;
      case "epoch":
        this.epochs.push(record);
        this.hypnogramRevision++;
        break;
      case "correction":
        this.#correct(record.onset_s, [[record.stage, 1]]);
        break;
      case "range_correction":
        this.#correct(record.onset_s, record.runs);
        break;
      case "alarm":
        if (record.active) this.alarms.set(record.id, { ...this.alarms.get(record.id), ...record });
        else this.alarms.delete(record.id);
        break;
      case "acknowledgement":
        if (this.alarms.has(record.alarm_id)) this.alarms.get(record.alarm_id).acknowledged = true;
        break;
      case "estimate":
        this.estimate = record;
        break;
      case "window":
        this.window = record;
        break;
      case "end":
        this.endedAtS = record.time_s;
        break;
    }
  }

  #correct(onsetS, runs) {
    let index = this.epochIndex(onsetS);
    for (const [stage, count] of runs) {
      for (const end = index + count; index < end; index++) {
        if (stage === null) this.corrections.delete(index);
        else this.corrections.set(index, stage);
      }
    }
    this.hypnogramRevision++;
  }

  /** Where the grid of epochs begins. */
  get originS() {
    return this.epochs[0]?.onset_s ?? this.header.start_s;
  }

  epochIndex(timeS) {
    return Math.floor((timeS - this.originS) / this.header.epoch_s + 1e-6);
  }

  epochOnsetS(index) {
    return this.originS + index * this.header.epoch_s;
  }

  /** With its correction; undefined for an epoch that is still to come. */
  stageOf(index) {
    return this.corrections.get(index) ?? this.epochs[index]?.stage;
  }

  /** Where a time axis ends. It grows by whole hours, so that the picture seldom moves. */
  get axisEndS() {
    const { start_s: startS, planned_end_s: plannedS } = this.header;
    const scoredS = this.epochOnsetS(this.epochs.length);
    if (this.endedAtS !== null) return Math.max(this.endedAtS, scoredS, startS + 1);
    if (plannedS !== null && plannedS >= scoredS) return plannedS;
    return startS + 3600 * (Math.floor((scoredS - startS + 120) / 3600) + 1);
  }
}
