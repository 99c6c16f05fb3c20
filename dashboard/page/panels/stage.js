// The stage, large enough to read across a room, with its probabilities and the vital signs. In review it takes corrections.

import { h, meter, set, setText, syncList } from "../dom.js";
import { UNKNOWN, clock, percent, referenceName, shortLabel, stageName } from "../format.js";

/** The large name is steadied, so for a moment it can differ from the longest bar. */
function heldRemark({ stage, probabilities }) {
  const [leader] = Object.entries(probabilities ?? {}).sort(([, one], [, other]) => other - one)[0] ?? [];
  return (
    leader &&
    probabilities[leader] > probabilities[stage] && {
      text: `Held until ${stageName(leader)} is clear`,
      title: "The stage changes only once another has led for a while, so that it does not flicker.",
    }
  );
}

function live({ night, condition }) {
  const result = night.estimate ?? night.epochs.at(-1);
  const leads = result?.leads ?? [];
  return {
    title: condition.isCurrent ? "Stage now" : "Last stage",
    stage: result?.stage,
    probabilities: result?.probabilities,
    remarks: [
      !condition.isCurrent && { text: `${condition.text}: not live`, isCaution: condition.name !== "ended" },
      result?.unfamiliar && {
        text: "Unfamiliar input",
        isCaution: true,
        title: "The signal is unlike the model's training data.",
      },
      result?.warming_up && {
        text: "Warming up",
        isCaution: true,
        title: "The model has seen little of this night, and is less sure.",
      },
      result && heldRemark(result),
      !result && { text: "Waiting for the first epoch" },
      // One remark for each lead, so that a line never breaks at the hyphen of C4-M1.
      ...leads.map((lead, at) => ({
        text: `${at ? "" : "From "}${shortLabel(lead)}${at < leads.length - 1 ? "," : ""}`,
      })),
    ],
  };
}

function reviewed({ night, epochIndex: index, editing }) {
  const [first, last] = editing.range;
  const [epoch, expert] = [night.epochs[index], night.referenceStageOf(index)];
  return {
    title: `Epoch ${index + 1} · ${clock(night.header, night.epochOnsetS(index))}`,
    stage: night.stageOf(index),
    probabilities: epoch?.probabilities,
    remarks: [
      !epoch && { text: "Not scored yet" },
      editing.anchor !== null && { text: `Range: epochs ${first + 1} to ${last + 1}`, isCaution: true },
      epoch &&
        night.corrections.has(index) && {
          text: night.stageOf(index) === epoch.stage ? "Reviewed" : `Corrected from ${stageName(epoch.stage)}`,
        },
      epoch && expert && { text: `${referenceName(night.header)}: ${stageName(expert)}` },
      epoch?.warming_up && { text: "Warm-up", isCaution: true },
    ],
  };
}

function unstaged() {
  return { title: "Stage", remarks: [{ text: "No EEG, so sleep is not staged" }] };
}

export function stage(viewing) {
  const { stages } = viewing.night.header;
  const title = h("h2");
  const name = h("strong.stage");
  const remarks = h("p.remarks");
  const bars = stages.map((each) => ({ each, bar: meter(0, { "data-stage": each }), text: h("span") }));
  const buttons = [...stages, "?"].map((each) =>
    h(
      "button",
      { "aria-label": `Score as ${stageName(each)}`, value: each, onclick: () => viewing.editing.score(each) },
      each,
    ),
  );
  const corrections = h(".corrections", { role: "group", "aria-label": "Correct this epoch" }, buttons);
  const hint = h("p.quiet.hint");
  const vitals = viewing.night.declared.vitals.map((vital) => ({ ...vital, value: h("strong") }));
  const probabilities = h(
    ".probabilities",
    {},
    bars.map(({ each, bar, text }) => h("", {}, h("span", {}, stageName(each)), bar, text)),
  );
  const element = h(
    "section.panel.stage-panel",
    { "aria-label": "Stage" },
    h(".panel-head", {}, title),
    h(".stage-now", {}, name, remarks),
    probabilities,
    h(".correction-slot", {}, corrections, hint),
    vitals.length > 0 &&
      h(
        "dl.vitals",
        {},
        vitals.map(({ label, unit, value }) => h("", {}, h("dt", {}, label), h("dd", {}, value, h("small", {}, unit)))),
      ),
  );

  function render() {
    set(probabilities, { hidden: viewing.night.header.stager === null });
    const shown = !viewing.night.hasStages ? unstaged() : viewing.isReviewing ? reviewed(viewing) : live(viewing);
    setText(title, shown.title);
    set(name, { "data-stage": shown.stage });
    setText(name, shown.stage ? stageName(shown.stage) : UNKNOWN);
    syncList(remarks, shown.remarks.filter(Boolean), (remark) =>
      h("span", { "data-caution": remark.isCaution, title: remark.title }, remark.text),
    );
    for (const { each, bar, text } of bars) {
      set(bar, { "--share": shown.probabilities?.[each] ?? 0 });
      setText(text, percent(shown.probabilities?.[each]));
    }
    set(corrections, { hidden: !viewing.editing.canCorrect });
    set(hint, { hidden: viewing.editing.canCorrect });
    setText(
      hint,
      !viewing.isEditable
        ? "Read only. The review command can edit it."
        : viewing.isReviewing
          ? ""
          : "Click in the night to review an epoch.",
    );
    for (const button of buttons) set(button, { "aria-pressed": button.value === shown.stage });
    const { window } = viewing;
    for (const { name: measure, digits, value } of vitals)
      setText(value, window?.measures[measure]?.toFixed(digits) ?? UNKNOWN);
  }

  return { element, render };
}
