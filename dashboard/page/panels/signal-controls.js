// Time base, gain, display filters and the choice of channels.

import { changeDetector, choice, fill, h, openDialog } from "../dom.js";
import { prefer, preferences } from "../preferences.js";

const hertz = (values) => values.map((hz) => [hz, hz ? `${hz} Hz` : "Off"]);
const GAINS = [0.125, 0.25, 0.5, 1, 2, 4, 8].map((gain) => [gain, gain < 1 ? `÷${1 / gain}` : `×${gain}`]);
const SETTINGS = {
  spanS: [
    "Page",
    [5, 10, 30, 60, 120, 300].map((seconds) => [seconds, seconds < 60 ? `${seconds} s` : `${seconds / 60} min`]),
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

export function signalControls(traces) {
  const selects = h(".group");
  const element = h(
    ".group",
    {},
    selects,
    h("button", { onclick: showFilters }, "Filters"),
    h("button", { onclick: () => showChannels(traces) }, "Channels"),
  );
  const settingChanged = changeDetector();

  function render() {
    // A focused drop-down already shows its own change.
    if (settingChanged(preferences) && !selects.contains(document.activeElement))
      fill(selects, control("spanS"), control("gain"));
  }

  return { element, render };
}
