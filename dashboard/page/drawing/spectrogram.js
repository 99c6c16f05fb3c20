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
// Each colour as one whole pixel, in this machine's byte order.
const PALETTE = new Uint32Array(
  Uint8Array.from({ length: 256 * 4 }, (_, at) => {
    const [place, part] = [((at >> 2) / 256) * (RAMP.length - 1), at % 4];
    const [below, above] = [RAMP[Math.floor(place)][part], RAMP[Math.floor(place) + 1][part]];
    return part === 3 ? 255 : below + (above - below) * (place % 1);
  }).buffer,
);

/** The levels between which colour is spent. They follow the night, whose unit may be unknown. */
function levelRange(levels) {
  const counts = new Uint32Array(256);
  for (let at = 0; at < levels.length; at++) if (levels[at] >= 0) counts[Math.floor(levels[at])]++;
  let total = 0;
  const upTo = counts.map((count) => (total += count));
  const [low, high] = [0.02, 0.99].map((share) => upTo.findIndex((count) => count >= share * total));
  return [low, Math.max(low + 40, high)];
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
  const pixels = new Uint32Array(image.data.buffer);
  for (let at = 0; at < levels.length; at++) {
    if (levels[at] >= 0)
      pixels[at] = PALETTE[Math.round(255 * Math.max(0, Math.min(1, (levels[at] - low) / (high - low))))];
  }
  const picture = new OffscreenCanvas(columns, BINS);
  picture.getContext("2d").putImageData(image, 0, 0);
  context.drawImage(picture, left, top, width, height);
}
