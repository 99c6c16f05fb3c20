// How each type of event is shown: its lane under the hypnogram, its colour, and the traces that it belongs on.

const TYPES = {
  apnea: { lane: "Breathing", colour: "apnea", role: "airflow" },
  hypopnea: { lane: "Breathing", colour: "hypopnea", role: "airflow" },
  desaturation: { lane: "Desaturation", colour: "desaturation", role: "spo2" },
  arousal: { lane: "Arousals", colour: "arousal", role: "eeg" },
  plm_series: { lane: "Legs", colour: "leg", role: "leg", isSeries: true },
  leg_movement: { lane: "Legs", colour: "leg", role: "leg" },
  spindle: { lane: "Spindles", colour: "spindle", role: "eeg", isFrequent: true },
  k_complex: { lane: "Slow waves", colour: "wave", role: "eeg", isFrequent: true },
  slow_wave: { lane: "Slow waves", colour: "wave", role: "eeg", isFrequent: true },
  cap_sequence: { lane: "CAP", colour: "cap", role: "eeg", isSeries: true },
  cap_a: { lane: "CAP", colour: "cap", role: "eeg", isFrequent: true },
  gap: { lane: "Gaps", colour: "gap" },
};
const OTHER = { lane: "Other", colour: "gap" };

export function eventStyle(type) {
  return Object.hasOwn(TYPES, type) ? TYPES[type] : OTHER;
}

/** For sorting: what a technician looks for comes before what fills every page. */
export function byImportance(one, other) {
  const isMinor = ({ event }) => Boolean(eventStyle(event).isFrequent || eventStyle(event).isSeries);
  return isMinor(one) - isMinor(other);
}

/** The lanes that a night needs. Those of its channels are there from the start, so that nothing moves later. */
export function eventLanes(night) {
  const roles = new Set(night.header.stages.includes("N2") ? night.header.channels.map(({ role }) => role) : []);
  const seen = new Set([...night.eventTypes].map(eventStyle));
  const styles = [...Object.values(TYPES), OTHER].filter((style) => roles.has(style.role) || seen.has(style));
  return [...new Set(styles.map(({ lane }) => lane))];
}
