// The ward: a tile for each bed, always in the order of their names.

import { h, set, setText, syncList } from "../dom.js";
import { tile } from "../panels/tile.js";
import { prefer, preferences } from "../preferences.js";
import { isSoundBlocked } from "../sound.js";

function silenceWarning() {
  if (!preferences.sound) return "Sound is off: alarms are silent. Click to switch it on.";
  return isSoundBlocked() ? "The browser is blocking sound: alarms are silent. Click to allow it." : "";
}

export function wardView(ward) {
  const tiles = new WeakMap();
  const count = h("span.quiet");
  const grid = h(".tiles");
  const empty = h("p.empty", {}, "No beds yet. Each appears here as soon as its processor starts.");
  const silence = h("button.silence", { onclick: () => prefer({ sound: true }) });
  const element = h(".view", {}, h(".view-head", {}, h("h1", {}, "Ward"), count, silence), grid, empty);

  function render() {
    const beds = ward.sortedBeds;
    for (const bed of beds) if (!tiles.has(bed)) tiles.set(bed, tile(bed));
    setText(count, `${beds.length} bed${beds.length === 1 ? "" : "s"}`);
    setText(silence, silenceWarning());
    set(silence, { hidden: !silence.textContent });
    set(empty, { hidden: beds.length > 0 });
    set(grid, { "data-density": beds.length <= 6 ? "large" : beds.length <= 24 ? "medium" : "small" });
    syncList(
      grid,
      beds,
      (bed) => tiles.get(bed).element,
      (bed) => bed,
    );
    const layout = `${grid.clientWidth} ${beds.length}`;
    for (const bed of beds) tiles.get(bed).render(layout);
  }

  return { element, render };
}
