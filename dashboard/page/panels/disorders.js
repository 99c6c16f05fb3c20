// One card for each disorder: its level, the measured evidence, and the learned score with its reliability.

import { changeDetector, h, set, syncList } from "../dom.js";
import { UNKNOWN, measured, words } from "../format.js";
import { amount } from "./statistics.js";

const TREND = { width: 120, height: 30 };

function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  set(element, attributes);
  element.append(...children);
  return element;
}

function trendLine({ trend, reliability }) {
  const { width, height } = TREND;
  const [firstS, lastS] = [trend[0][0], trend.at(-1)[0]];
  // Most scores stay far below 1: the top is a little above the threshold, or above the highest score.
  const topScore = Math.min(1, 1.3 * Math.max(0.2, reliability?.threshold ?? 0, ...trend.map(([, score]) => score)));
  const yOf = (score) => (height - 2 - (score / topScore) * (height - 4)).toFixed(1);
  const points = trend.map(
    ([timeS, score]) => `${(((timeS - firstS) / (lastS - firstS || 1)) * width).toFixed(1)},${yOf(score)}`,
  );
  const label = `The score has gone from ${trend[0][1].toFixed(2)} to ${trend.at(-1)[1].toFixed(2)}`;
  const threshold = reliability?.reliable
    ? [svg("path", { class: "threshold", d: `M0 ${yOf(reliability.threshold)}H${width}` })]
    : [];
  const attributes = {
    viewBox: `0 0 ${width} ${height}`,
    preserveAspectRatio: "none",
    role: "img",
    "aria-label": label,
    class: "trend",
  };
  return svg("svg", attributes, ...threshold, svg("polyline", { points: points.join(" ") }));
}

function evidenceRow({ name, title, value, unit, cutoff, abnormal, verdict, rule, needs }) {
  const limit = cutoff == null ? "" : `cut-off ${abnormal === "above" ? ">" : "<"} ${measured(name, cutoff)[0]}`;
  const remark =
    value == null ? needs && `needs ${needs}` : [verdict !== "normal" && verdict, limit].filter(Boolean).join(" · ");
  return h(
    "li",
    { "data-verdict": verdict, title: rule || null },
    h("span.evidence-title", {}, title),
    h("small", {}, remark),
    h("strong", {}, amount(measured(name, value, unit))),
  );
}

function learnedScore(card) {
  const { score, reliability, trend } = card;
  const { auroc, auroc_low: low, auroc_high: high, reliable, threshold } = reliability ?? {};
  const standing = !reliability
    ? "No model"
    : !reliable
      ? "No better than chance"
      : score == null
        ? "Waits for more sleep"
        : `Threshold ${threshold.toFixed(2)}`;
  return h(
    ".learned",
    { "data-unreliable": !reliable },
    h("", {}, h("small", {}, "Learned score"), h("strong", {}, score?.toFixed(2) ?? UNKNOWN)),
    trend.length > 1 ? trendLine(card) : h("span"),
    h(
      "small.reliability",
      {},
      h("span", {}, standing),
      reliability && h("span", {}, `AUROC ${auroc.toFixed(2)} (${low.toFixed(2)}–${high.toFixed(2)})`),
    ),
  );
}

function disorderCard([name, card]) {
  return h(
    "article.panel.card",
    { "data-disorder": name, "data-level": card.level },
    h(".panel-head", {}, h("h3", {}, card.title), h("span.level", {}, words(card.level))),
    h("ul.evidence", {}, card.evidence.map(evidenceRow)),
    learnedScore(card),
  );
}

export function disorders(viewing) {
  const cards = h(".cards");
  const element = h("section", { "aria-label": "Disorders" }, h("h2.section-title", {}, "Disorders"), cards);
  const summaryChanged = changeDetector();

  function render() {
    if (!summaryChanged(viewing.summary)) return;
    const entries = Object.entries(viewing.summary?.disorders ?? {});
    set(element, { hidden: !entries.length });
    syncList(cards, entries, disorderCard);
  }

  return { element, render };
}
