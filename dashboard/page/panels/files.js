// The night's files, for download.

import { h, openDialog } from "../dom.js";
import { bytes } from "../format.js";

const MEANINGS = {
  "report.html": "One-page report",
  "recording.edf": "Signals, stages and events as EDF+",
  "hypnogram.csv": "The model's stages",
  "hypnogram.reviewed.csv": "Stages with corrections",
  "events.csv": "Confirmed events",
  "edits.csv": "Every edit, in order",
  "markers.csv": "Markers from other programs",
  "annotations.txt": "Stages and events for MNE",
  "summary.json": "Statistics, indices and disorders",
  "log.jsonl": "Every record of the night",
};

async function listing(night) {
  const response = await fetch(`files?${new URLSearchParams({ night })}`);
  if (!response.ok) return h("p.quiet", {}, await response.text());
  const files = await response.json();
  const row = ({ name, bytes: size }) =>
    h(
      "li",
      {},
      h("a", { href: `files?${new URLSearchParams({ night, name })}`, download: "" }, name),
      h("span.quiet", {}, MEANINGS[name] ?? ""),
      h("span.quiet", {}, size === null ? "made now" : bytes(size)),
    );
  const hasReport = files.some(({ name }) => name === "report.html");
  return [
    h("ul.files", {}, files.map(row)),
    !hasReport && h("p.quiet", {}, "The report and the EDF file are written when the night ends."),
  ];
}

export async function showFiles(night) {
  openDialog("Files", await listing(night).catch(() => h("p.quiet", {}, "The dashboard does not answer.")));
}
