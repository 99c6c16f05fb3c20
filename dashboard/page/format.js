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
  return year && header.date_is_known !== false ? `${Number(day)} ${MONTHS[month - 1]} ${year}` : "Undated";
}

/** Halves go up, by the same arithmetic as in report/wording.py. */
function rounded(value, digits = 0) {
  return Math.floor(value * 10 ** digits + 0.5) / 10 ** digits;
}

export function minutes(value) {
  if (value == null) return UNKNOWN;
  const whole = rounded(value);
  return whole < 60 ? `${rounded(value, 1)} min` : `${Math.floor(whole / 60)} h ${pad(whole % 60)} min`;
}

export function age(seconds) {
  return seconds < 120 ? `${Math.round(seconds)} s` : minutes(Math.round(seconds / 60));
}

export function percent(share) {
  return share == null ? UNKNOWN : `${rounded(share * 100)} %`;
}

export function figure(value) {
  if (value == null) return UNKNOWN;
  const size = Math.abs(value);
  return String(rounded(value, size >= 100 ? 0 : size >= 1 ? 1 : 2));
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

/** `lights_off` becomes `Lights off`. */
export function words(key) {
  return key.charAt(0).toUpperCase() + key.slice(1).replaceAll("_", " ");
}

/** An index or a statistic as [number, unit]. `index` is its declaration. */
export function measured(value, { form, unit }) {
  if (value == null) return [UNKNOWN];
  if (form === "yes_no") return [value ? "Yes" : "No"];
  if (form === "duration") return [minutes(value)];
  return form === "share" ? [figure(value * 100), "%"] : [figure(value), unit];
}

export function measuredText(value, index) {
  return measured(value, index).join(" ").trim();
}

export function healthyRange({ low, high, poor_low: poorLow, poor_high: poorHigh }, index) {
  const amount = (value) => measuredText(value, index).replace(" h 00 min", " h");
  if (low != null && high != null) return `good ${amount(low)} to ${amount(high)}`;
  return Object.entries({ "good ≥": low, "good ≤": high, "poor <": poorLow, "poor >": poorHigh })
    .filter(([, value]) => value != null)
    .map(([text, value]) => `${text} ${amount(value)}`)
    .join(", ");
}
