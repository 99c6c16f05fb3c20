// Ties the link, the model and the views together.

import { Commands } from "./commands.js";
import { Link } from "./link.js";
import { Viewing } from "./model/viewing.js";
import { Ward } from "./model/ward.js";
import { toast } from "./panels/toast.js";
import { topBar } from "./panels/top-bar.js";
import { preferences } from "./preferences.js";
import { bedView } from "./views/bed.js";
import { nightsView } from "./views/nights.js";
import { wardView } from "./views/ward.js";

const CALM_MS = 100; // a full ward sends a hundred messages a second; the page follows ten times

const ward = new Ward();
const notice = toast();
const link = new Link({ open: watch, close, message, signal });
const commands = new Commands(link, notice.show);
const bar = topBar({ ward, commands });
const main = document.querySelector("main");
let route = null;
let view = null;
let viewing = null;
let serial = 0;
let timer = null;

/** `#ward`, `#nights`, `#bed=NAME` or `#night=NAME`. With none of them, a ward of one bed opens on that bed. */
function wantedRoute() {
  const [name, value] = [...new URLSearchParams(location.hash.slice(1))][0] ?? [];
  if (["ward", "nights", "bed", "night"].includes(name)) return { name, value };
  return ward.beds.size === 1 ? { name: "bed", value: [...ward.beds.keys()][0] } : { name: "ward", value: "" };
}

function navigate() {
  const wanted = wantedRoute();
  if (wanted.name === route?.name && wanted.value === route.value) return;
  route = wanted;
  viewing = ["bed", "night"].includes(route.name)
    ? new Viewing(ward, commands, { [route.name]: route.value }, render)
    : null;
  view = viewing ? bedView(viewing) : route.name === "nights" ? nightsView() : wardView(ward);
  main.replaceChildren(view.element);
  scrollTo(0, 0);
  watch();
}

/** Once the user works in a bed that opened by itself, a second bed must not take it away. */
function pinBed() {
  if (viewing && !location.hash) history.replaceState(null, "", `#${new URLSearchParams(viewing.subject)}`);
}

function watch() {
  link.send({ kind: "watch", serial: ++serial, ...viewing?.subject });
}

function close() {
  ward.link = "lost";
  renderSoon();
}

function message(envelope, records) {
  const [nightBefore, hadSummary] = [viewing?.night, Boolean(viewing?.summary)];
  if (envelope.kind === "pulse") ward.pulse(envelope);
  else if (envelope.kind === "refused") commands.refused(envelope.text);
  else if (envelope.kind === "tile") {
    ward.update(envelope, records);
    commands.hear(envelope.status.night, records);
  } else if (envelope.serial === serial) {
    viewing.receive(envelope, records);
    commands.hear(viewing.nightName, records);
  }
  const isOpening = viewing?.night !== nightBefore || Boolean(viewing?.summary) !== hadSummary;
  // A tab in the background may hold a waiting timer back for a minute, and an alarm with it; the pulse sets a new one.
  renderSoon(envelope.kind === "pulse" || isOpening ? 0 : CALM_MS);
}

function signal(buffer) {
  viewing?.signal?.addLive(buffer);
  renderSoon();
}

function renderSoon(delayMs = CALM_MS) {
  if (delayMs < CALM_MS) clearTimeout(timer);
  else if (timer) return;
  timer = setTimeout(render, delayMs);
}

function render() {
  clearTimeout(timer);
  timer = null;
  document.documentElement.dataset.theme = preferences.theme;
  if (ward.link !== "connecting") navigate();
  bar.render(route);
  if (!document.hidden) view?.render();
}

document.body.prepend(bar.element);
document.body.append(notice.element);
for (const name of ["hashchange", "preferences", "resize"]) addEventListener(name, render);
for (const name of ["pointerdown", "keydown"]) addEventListener(name, pinBed);
document.addEventListener("visibilitychange", render);
addEventListener("keydown", (event) => {
  const isTaken =
    event.target.closest?.("input, select, textarea, dialog") || event.ctrlKey || event.metaKey || event.altKey;
  if (!isTaken && (bar.onKey(event) || view?.onKey?.(event))) event.preventDefault();
});
setInterval(renderSoon, 1000); // silence has to show too
render();
