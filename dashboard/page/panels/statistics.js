// The night's sleep statistics, as the processor last summed them up.

import { changeDetector, fill, h, panel } from "../dom.js";
import { figure, minutes, percent, stageName } from "../format.js";

const ROWS = [
  ["total_sleep_min", "Total sleep", minutes],
  ["efficiency", "Efficiency", percent],
  ["sleep_latency_min", "Sleep latency", minutes],
  ["rem_latency_min", "REM latency", minutes],
  ["waso_min", "Wake after onset", minutes],
  ["awakenings", "Awakenings", figure],
  ["unscored_min", "Unscored", minutes],
];

const minutesIn = (stage, sleep) => sleep[`${stage.toLowerCase()}_min`];

export function amount([number, unit]) {
  return [number, unit && h("small", {}, ` ${unit}`)];
}

export function facts(pairs) {
  return h(
    "dl.facts",
    {},
    pairs.map(([name, value]) => h("", {}, h("dt", {}, name), h("dd", {}, value))),
  );
}

/** One bar, divided as the night is. */
export function stageShares(stages, sleep) {
  const label = stages.map((stage) => `${stageName(stage)} ${minutes(minutesIn(stage, sleep))}`).join(", ");
  const parts = stages.filter((stage) => minutesIn(stage, sleep) > 0);
  return h(
    ".shares",
    { role: "img", "aria-label": label },
    parts.map((stage) => h("span", { "data-stage": stage, "--share": minutesIn(stage, sleep) })),
  );
}

export function statistics(viewing) {
  const content = h("");
  const summaryChanged = changeDetector();

  function render() {
    if (!summaryChanged(viewing.summary)) return;
    const sleep = viewing.summary?.sleep ?? {};
    const { stages } = viewing.night.header;
    const stageRow = (stage) => {
      const share = sleep[`${stage.toLowerCase()}_share`];
      const name = [
        h("i.swatch", { "data-stage": stage }),
        stageName(stage),
        share != null && h("small", { title: "Of total sleep" }, percent(share)),
      ];
      return [name, minutes(minutesIn(stage, sleep))];
    };
    fill(
      content,
      facts(ROWS.map(([key, name, format]) => [name, format(sleep[key])])),
      stageShares(stages, sleep),
      facts(stages.map(stageRow)),
    );
  }

  return { element: panel("statistics", "Sleep", null, content), render };
}
