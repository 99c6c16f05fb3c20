// The alarm sound: a soft chime, repeated while an alarm waits.

import { preferences } from "./preferences.js";

const URGENT = { notesHz: [660, 660, 880], everyMs: 4000 };
const ADVISORY = { notesHz: [523, 440], everyMs: 15000 };
const NOTE_S = 0.22;

let audio = null;
let soundedAt = -Infinity;

// Browsers allow sound only once the user has touched the page.
for (const name of ["click", "keydown"]) {
  addEventListener(name, () => preferences.sound && (audio ??= new AudioContext()).resume());
}

/** True while sound is switched on and the browser still holds it back. */
export function isSoundBlocked() {
  return preferences.sound && audio?.state !== "running";
}

/** May be called as often as one likes: it keeps its own pace. */
export function chime({ isUrgent }) {
  const { notesHz, everyMs } = isUrgent ? URGENT : ADVISORY;
  if (audio?.state !== "running" || performance.now() - soundedAt < everyMs) return;
  soundedAt = performance.now();
  notesHz.forEach((frequency, at) => {
    const startS = audio.currentTime + at * NOTE_S;
    const tone = new OscillatorNode(audio, { frequency });
    const volume = new GainNode(audio, { gain: 0 });
    volume.gain.setTargetAtTime(0.25, startS, 0.01).setTargetAtTime(0, startS + NOTE_S / 2, 0.04);
    tone.connect(volume).connect(audio.destination);
    tone.start(startS);
    tone.stop(startS + 2 * NOTE_S);
  });
}
