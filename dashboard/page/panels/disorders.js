// One card for each disorder: its level, the index that decides it over the night, and the other evidence.

import { changeDetector, h, set, setText, syncList } from "../dom.js";
import { measuredText, words } from "../format.js";
import { amount, checkedOn } from "./statistics.js";

const TREND = { width: 240, height: 40, margin: 4 };

function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  set(element, attributes);
  element.append(...children);
  return element;
}

/** The cut-off is always in view. */
function trendLine(trend, { title, cutoff }, index) {
  const { width, height, margin } = TREND;
  const [firstS, first] = trend[0];
  const [lastS, last] = trend.at(-1);
  const values = [cutoff, ...trend.map(([, value]) => value)];
  const low = Math.min(...values);
  const span = Math.max(...values) - low || 1;
  const xOf = (timeS) => (((timeS - firstS) / (lastS - firstS)) * width).toFixed(1);
  const yOf = (value) => (height - margin - ((value - low) / span) * (height - 2 * margin)).toFixed(1);
  const [from, to, limit] = [first, last, cutoff].map((value) => measuredText(value, index));
  return svg(
    "svg",
    {
      viewBox: `0 0 ${width} ${height}`,
      preserveAspectRatio: "none",
      role: "img",
      "aria-label": `${title} has gone from ${from} to ${to}; the cut-off is ${limit}`,
      class: "trend",
    },
    svg("path", { class: "threshold", d: `M0 ${yOf(cutoff)}H${width}` }),
    svg("polyline", { points: trend.map(([timeS, value]) => `${xOf(timeS)},${yOf(value)}`).join(" ") }),
  );
}

function evidenceRow({ title, value, cutoff, verdict, rule, needs }, index, trend) {
  const limit = cutoff != null && `cut-off ${measuredText(cutoff, index)}`;
  const remark =
    value == null
      ? needs && `needs ${needs}`
      : [verdict === "borderline" && verdict, limit].filter(Boolean).join(" · ");
  return h(
    "li",
    { "data-verdict": verdict, title: rule || null },
    h("span.evidence-title", {}, title, " ", value != null && checkedOn(index)),
    h("small", {}, remark),
    h("strong", {}, amount(value, index)),
    trend?.length > 1 && cutoff != null && trendLine(trend, { title, cutoff }, index),
  );
}

/** The others are in the research panel. */
function reliableScore({ score, reliability }) {
  if (score == null || !reliability?.reliable) return null;
  const { auroc, auroc_low: low, auroc_high: high, threshold } = reliability;
  return h(
    "li",
    {},
    h("span.evidence-title", {}, "Learned score"),
    h(
      "small",
      {},
      `cut-off ${threshold.toFixed(2)} · AUROC ${auroc.toFixed(2)} (${low.toFixed(2)}–${high.toFixed(2)})`,
    ),
    h("strong", {}, score.toFixed(2)),
  );
}

export function disorders(viewing) {
  const cards = h(".cards");
  const rules = h("small");
  const element = h("section", { "aria-label": "Disorders" }, h("h2.section-title", {}, "Disorders ", rules), cards);
  const summaryChanged = changeDetector();

  function disorderCard([name, card, isOneAdultNight]) {
    const { declared } = viewing.night;
    // The reason already says what is lacking.
    const isRepeated = ({ value, needs }) =>
      value == null && (card.level === "not assessed" || card.reason === `Needs ${needs}.`);
    const row = (each, at) =>
      !isRepeated(each) && evidenceRow(each, declared.index(each.name), at === 0 && card.index_trend);
    return h(
      "article.panel.card",
      { "data-disorder": name, "data-level": card.level },
      h(".panel-head", {}, h("h3", {}, card.title), h("span.level", {}, words(card.level))),
      card.reason && h("p.footnote.reason", {}, card.reason),
      h(
        "ul.evidence",
        { "data-decides": card.evidence[0]?.verdict != null },
        card.evidence.map(row),
        isOneAdultNight && reliableScore(card),
      ),
    );
  }

  function render() {
    if (!summaryChanged(viewing.summary)) return;
    const { header, declared } = viewing.night;
    const isOneAdultNight = !viewing.summary?.not_one_adult_night;
    const entries = Object.entries(viewing.summary?.disorders ?? {}).map((entry) => [...entry, isOneAdultNight]);
    const age = header.age_years == null ? "" : `; the sleeper is ${header.age_years}`;
    const changed = declared.changedSettings.join(", ");
    setText(rules, `The rules are for adults${age}.${changed && ` Changed from the usual rules: ${changed}.`}`);
    set(element, { hidden: !entries.length });
    syncList(cards, entries, disorderCard);
  }

  return { element, render };
}
