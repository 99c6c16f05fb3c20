// Two plain lists from the summary: every measured index, and the research scores.

import { changeDetector, fill, h, panel, set } from "../dom.js";
import { figure, indexName, measured } from "../format.js";
import { amount, facts } from "./statistics.js";

function summaryList(viewing, name, title, badge, rowsOf) {
  const content = h(".scrolls", { tabindex: 0, role: "group", "aria-label": `${title} list` });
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
  return summaryList(viewing, "indices", "Indices", null, (summary) =>
    Object.entries(summary.indices)
      .filter(([, value]) => value !== null)
      .map(([key, value]) => [indexName(key), amount(measured(key, value))]),
  );
}

export function research(viewing) {
  return summaryList(viewing, "research", "Research scores", h("span.badge", {}, "Never validated"), (summary) =>
    Object.values(summary.research).map(({ title, value, needs }) => [
      title,
      value == null && needs ? h("small", {}, `needs ${needs}`) : figure(value),
    ]),
  );
}
