// Two plain lists from the summary: every measured index, and the scores that are not known to mean anything.

import { changeDetector, fill, h, panel, set } from "../dom.js";
import { figure } from "../format.js";
import { amount, checkedOn, facts } from "./statistics.js";

function summaryList(viewing, name, title, badge, rowsOf) {
  const content = h("");
  const element = panel(name, title, badge, content);
  const summaryChanged = changeDetector();

  function render() {
    if (!summaryChanged(viewing.summary)) return;
    const rows = viewing.summary ? rowsOf(viewing.summary) : [];
    set(element, { hidden: !rows.length });
    fill(content, facts(rows));
  }

  return { element, render };
}

export function indices(viewing) {
  const { declared } = viewing.night;
  const row = ([key, value]) => {
    const index = declared.index(key);
    return [[index.label, checkedOn(index)], amount(value, index)];
  };
  return summaryList(viewing, "indices", "Indices", null, (summary) =>
    Object.entries(summary.indices)
      .filter(([, value]) => value !== null)
      .map(row),
  );
}

function researchRow({ title, value, needs }) {
  return [title, value == null && needs ? h("small", {}, `needs ${needs}`) : figure(value)];
}

function learnedRow({ title, score, reliability }) {
  const { auroc, auroc_low: low, auroc_high: high } = reliability;
  const remark = `learned, no better than chance: AUROC ${auroc.toFixed(2)} (${low.toFixed(2)}–${high.toFixed(2)})`;
  return [h(".with-range", {}, title, h("small", {}, remark)), score.toFixed(2)];
}

export function research(viewing) {
  return summaryList(viewing, "research", "Research scores", h("span.badge", {}, "Not validated"), (summary) => [
    ...Object.values(summary.research).map(researchRow),
    ...Object.values(summary.disorders)
      .filter(({ score, reliability }) => score != null && reliability && !reliability.reliable)
      .map(learnedRow),
  ]);
}
