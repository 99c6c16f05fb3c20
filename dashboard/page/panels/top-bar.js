// The bar above every view: navigation, the ward's alarms, the connection and this browser's settings.

import { h, openDialog, set, setText } from "../dom.js";
import { prefer, preferences } from "../preferences.js";
import { isSoundBlocked } from "../sound.js";
import { alarmStrip } from "./alarms.js";

const KEYS = [
  ["← →", "Previous or next page; with Shift, ten"],
  ["Home, End", "First or last epoch"],
  ["L", "Back to live"],
  ["E", "Next event of the listed kind; with Shift, the previous"],
  ["K", "List another kind of event"],
  ["S", "Next change of stage; with Shift, the previous"],
  ["C", "Least certain epoch not yet reviewed, and from there the next"],
  ["W 1 2 3 R", "Score the epoch and move on (N for NREM, U for unscorable)"],
  ["Enter", "Confirm its stage and move on"],
  ["Backspace", "Take its correction back"],
  ["B", "Begin a range; or Shift-click in the night. Esc drops it"],
  ["Drag", "Add an event, or move its edge; with Shift, measure"],
  ["T", "Next type for the selected event"],
  ["X, Delete", "Reject or restore it"],
  ["Ctrl-Z", "Undo; with Shift, redo"],
  ["Z", "Zoom in on the night; with Shift, out"],
  ["G", "75 µV guides"],
  ["+ −", "Gain"],
  ["[ ]", "Time base"],
  ["M", "Write a note"],
  ["P", "Pause or resume a replay"],
  ["A", "Acknowledge the first alarm"],
  ["?", "This list"],
];

function showKeys() {
  openDialog(
    "Keys",
    h(
      "dl.keys",
      {},
      KEYS.map(([keys, meaning]) => [h("dt", {}, h("kbd", {}, keys)), h("dd", {}, meaning)]),
    ),
  );
}

function connectionOf({ link, redisIsUp }) {
  if (link === "open") return redisIsUp ? ["live", "Connected"] : ["offline", "Redis is down"];
  return link === "lost" ? ["offline", "Reconnecting"] : ["waiting", "Connecting"];
}

export function topBar({ ward, commands }) {
  const alarms = alarmStrip({ ward, commands });
  const links = { ward: h("a", { href: "#ward" }, "Ward"), nights: h("a", { href: "#nights" }, "Nights") };
  const connection = h("span.state.connection", { role: "status" });
  const sound = h("button.plain", { onclick: () => prefer({ sound: isSoundBlocked() || !preferences.sound }) });
  const theme = h("button.plain", {
    onclick: () => prefer({ theme: preferences.theme === "dark" ? "light" : "dark" }),
  });
  const element = h(
    "header.top-bar",
    {},
    h(
      "span.brand",
      {},
      h("img", { src: "page/icon.svg", alt: "", width: 26, height: 26 }),
      h("span", {}, "Somnoscope"),
    ),
    h("nav", {}, Object.values(links)),
    alarms.element,
    h(".settings", {}, connection, sound, theme, h("button.plain.key-help", { onclick: showKeys }, "Keys")),
  );

  function render(route) {
    for (const [name, link] of Object.entries(links))
      set(link, { "aria-current": route?.name === name ? "page" : null });
    for (const ofTheWard of [links.ward, sound, alarms.element]) set(ofTheWard, { hidden: ward.isReview });
    const [state, text] = connectionOf(ward);
    set(connection, { "data-state": state });
    setText(connection, text);
    setText(sound, isSoundBlocked() ? "Click for sound" : preferences.sound ? "Sound on" : "Sound off");
    setText(theme, preferences.theme === "dark" ? "Light" : "Dark");
    set(theme, { "aria-label": `${theme.textContent} theme` });
    const waiting = alarms.render();
    document.title = `${waiting ? `(${waiting}) ` : ""}${route?.name === "bed" ? `${route.value} · ` : ""}Somnoscope`;
  }

  function onKey({ key, repeat }) {
    const action = { "?": showKeys, a: alarms.acknowledgeFirst }[key.toLowerCase()];
    if (!repeat) action?.();
    return Boolean(action);
  }

  return { element, render, onKey };
}
