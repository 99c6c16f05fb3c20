// This browser's display settings, kept across visits.

const KEY = "somnoscope:v1";
const DEFAULTS = {
  theme: "dark",
  sound: false,
  spanS: matchMedia("(max-width: 640px)").matches ? 10 : 30,
  breathingS: 0, // the page of the breathing channels; 0 keeps them with the others
  negativeUp: false,
  guides: false,
  gain: 1,
  highPassHz: 0.3,
  lowPassHz: 35,
  notchHz: "both",
  channels: {}, // by label: {shown, gain}
};

function stored() {
  try {
    return JSON.parse(localStorage.getItem(KEY));
  } catch {
    return null;
  }
}

/** Replaced as a whole by `prefer`, so that a change shows as a new identity. */
export let preferences = { ...DEFAULTS, ...stored() };

export function prefer(changes) {
  preferences = { ...preferences, ...changes };
  try {
    localStorage.setItem(KEY, JSON.stringify(preferences));
  } catch {
    // Storage is off in this browser; the setting still holds for this visit.
  }
  dispatchEvent(new Event("preferences"));
}
