// The night's spectra as a picture, 0.5 Hz at the bottom and 30 Hz at the top.

import { WINDOW_S } from "../model/night.js";

const BINS = 60;
// From dark to light at an even pace, so that it reads without colour vision too.
const RAMP = [
  [8, 10, 28],
  [30, 28, 84],
  [46, 72, 140],
  [38, 128, 156],
  [70, 180, 150],
  [180, 218, 110],
  [255, 244, 176],
];
const PALETTE = Array.from({ length: 256 }, (_, level) => {
  const place = (level / 256) * (RAMP.length - 1);
  const [below, above] = [RAMP[Math.floor(place)], RAMP[Math.floor(place) + 1]];
  return [...below.map((part, at) => part + (above[at] - part) * (place % 1)), 255];
});

/** The levels between which colour is spent. They follow the night, whose unit may be unknown. */
function levelRange(levels) {
  const sorted = Uint8Array.from(levels.filter((level) => level >= 0)).sort();
  const low = sorted[Math.floor(sorted.length * 0.02)];
  return [low, Math.max(low + 40, sorted[Math.floor(sorted.length * 0.99)])];
}

export function drawSpectrogram(context, { windows, startS, endS, left, top, width, height }) {
  const columns = Math.max(1, Math.min(Math.round(width), Math.ceil((endS - startS) / WINDOW_S)));
  const sums = new Float32Array(columns * BINS);
  const counts = new Uint32Array(columns);
  for (const { onset_s: onsetS, spectrum } of windows) {
    const column = Math.floor(((onsetS + WINDOW_S / 2 - startS) / (endS - startS)) * columns);
    if (!spectrum || column < 0 || column >= columns) continue;
    counts[column]++;
    for (let bin = 0; bin < BINS; bin++) sums[(BINS - 1 - bin) * columns + column] += spectrum.charCodeAt(bin);
  }
  const levels = sums.map((sum, at) => sum / counts[at % columns]);
  const [low, high] = levelRange(levels);
  const image = new ImageData(columns, BINS);
  levels.forEach((level, at) => {
    if (level >= 0)
      image.data.set(PALETTE[Math.round(255 * Math.max(0, Math.min(1, (level - low) / (high - low))))], at * 4);
  });
  const picture = new OffscreenCanvas(columns, BINS);
  picture.getContext("2d").putImageData(image, 0, 0);
  context.drawImage(picture, left, top, width, height);
}
