// A night's cues, folded from its log as core/cues.py does it.

export class Cues {
  settings = null; // null in a night without cueing
  list = []; // in order of time, without the late ones
  nSham = 0;
  nLate = 0;
  isStopped = false;

  add(record) {
    if (record.kind === "cue_protocol") this.settings = record.settings;
    else if (record.kind === "cue_switch") this.isStopped = record.stopped;
    else if (record.kind === "cue" && record.outcome === "late") this.nLate++;
    else if (record.kind === "cue") {
      this.list.push(record);
      if (record.sham) this.nSham++;
    }
  }

  between(startS, endS) {
    return this.list.filter(({ time_s: timeS }) => startS <= timeS && timeS < endS);
  }
}
