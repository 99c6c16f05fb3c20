// Further models on this bed: the latest answer of each, and its verdict on the night so far.

import { h, meter, panel, set, syncList } from "../dom.js";
import { classColour } from "../drawing/lanes.js";
import { UNKNOWN, percent } from "../format.js";
import { facts } from "./statistics.js";

function labelAt({ night, cursorS }, model) {
  const outputs = night.outputs.get(model.name);
  if (cursorS === null) return outputs?.latest.label;
  return outputs?.labels[
    outputs.onsets.findIndex((onsetS) => onsetS + model.window_s > cursorS && onsetS < cursorS + night.header.epoch_s)
  ];
}

function entry({ model, label, latest, verdict, isReviewing }) {
  const shares = verdict?.probabilities ?? latest ?? {};
  const bar = (name) =>
    h(
      "",
      {},
      h("span", {}, name),
      meter(shares[name], { "--tint": `var(--${classColour(model, name)})` }),
      h("span", {}, percent(shares[name])),
    );
  const rows = [[isReviewing ? "In this epoch" : "Latest window", label ?? UNKNOWN]];
  if (verdict) rows.push([`Night so far (${verdict.windows} windows)`, verdict.label]);
  return h(".model", {}, h("h3", {}, model.name), facts(rows), h(".probabilities", {}, model.classes.map(bar)));
}

export function models(viewing) {
  const list = h("");
  const element = panel("models", "Further models", null, list);

  function render() {
    const { night, summary, isReviewing } = viewing;
    const entries = night.furtherModels.map((model) => ({
      model,
      isReviewing,
      label: labelAt(viewing, model),
      latest: isReviewing ? null : night.outputs.get(model.name)?.latest.probabilities,
      verdict: summary?.verdicts[model.name],
    }));
    set(element, { hidden: !entries.length });
    syncList(list, entries, entry);
  }

  return { element, render };
}
