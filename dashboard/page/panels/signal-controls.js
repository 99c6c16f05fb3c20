// Time base, gain, display filters and the choice of channels.

import { changeDetector, choice, fill, h, openDialog, set } from "../dom.js";
import { prefer, preferences } from "../preferences.js";

const hertz = (values) => values.map((hz) => [hz, hz ? `${hz} Hz` : "Off"]);
const GAINS = [0.125, 0.25, 0.5, 1, 2, 4, 8].map((gain) => [gain, gain < 1 ? `÷${1 / gain}` : `×${gain}`]);
const SETTINGS = {
  spanS: [
    "Page",
    [5, 10, 30, 60, 120, 300].map((seconds) => [seconds, seconds < 60 ? `${seconds} s` : `${seconds / 60} min`]),
  ],
  breathingS: [
    "Breathing",
    [
      [0, "Same"],
      [120, "2 min"],
      [300, "5 min"],
    ],
  ],
  gain: ["Gain", [...GAINS, ["fit", "Fit"]]],
  highPassHz: ["EEG and EOG high-pass", hertz([0, 0.1, 0.3, 0.5, 1, 5, 10])],
  lowPassHz: ["EEG and EOG low-pass", hertz([0, 4, 15, 35, 70])],
  notchHz: ["Mains notch", [["off", "Off"], ...hertz([50, 60]), ["both", "50 and 60 Hz"]]],
};

function control(name) {
  return choice(...SETTINGS[name], preferences[name], (value) => prefer({ [name]: value }));
}

export function stepSetting(name, direction) {
  const values = SETTINGS[name][1].map(([value]) => value).filter(Number.isFinite);
  const at = values.indexOf(values.includes(preferences[name]) ? preferences[name] : 1);
  prefer({ [name]: values[at + direction] ?? values[at] });
}

function showFilters() {
  const remark = h(
    "p.quiet",
    {},
    "Filters change only what is drawn. EMG is shown from 10 to 100 Hz, and ECG from 0.3 to 70 Hz.",
  );
  openDialog("Display filters", h(".settings-list", {}, ["highPassHz", "lowPassHz", "notchHz"].map(control)), remark);
}

function showChannels(traces) {
  const row = (trace) => {
    const { label } = trace;
    const change = (setting) =>
      prefer({ channels: { ...preferences.channels, [label]: { ...preferences.channels[label], ...setting } } });
    const tick = h("input", {
      type: "checkbox",
      checked: trace.isShown,
      onchange: () => change({ shown: tick.checked }),
    });
    const gain = !trace.range && choice("Gain", GAINS, trace.ownGain, (value) => change({ gain: value }));
    return h("li", {}, h("label", {}, tick, label), h("span.quiet", {}, `${Number(trace.rateHz.toFixed(2))} Hz`), gain);
  };
  openDialog("Channels", h("ul.channels", {}, traces.map(row)));
}

export function toggleSetting(name) {
  prefer({ [name]: !preferences[name] });
}

export function signalControls(viewing, traces) {
  const hasBreathing = traces.some(({ isSlow }) => isSlow) && traces.some(({ isSlow }) => !isSlow);
  const hasEeg = traces.some(({ role }) => role === "eeg");
  const toggle = (text, title, onclick) => h("button", { title, onclick }, text);
  const ruler = toggle("Ruler", "A drag measures time and amplitude. So does any drag with Shift.", () => {
    viewing.isMeasuring = !viewing.isMeasuring;
    viewing.refresh();
  });
  const guides = toggle("75 µV", "Two lines, 75 µV apart, on each EEG lead", () => toggleSetting("guides"));
  const polarity = toggle("Neg. up", "Draw negative EEG and EOG upward", () => toggleSetting("negativeUp"));
  const selects = h(".group");
  const element = h(
    ".group.signal-controls",
    {},
    selects,
    ruler,
    hasEeg && [guides, polarity],
    h("button", { onclick: showFilters }, "Filters"),
    h("button", { onclick: () => showChannels(traces) }, "Channels"),
  );
  const settingChanged = changeDetector();

  function render() {
    // A focused drop-down already shows its own change.
    if (settingChanged(preferences) && !selects.contains(document.activeElement))
      fill(selects, control("spanS"), hasBreathing && control("breathingS"), control("gain"));
    set(ruler, { "aria-pressed": viewing.isMeasuring, hidden: !viewing.isReviewing });
    set(guides, { "aria-pressed": preferences.guides });
    set(polarity, { "aria-pressed": preferences.negativeUp });
  }

  return { element, render };
}
