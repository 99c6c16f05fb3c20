// Pause, resume and speed, for a bed that is a replay.

import { changeDetector, choice, fill, h, set, setText } from "../dom.js";
import { figure } from "../format.js";

const SPEEDS = [1, 2, 5, 10, 30, 60, 120, 300, 600];
const SETTLE_MS = 3000;

export function togglePause(viewing) {
  if (viewing.bed?.status.replay) viewing.replay({ paused: viewing.bed.status.state !== "paused" });
}

export function replayControls(viewing) {
  const pause = h("button.pause", { onclick: () => togglePause(viewing) });
  const speed = h("span");
  const element = h(".group", { role: "group", "aria-label": "Replay" }, speed, pause);
  const speedChanged = changeDetector();

  let nRequests = 0;

  function ask(value) {
    viewing.replay({ speed: value });
    setTimeout(() => nRequests++, SETTLE_MS); // the list then shows the true speed again, whether or not it changed
  }

  function render() {
    const { replay, state } = viewing.bed?.status ?? {};
    set(element, { hidden: !replay || state === "ended" });
    if (!replay) return;
    setText(pause, state === "paused" ? "Resume" : "Pause");
    if (!speedChanged(replay.speed, replay.max_speed, nRequests)) return;
    const speeds = [...new Set([...SPEEDS.filter((each) => each <= replay.max_speed), replay.speed])].sort(
      (one, other) => one - other,
    );
    const hadFocus = speed.contains(document.activeElement);
    fill(
      speed,
      choice(
        "Speed",
        speeds.map((each) => [each, `${figure(each)}×`]),
        replay.speed,
        ask,
      ),
    );
    if (hadFocus) speed.querySelector("select").focus();
  }

  return { element, render };
}
