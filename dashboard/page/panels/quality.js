// Each lead's quality, and how well the samples are getting through.

import { h, panel, syncList } from "../dom.js";
import { figure, percent, shortLabel, words } from "../format.js";
import { facts } from "./statistics.js";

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

export function quality(viewing) {
  const leads = h("ul.leads");
  const figures = h("");

  function render() {
    const lead = ([label, grade]) =>
      h(
        "li",
        { "data-quality": grade, title: `${label}: ${grade}` },
        h("span", {}, shortLabel(label)),
        grade !== "good" && h("small", {}, words(grade)),
      );
    syncList(leads, Object.entries(viewing.window?.quality ?? {}), lead);
    syncList(figures, [transport(viewing)], facts);
  }

  return { element: panel("quality", "Signal quality", null, leads, figures), render };
}
