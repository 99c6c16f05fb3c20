// The traces of a night: which, in what order, through which filters and at what scale.

import { preferences } from "../preferences.js";
import { filter, mean } from "./filters.js";

export const SETTLING_S = 10; // filtered before a page, so that the filters do not ring on it
const SHOWN_AT_FIRST = 20;
const BLOCK_S = 10;
const BLOCKS_REMEMBERED = 60;
const MICROVOLTS = {
  v: 1e6,
  volt: 1e6,
  mv: 1e3,
  millivolt: 1e3,
  uv: 1,
  µv: 1,
  μv: 1,
  microvolt: 1,
  nv: 1e-3,
  nanovolt: 1e-3,
};

// In the conventional order. `spanUv` fills a trace's lane; `range` does so for a value that is read as a number.
// `room` is the lane's height, relative to the others.
const ROLES = {
  eog: { spanUv: 250, room: 1.25, hasPolarity: true },
  eeg: { spanUv: 200, room: 1.9, hasPolarity: true },
  chin: { spanUv: 100, band: [10, 100] },
  ecg: { spanUv: 2500, band: [0.3, 70] },
  leg: { spanUv: 100, band: [10, 100] },
  snore: { band: [10, 100] },
  airflow: { band: [0, 15], room: 1.4 },
  effort: { band: [0, 15] },
  spo2: { range: [70, 100], room: 1.2 },
  pulse: { range: [30, 130] },
  position: { range: [0, 8], isCoded: true },
  reference: { spanUv: 200, isHidden: true },
  other: { band: [0, 0] },
};
const SLOW_ROLES = ["snore", "airflow", "effort", "spo2", "pulse", "position"];
const ORDER = Object.keys(ROLES);

class Trace {
  #indices;
  #role;
  #swings = new Map(); // peak to peak, by block of time
  #fittedSpan = null;

  constructor(label, indices, channels, isHidden) {
    const { role, rate_hz: rateHz, unit } = channels[indices[0]];
    const factors = indices.map((index) => MICROVOLTS[channels[index].unit.trim().toLowerCase().replace(/s$/, "")]);
    this.#role = ROLES[role] ?? ROLES.other;
    this.#indices = indices;
    Object.assign(this, { label, role, rateHz, range: this.#role.range, isHidden: isHidden || this.#role.isHidden });
    this.isCoded = this.#role.isCoded;
    this.isSlow = SLOW_ROLES.includes(role); // it goes to the breathing pane
    this.room = this.#role.room ?? 1;
    this.isVoltage = factors.every(Boolean) && !this.range;
    this.factors = factors.map((factor) => (this.isVoltage ? factor : 1));
    this.unit = this.isVoltage ? "µV" : unit;
  }

  get isShown() {
    return preferences.channels[this.label]?.shown ?? !this.isHidden;
  }

  get isInverted() {
    return Boolean(preferences.negativeUp && this.#role.hasPolarity);
  }

  get ownGain() {
    return preferences.channels[this.label]?.gain ?? 1;
  }

  /** Re-referenced and filtered. `span` is the swing that fills the lane, around `middle`. */
  read(store, startS, endS) {
    const [{ first, samples }, reference] = this.#indices.map((index) => store.read(index, startS - SETTLING_S, endS));
    if (this.factors[0] !== 1) scale(samples, this.factors[0]);
    if (reference) subtract(samples, reference.samples, this.factors[1]);
    if (this.range) {
      const [low, high] = this.range;
      return { first, samples, middle: (low + high) / 2, span: high - low };
    }
    const [highPassHz, lowPassHz] = this.#role.band ?? [preferences.highPassHz, preferences.lowPassHz];
    const notchesHz = { both: [50, 60], off: [] }[preferences.notchHz] ?? [preferences.notchHz];
    filter(samples, this.rateHz, { highPassHz, lowPassHz, notchesHz });
    const isFitted = preferences.gain === "fit";
    const span = this.isVoltage && this.#role.spanUv && !isFitted ? this.#role.spanUv : this.#fit(first, samples);
    return {
      first,
      samples,
      middle: highPassHz ? 0 : mean(samples),
      span: span / (isFitted ? 1 : preferences.gain) / this.ownGain,
    };
  }

  /** Goes by the last minutes seen and not by this page, or an apnea would be blown up to look like breathing. */
  #fit(first, samples) {
    const size = Math.ceil(BLOCK_S * this.rateHz);
    for (let block = Math.ceil(first / size); (block + 0.2) * size < first + samples.length; block++) {
      let [low, high] = [Infinity, -Infinity];
      for (const value of samples.subarray(block * size - first, (block + 1) * size - first)) {
        if (value < low) low = value;
        if (value > high) high = value;
      }
      this.#swings.delete(block);
      if (high > low) this.#swings.set(block, high - low);
    }
    for (const block of [...this.#swings.keys()].slice(0, -BLOCKS_REMEMBERED)) this.#swings.delete(block);
    const swings = [...this.#swings.values()].sort((one, other) => one - other);
    const wanted = 1.3 * swings[Math.floor(swings.length * 0.8)];
    const fits = wanted < this.#fittedSpan * 1.3 && wanted > this.#fittedSpan / 2;
    if (wanted && !fits) this.#fittedSpan = wanted;
    return this.#fittedSpan ?? 1;
  }
}

function scale(samples, factor) {
  for (let at = 0; at < samples.length; at++) samples[at] *= factor;
}

function subtract(samples, others, factor) {
  for (let at = 0; at < samples.length; at++) samples[at] -= others[at] * factor;
}

/** The engine's leads, and every channel that is none; an electrode that went into a derivation starts hidden. */
export function montage({ channels, leads }) {
  const derivations = Object.entries(leads).filter(([, indices]) => indices.length > 1);
  const used = new Set(derivations.flatMap(([, indices]) => indices));
  const traces = [
    ...derivations.map(([label, indices]) => new Trace(label, indices, channels, false)),
    ...channels.map(({ label }, index) => new Trace(label, [index], channels, used.has(index))),
  ].sort((one, other) => ORDER.indexOf(one.role) - ORDER.indexOf(other.role));
  // A dense cap must not push the breathing off the screen.
  const surplus = ["other", "eeg"].flatMap((role) =>
    traces
      .filter((trace) => trace.role === role && !trace.isHidden)
      .slice(role === "eeg" ? 6 : 0)
      .reverse(),
  );
  const excess = traces.filter((trace) => !trace.isHidden).length - SHOWN_AT_FIRST;
  for (const trace of surplus.slice(0, Math.max(0, excess))) trace.isHidden = true;
  return traces;
}
