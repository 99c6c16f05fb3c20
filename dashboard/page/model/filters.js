// Display filters. They change what is drawn, and nothing that is scored or recorded.

const NOTCH_WIDTH_HZ = 3;
const LOWEST_NOTCH_HZ = 30; // hum that aliases below this lies among the sleep rhythms, and is left alone

// A section is [b0, b1, b2, a1, a2], from the bilinear transform.
function highPass(hz, rateHz) {
  const k = Math.tan((Math.PI * hz) / rateHz);
  return [1 / (1 + k), -1 / (1 + k), 0, (k - 1) / (k + 1), 0]; // first order, as on a polygraph
}

function lowPass(hz, rateHz) {
  const k = Math.tan((Math.PI * hz) / rateHz);
  const a0 = 1 + Math.SQRT2 * k + k * k;
  return [k * k, 2 * k * k, k * k, 2 * (k * k - 1), 1 - Math.SQRT2 * k + k * k].map((value) => value / a0);
}

function notch(hz, rateHz) {
  const gain = 1 / (1 + Math.tan((Math.PI * NOTCH_WIDTH_HZ) / rateHz));
  const middle = -2 * gain * Math.cos((2 * Math.PI * hz) / rateHz);
  return [gain, middle, gain, middle, 2 * gain - 1];
}

function sections({ highPassHz, lowPassHz, notchesHz = [] }, rateHz) {
  const aliases = new Set(notchesHz.map((hz) => Math.abs(hz - rateHz * Math.round(hz / rateHz))));
  return [
    // A slow EMG channel is an envelope, which a high-pass filter would erase.
    highPassHz > 0 && highPassHz < rateHz / 4 && highPass(highPassHz, rateHz),
    lowPassHz > 0 && lowPassHz < rateHz * 0.48 && lowPass(lowPassHz, rateHz),
    ...[...aliases].map((hz) => hz > LOWEST_NOTCH_HZ && notch(hz, rateHz)),
  ].filter(Boolean);
}

/** Of the samples that are not missing. */
export function mean(samples) {
  let sum = 0;
  let count = 0;
  for (let at = 0; at < samples.length; at++) {
    if (!Number.isFinite(samples[at])) continue;
    sum += samples[at];
    count++;
  }
  return count ? sum / count : 0;
}

function run([b0, b1, b2, a1, a2], samples, settleCount) {
  let z1 = NaN;
  let z2 = 0;
  for (let at = 0; at < samples.length; at++) {
    const x = samples[at];
    if (!Number.isFinite(x)) {
      samples[at] = z1 = NaN;
      continue;
    }
    if (Number.isNaN(z1)) {
      // Start as if the level of the next samples had always been there, so that an offset does not ring.
      const level = mean(samples.subarray(at, at + settleCount));
      const output = (level * (b0 + b1 + b2)) / (1 + a1 + a2);
      z1 = output - b0 * level;
      z2 = b2 * level - a2 * output;
    }
    const y = b0 * x + z1;
    z1 = b1 * x - a1 * y + z2;
    z2 = b2 * x - a2 * y;
    samples[at] = y;
  }
}

/** Filters in place. A corner of 0, or one that the rate cannot carry, is left out. */
export function filter(samples, rateHz, settings) {
  const settleCount = Math.ceil(rateHz / (settings.highPassHz || 1));
  for (const section of sections(settings, rateHz)) run(section, samples, settleCount);
}
