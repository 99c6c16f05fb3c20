// Canvases that are sharp on any screen, in the colours of the theme.

import { preferences } from "../preferences.js";

const colours = { dark: new Map(), light: new Map() };

/** The value of a `--name` in styles/theme.css. */
export function colour(name) {
  const known = colours[preferences.theme] ?? colours.dark;
  if (!known.has(name))
    known.set(name, getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim());
  return known.get(name);
}

export function stageColour(stage) {
  return colour(`stage-${stage}`) || colour("faint");
}

/** Sizes and clears a canvas. Its context then takes CSS pixels. */
export function blank(canvas, width, height) {
  const [columns, rows] = [width, height].map((size) => Math.max(1, Math.round(size * devicePixelRatio)));
  if (canvas.width !== columns || canvas.height !== rows) Object.assign(canvas, { width: columns, height: rows });
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  const context = canvas.getContext("2d");
  context.reset();
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = `500 11px ${colour("font")}`;
  context.textBaseline = "middle";
  return context;
}

export function box(context, fill, x, y, width, height, alpha = 1) {
  context.globalAlpha = alpha;
  context.fillStyle = fill;
  context.fillRect(x, y, width, height);
  context.globalAlpha = 1;
}

export function write(context, fill, text, x, y, align = "left") {
  context.fillStyle = fill;
  context.textAlign = align;
  context.fillText(text, x, y);
}

/** The runs of equal values among `valueOf(0)` to `valueOf(count - 1)`, as [value, first, end]. */
export function* runs(count, valueOf) {
  for (let first = 0, end = 1; first < count; first = end++) {
    const value = valueOf(first);
    while (end < count && valueOf(end) === value) end++;
    yield [value, first, end];
  }
}
