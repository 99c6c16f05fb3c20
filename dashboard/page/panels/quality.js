// Each lead's quality, and how well the samples are getting through.

import { h, panel, set, syncList } from "../dom.js";
import { figure, percent, shortLabel, UNKNOWN, words } from "../format.js";
import { facts } from "./statistics.js";

const ELECTRODE_ROLES = new Set(["eeg", "eog", "chin", "leg"]);
const COLUMNS = [
  ["Lead", null],
  ["Hum", "Mains hum, root mean square. A lead with far more than the others has a poor contact."],
  ["Noise", "Root mean square from 20 to 35 Hz, or of the fastest activity for EMG. Muscles add to it."],
  ["Grade", "A doubtful lead looks like a bad contact, and is read only when no other is left."],
];

function transport({ bed, night, window }) {
  const rows = [["Lost in this window", percent(window?.lost_fraction)]];
  if (!bed) return rows;
  const { lag_s: lagS, lost_samples: lost, measured_rates_hz: rates } = bed.status;
  const rateRow = (rateHz, stream) => {
    const declaredHz = night.header.channels.find((channel) => channel.stream === stream)?.rate_hz;
    return [`${figure(declaredHz)} Hz, as measured`, `${rateHz.toFixed(2)} Hz`];
  };
  return [...rows, ["Lost samples", String(lost)], ["Lag", `${lagS.toFixed(1)} s`], ...rates.map(rateRow)];
}

/** Each lead's grade in a window, as [label, grade]. */
export function gradesOf(window) {
  const grades = Object.entries(window?.quality ?? {});
  return grades.map(([label, grade]) => [label, window.doubtful?.includes(label) ? "doubtful" : grade]);
}

function isElectrode({ leads, channels }, label) {
  return ELECTRODE_ROLES.has(channels[leads?.[label]?.[0]]?.role);
}

/** Until lights off. Many nights have no such marker, so sleep ends it too. */
function isSettingUp({ bed, night, summary }) {
  const hasSlept = summary?.sleep?.sleep_latency_min != null;
  return Boolean(bed) && !hasSlept && !night.markers.some(({ marker }) => marker === "lights_off");
}

function chip([label, grade]) {
  return h(
    "li",
    { "data-quality": grade, title: `${label}: ${grade}` },
    h("span", {}, shortLabel(label)),
    grade !== "good" && h("small", {}, words(grade)),
  );
}

function contactRow({ label, grade, readings = [null, null], hasUnit }) {
  const reading = (value) => (value === null ? UNKNOWN : `${figure(value)}${hasUnit ? "" : "*"}`);
  return h(
    "tr",
    { "data-quality": grade },
    h("th", { scope: "row", title: label }, shortLabel(label)),
    readings.map((value) => h("td", {}, reading(value))),
    h("td", { "data-caution": grade !== "good" }, words(grade)),
  );
}

function footnotes({ eeg, uncalibrated }, showsContacts) {
  return [
    showsContacts && `Hum and noise in µV${uncalibrated ? "; * in an unknown unit" : ""}.`,
    eeg && `EEG events are detected on ${shortLabel(eeg)}.`,
  ].filter(Boolean);
}

export function quality(viewing) {
  let choice = null; // the viewer's own, once the button has been pressed
  const wantsContacts = () => choice ?? isSettingUp(viewing);
  const toggle = () => {
    choice = !wantsContacts();
    render();
  };
  const button = h("button", { onclick: toggle }, "Contacts");
  const rows = h("tbody");
  const heads = COLUMNS.map(([name, title]) => h("th", { scope: "col", title }, name));
  const contacts = h("table.contacts", {}, h("thead", {}, h("tr", {}, heads)), rows);
  const chips = h("ul.leads");
  const notes = h("");
  const figures = h("");
  const element = panel("quality", "Signal quality", button, contacts, chips, notes, figures);

  function render() {
    const window = viewing.window ?? {};
    const hasContacts = Object.keys(window.contact ?? {}).length > 0;
    const showsContacts = hasContacts && wantsContacts();
    const grades = gradesOf(window);
    const inTable = grades.filter(([label]) => showsContacts && isElectrode(viewing.night.header, label));
    const contactOf = ([label, grade]) => ({
      label,
      grade,
      readings: window.contact[label],
      hasUnit: !window.uncalibrated?.includes(label),
    });
    set(element, { "data-setting-up": hasContacts && isSettingUp(viewing) });
    set(button, { hidden: !hasContacts, "aria-pressed": showsContacts });
    set(contacts, { hidden: !showsContacts });
    syncList(rows, inTable.map(contactOf), contactRow);
    syncList(
      chips,
      grades.filter((lead) => !inTable.includes(lead)),
      chip,
    );
    syncList(notes, footnotes(window, showsContacts), (text) => h("p.footnote", {}, text));
    syncList(figures, [transport(viewing)], facts);
  }

  return { element, render };
}
