// The beds, and how far what we know of each can be trusted.

import { age, clock } from "../format.js";
import { declared } from "./declarations.js";
import { Digest } from "./digest.js";

const SILENT_AFTER_S = 5; // as in transport/bus/messages.py
const RETENTION_S = 12 * 3600; // as in transport/bus/keys.py
const BEHIND_AFTER_S = 10;
const STATE_TEXTS = {
  waiting: "Waiting",
  live: "Live",
  paused: "Paused",
  lost: "Signal lost",
  fault: "Fault",
  ended: "Ended",
};

let collator; // the first one takes 20 ms to make, which a single bed is spared
const byName = (one, other) => (collator ??= new Intl.Collator("en", { numeric: true })).compare(one, other);

class Bed {
  digest = new Digest();
  brief = { cards: [], missed: [] };

  constructor(ward, name) {
    this.ward = ward;
    this.name = name;
  }

  get ageS() {
    return (performance.now() - this.heardAt) / 1000;
  }

  /** `name` is a Status's state, or offline, silent or behind. Only with `isCurrent` may data be shown as live. */
  get condition() {
    const { state, lag_s: lagS } = this.status;
    const { ageS } = this;
    const stale = (name, text) => ({ name, text, isCurrent: false });
    if (state === "ended") return stale(state, STATE_TEXTS.ended);
    if (this.ward.link !== "open") return stale("offline", "No connection");
    if (!this.ward.redisIsUp) return stale("offline", "Redis is down");
    if (ageS > SILENT_AFTER_S) return stale("silent", `Silent for ${age(ageS)}`);
    const isFlowing = state === "live" || state === "paused";
    if (isFlowing && lagS > BEHIND_AFTER_S) return stale("behind", `${age(lagS)} behind`);
    return { name: state, text: STATE_TEXTS[state], isCurrent: isFlowing };
  }

  /**
   * The processor's alarms; our own, without an id, when it has fallen silent and can raise none; and those that ended
   * unacknowledged. `count` says how many of its kind an entry stands for.
   */
  get alarms() {
    const active = this.status.state === "ended" ? [] : [...this.digest.alarms.values()];
    if (this.condition.name === "silent") active.push({ alarm: "silent", text: "The processor is silent" });
    const missed = new Map(this.brief.missed.map((alarm) => [alarm.alarm, alarm]));
    const grouped = active.map((alarm) => {
      const earlier = missed.get(alarm.alarm)?.count ?? 0;
      missed.delete(alarm.alarm);
      return { ...alarm, count: earlier + 1 };
    });
    const over = [...missed.values()].map((alarm) => ({ ...alarm, isOver: true, endedAt: this.#endOf(alarm) }));
    const { header } = this.digest;
    const isUrgent = ({ alarm, isOver }) => isOver || !header || declared(header).alarm(alarm).urgent;
    return [...grouped, ...over].map((alarm) => ({ ...alarm, bed: this.name, isUrgent: isUrgent(alarm) }));
  }

  #endOf({ night, time_s: timeS }) {
    const { header } = this.digest;
    return header && night === this.status.night ? clock(header, timeS, { seconds: false }) : "an earlier night";
  }
}

/** Sorts first what waits for an acknowledgement: the urgent, the urgent that is over, then the advisory. */
export function byPriority(one, other) {
  const rank = ({ acknowledged, isUrgent, isOver }) => (acknowledged ? 3 : 0) + (isOver ? 1 : isUrgent ? 0 : 2);
  return rank(one) - rank(other);
}

export class Ward {
  beds = new Map();
  link = "connecting"; // then open or lost
  redisIsUp = true;
  isReview = false; // the server has nights, and no beds

  get sortedBeds() {
    return [...this.beds.values()].sort((one, other) => byName(one.name, other.name));
  }

  pulse({ redis, beds, review }) {
    this.isReview = review;
    this.link = "open";
    this.redisIsUp = redis;
    const names = new Set(beds);
    for (const [name, { status, ageS }] of this.beds) {
      // A restarted dashboard may never have heard of a bed whose night is not over. That bed is silent, not gone.
      const mayGo = ["ended", "waiting"].includes(status.state) || ageS > RETENTION_S;
      if (mayGo && !names.has(name)) this.beds.delete(name);
    }
  }

  update({ bed: name, status, age_s: ageS, hypnogram, brief }, records) {
    if (!this.beds.has(name)) this.beds.set(name, new Bed(this, name));
    const bed = this.beds.get(name);
    Object.assign(bed, { status, heardAt: performance.now() - ageS * 1000 });
    if (brief) bed.brief = brief;
    if (hypnogram) {
      bed.digest = new Digest();
      bed.digest.epochs = hypnogram.stages.map((stage) => ({ stage }));
      if (hypnogram.stages.length) bed.digest.epochs[0].onset_s = hypnogram.onset_s;
    }
    records.forEach((record) => bed.digest.add(record));
  }
}
