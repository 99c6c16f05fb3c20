// Numbers, times and names as people read them.

export const UNKNOWN = "–";

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const pad = (number) => String(number).padStart(2, "0");

/** Seconds since midnight at second 0, on the recording's own clock: neither this browser's zone nor a clock change moves it. */
export function clockOffsetS(header) {
  const parts = header.started_at?.match(/T(\d\d):(\d\d):(\d\d)/);
  return parts ? parts[1] * 3600 + parts[2] * 60 + Number(parts[3]) : 0;
}

/** Clock time; or time since the start, with a plus sign, for a recording that has no clock. */
export function clock(header, timeS, { seconds = true } = {}) {
  const total = Math.max(0, Math.floor(clockOffsetS(header) + timeS + 1e-6));
  const hours = Math.floor(total / 3600);
  const text = `${header.started_at ? pad(hours % 24) : `+${hours}`}:${pad(Math.floor(total / 60) % 60)}`;
  return seconds ? `${text}:${pad(total % 60)}` : text;
}

export function startDate(header) {
  const [, year, month, day] = header.started_at?.match(/^(\d+)-(\d+)-(\d+)/) ?? [];
  return year ? `${Number(day)} ${MONTHS[month - 1]} ${year}` : "Undated";
}

export function minutes(value) {
  if (value == null) return UNKNOWN;
  const whole = Math.round(value);
  return whole < 60 ? `${Number(value.toFixed(1))} min` : `${Math.floor(whole / 60)} h ${pad(whole % 60)} min`;
}

export function age(seconds) {
  return seconds < 120 ? `${Math.round(seconds)} s` : minutes(Math.round(seconds / 60));
}

export function percent(share) {
  return share == null ? UNKNOWN : `${Math.round(share * 100)} %`;
}

export function figure(value) {
  if (value == null) return UNKNOWN;
  const size = Math.abs(value);
  return String(Number(value.toFixed(size >= 100 ? 0 : size >= 1 ? 1 : 2)));
}

export function bytes(count) {
  return count < 1e6 ? `${Math.ceil(count / 1e3)} kB` : `${figure(count / 1e6)} MB`;
}

/** `EEG C4-M1` becomes `C4-M1`, where room is short. */
export function shortLabel(label) {
  return label.replace(/^(EEG|EOG|EMG) +(?=[a-z]\S)/i, "");
}

/** Whose the hypnogram is that came with the recording. */
export function referenceName(header) {
  return header.simulated ? "Simulator" : "Expert";
}

export function stageName(stage) {
  return { W: "Wake", "?": "Unscorable" }[stage] ?? stage;
}

const ABBREVIATIONS = /\b(ahi|odi\d?|plm|cap|rem|nrem|a[123]|n[123])\b/g;

/** `plm_series` becomes `PLM series`. */
export function words(key) {
  const text = key
    .replaceAll("_", " ")
    .replace(ABBREVIATIONS, (word) => word.toUpperCase())
    .replace("spo2", "SpO₂");
  return text.charAt(0).toUpperCase() + text.slice(1);
}

const INDEX_NAMES = {
  ahi_rem: "AHI in REM",
  odi3: "ODI 3 %",
  odi4: "ODI 4 %",
  ahi_recording: "Breathing events, wake included",
  odi3_recording: "ODI 3 %, wake included",
  plm_index_recording: "PLM index, wake included",
  under_90_min: "SpO₂ under 90 %",
  under_90_share: "SpO₂ under 90 %, share",
  spo2_mean: "Mean SpO₂",
  spo2_min: "Lowest SpO₂",
  spindles_per_min_n2: "Spindles in N2",
  k_complexes_per_min_n2: "K-complexes in N2",
  slow_waves_per_min_n3: "Slow waves in N3",
  cap_a_index: "CAP A phases",
  sleep_onset_rem: "Sleep-onset REM",
};
// By the first pattern that fits an index's key.
const INDEX_UNITS = [
  [/atonia/, ""],
  [/^spo2/, "%"],
  [/per_min/, "/min"],
  [/_min$/, "min"],
  [/^ahi|^odi|_index/, "/h"],
];

export function indexName(key) {
  return INDEX_NAMES[key] ?? words(key);
}

/** An index or a statistic as [number, unit], with shares in per cent. */
export function measured(key, value, unit = INDEX_UNITS.find(([pattern]) => pattern.test(key))?.[1]) {
  if (value == null) return [UNKNOWN];
  if (key === "sleep_onset_rem") return [value ? "Yes" : "No"];
  return /^efficiency$|^cap_rate$|_share$/.test(key) ? [figure(value * 100), "%"] : [figure(value), unit];
}

export function eventName({ event, subtype }) {
  const name = { k_complex: "K-complex", cap_a: "CAP A phase" }[event] ?? words(event);
  return subtype ? `${name} (${subtype})` : name;
}
