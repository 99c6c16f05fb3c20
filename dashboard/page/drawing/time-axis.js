// Round clock times along a stretch of the night.

import { clock, clockOffsetS } from "../format.js";

const STEPS_S = [1, 2, 5, 10, 30, 60, 300, 600, 900, 1800, 3600, 7200, 14400, 43200, 86400, 259200];
const MIN_SPACING = 84;

/** As {timeS, text}, far enough apart for `width` pixels. */
export function ticks(header, startS, endS, width) {
  const stepS = STEPS_S.find((each) => (each / (endS - startS)) * width >= MIN_SPACING) ?? STEPS_S.at(-1);
  const offsetS = clockOffsetS(header);
  const found = [];
  for (let timeS = Math.ceil((startS + offsetS) / stepS) * stepS - offsetS; timeS <= endS; timeS += stepS) {
    if (timeS >= 0) found.push({ timeS, text: clock(header, timeS, { seconds: stepS < 60 }) });
  }
  return found;
}
