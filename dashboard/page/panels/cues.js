// Whether cueing is armed and why not, the counts so far, and the stop button.

import { h, panel, set, setText } from "../dom.js";

/** [name, text]. A status that is not current says nothing about the sleeper. */
function stateOf({ bed, condition, night }) {
  if (!bed || night.endedAtS !== null) return ["over", "The night has ended"];
  const { cueing, replay } = bed.status;
  if (night.cues.isStopped) return ["stopped", "Stopped by hand"];
  if (!condition.isCurrent) return ["held", condition.text];
  if (!cueing) return ["held", "The processor runs without --cue"];
  if (cueing.reason) return ["held", cueing.text];
  return ["armed", replay && replay.speed !== 1 ? "Armed; only simulated at this speed" : cueing.text];
}

export function cues(viewing) {
  const state = h("strong.cue-state");
  const counts = h("span.cue-counts");
  const button = h("button", {
    onclick: (event) => {
      const stopped = !viewing.night.cues.isStopped;
      // The second click of a double click must not undo the first.
      if (stopped || event.detail < 2) viewing.edit({ kind: "cue_switch", stopped });
    },
  });
  const element = panel("cues", "Cues", null, state, counts, button);

  function render() {
    const { settings, list, nSham, nLate, isStopped } = viewing.night.cues;
    set(element, { hidden: !settings });
    if (!settings) return;
    const [name, text] = stateOf(viewing);
    const limit = settings.maximum ? ` · at most ${settings.maximum}` : "";
    set(element, { "data-cueing": name });
    setText(state, text);
    setText(counts, `▼ ${list.length - nSham} real · ▽ ${nSham} sham · ${nLate} dropped as late${limit}`);
    set(button, { hidden: name === "over" });
    setText(button, isStopped ? "Allow cues" : "Stop cues");
  }

  return { element, render };
}
