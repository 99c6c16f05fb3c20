// Ties the link to the model. It knows no view: app.js fills in `display`.

import { Commands } from "./commands.js";
import { Link } from "./link.js";
import { Viewing } from "./model/viewing.js";
import { Ward } from "./model/ward.js";

const link = new Link({ open: watch, close, message, signal });
let serial = 0;

export const ward = new Ward();
export const commands = new Commands(link, (...message) => display.tell(...message));
export const display = { render() {}, renderSoon() {}, tell() {} };
export let route = null;
export let viewing = null;

/** `#ward`, `#nights`, `#bed=NAME` or `#night=NAME`. With none of them, a ward of one bed opens on that bed. */
function wantedRoute() {
  const [name, value] = [...new URLSearchParams(location.hash.slice(1))][0] ?? [];
  if (["ward", "nights", "bed", "night"].includes(name)) return { name, value };
  if (ward.isReview) return { name: "nights", value: "" };
  return ward.beds.size === 1 ? { name: "bed", value: [...ward.beds.keys()][0] } : { name: "ward", value: "" };
}

/** `route` is a new object whenever it changes. */
export function navigate() {
  const wanted = wantedRoute();
  if (ward.link === "connecting" || (wanted.name === route?.name && wanted.value === route.value)) return;
  route = wanted;
  viewing = ["bed", "night"].includes(route.name)
    ? new Viewing(ward, commands, { [route.name]: route.value }, () => display.render())
    : null;
  watch();
}

function watch() {
  link.send({ kind: "watch", serial: ++serial, condensed: true, ...viewing?.subject });
}

function close() {
  ward.link = "lost";
  display.renderSoon();
}

function message(envelope, records) {
  const nEntries = viewing?.night?.journal.length;
  const [nightBefore, hadSummary] = [viewing?.night, Boolean(viewing?.summary)];
  if (envelope.kind === "pulse") {
    ward.pulse(envelope);
    navigate();
  } else if (envelope.kind === "refused") commands.refused(envelope.text);
  else if (envelope.kind === "tile") {
    ward.update(envelope, records);
    commands.hear(envelope.status.night, records);
  } else if (envelope.serial === serial) {
    viewing.receive(envelope, records);
    commands.hear(viewing.nightName, records);
  }
  const isEdited = viewing?.night?.journal.length !== nEntries || (viewing?.isReviewing && envelope.kind === "summary");
  const isOpening = viewing?.night !== nightBefore || Boolean(viewing?.summary) !== hadSummary;
  // A tab in the background may hold a waiting timer back for a minute, and an alarm with it; the pulse sets a new one.
  display.renderSoon({ isUrgent: envelope.kind === "pulse" || isOpening || isEdited });
}

function signal(buffer) {
  viewing?.signal?.addLive(buffer);
  display.renderSoon();
}
