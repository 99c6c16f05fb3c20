// The night's sleep statistics, as the processor last summed them up.

import { changeDetector, fill, h, panel } from "../dom.js";
import { healthyRange, measured, measuredText, minutes, stageName } from "../format.js";

const LISTED = ["total_sleep_min", "efficiency", "sleep_latency_min", "rem_latency_min", "waso_min", "awakenings"];
const CHECKS = {
  real: ["checked: real nights", "Checked against experts on real nights."],
  simulated: ["checked: simulation only", "Checked on simulated nights only."],
  nothing: ["not checked", "Not checked against any scorer."],
};

const minutesIn = (stage, sleep) => sleep[`${stage.toLowerCase()}_min`];

export function amount(value, index) {
  const [number, unit] = measured(value, index);
  return [number, unit && h("small", {}, ` ${unit}`)];
}

/** What an index was checked on, to stand beside its name. */
export function checkedOn(index) {
  const [text, title] = CHECKS[index.checked_on];
  return h("small.checked", { title }, text);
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
    const { sleep = {}, healthy, not_one_adult_night: whyNot, stage_caution: caution } = viewing.summary ?? {};
    const { header, declared } = viewing.night;
    const { stages } = header;
    const statisticRow = (key) => {
      const index = declared.index(key);
      const range = healthy?.ranges[key] && h("small", {}, healthyRange(healthy.ranges[key], index));
      return [h(".with-range", {}, index.label, range), measuredText(sleep[key], index)];
    };
    const stageRow = (stage) => {
      const share = sleep[`${stage.toLowerCase()}_share`];
      const name = [
        h("i.swatch", { "data-stage": stage }),
        stageName(stage),
        share != null && h("small", { title: "Of total sleep" }, measuredText(share, { form: "share" })),
      ];
      return [name, minutes(minutesIn(stage, sleep))];
    };
    const source =
      healthy && `Ranges: ${healthy.source}, ages ${healthy.ages}. Many healthy people miss them in a laboratory.`;
    fill(
      content,
      whyNot && h("p.footnote", { "data-caution": true }, whyNot),
      caution && h("p.footnote", { "data-caution": true }, `The stages may be wrong. ${caution}`),
      sleep.total_sleep_min == null
        ? h("p.footnote", {}, "No epoch has been staged.")
        : [
            facts([...LISTED.map(statisticRow), ["Unscored", minutes(sleep.unscored_min)]]),
            stageShares(stages, sleep),
            facts(stages.map(stageRow)),
          ],
      source && h("p.footnote", {}, source),
    );
  }

  return { element: panel("statistics", "Sleep", null, content), render };
}
