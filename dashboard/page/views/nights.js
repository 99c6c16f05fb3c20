// The nights in the folder, to open one for review.

import { fill, h } from "../dom.js";
import { clock, minutes, percent, startDate } from "../format.js";
import { stageShares } from "../panels/statistics.js";

function row(night) {
  const { sleep } = night;
  const start = night.started_at ? `${startDate(night)}, ${clock(night, 0, { seconds: false })}` : startDate(night);
  return h(
    "tr",
    {},
    h("th", { scope: "row" }, h("a", { href: `#${new URLSearchParams({ night: night.night })}` }, night.bed)),
    h("td", {}, start),
    h("td.optional.quiet", {}, night.night.split("/")[1] ?? `Night ${night.night.slice(0, 6)}`),
    h("td", {}, minutes(sleep.total_sleep_min)),
    h("td.optional", {}, percent(sleep.efficiency)),
    h("td.optional.shares-cell", {}, stageShares(night.stages, sleep)),
    h(
      "td",
      {},
      night.simulated && h("span.badge", {}, "Simulated"),
      !night.complete && h("span.badge", {}, "Unfinished"),
    ),
  );
}

function table(nights) {
  const columns = [
    ["th", "Bed"],
    ["th", "Start"],
    ["th.optional", "Folder"],
    ["th", "Sleep"],
    ["th.optional", "Efficiency"],
    ["th.optional", "Stages"],
    ["th", "Remarks"],
  ];
  const head = h(
    "tr",
    {},
    columns.map(([tag, text]) => h(tag, { scope: "col" }, text)),
  );
  return h(".panel", {}, h("table.nights", {}, h("thead", {}, head), h("tbody", {}, nights.map(row))));
}

/** With `opensOnlyNight`, a list of one gives way to that night. */
export function nightsView({ opensOnlyNight }) {
  const content = h("");
  fetch("nights")
    .then((response) => response.json())
    .then((nights) => {
      if (opensOnlyNight && nights.length === 1)
        location.replace(`#${new URLSearchParams({ night: nights[0].night })}`);
      return nights.length ? table(nights) : h("p.empty", {}, "The folder of nights is empty.");
    })
    .catch(() => h("p.empty", {}, "The dashboard did not send its list of nights. Reload to try again."))
    .then((result) => fill(content, result));
  return { element: h(".view", {}, h(".view-head", {}, h("h1", {}, "Nights")), content), render() {} };
}
