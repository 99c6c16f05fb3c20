// The whole ward's alarms. The first has its place in the bar, and the rest a tray at the foot of the window, so that an
// alarm moves nothing.

import { h, set, setText, syncList } from "../dom.js";
import { byPriority } from "../model/ward.js";
import { preferences } from "../preferences.js";
import { chime } from "../sound.js";

const LINK_GRACE_MS = 5000; // a dashboard that restarts is back sooner

const keyOf = ({ bed, id, alarm }) => JSON.stringify([bed, id ?? alarm]);

function remarkOn({ isOver, endedAt, count = 1 }) {
  return [isOver && `Over (${endedAt})`, count > 1 && `${count} times`].filter(Boolean).join(", ");
}

export function alarmStrip({ ward, commands }) {
  const count = h("span.alarm-count", { role: "status" });
  const first = h("ul.alarm-first");
  const tray = h("ul.alarm-tray", { "aria-label": "Further alarms", tabindex: 0, hidden: true });
  const element = h("section.alarms", { "aria-label": "Alarms" }, count, first, tray);
  // The page grows by the tray's height, so that what the tray covers can be scrolled into view.
  new ResizeObserver(() => set(document.body, { "--tray": `${tray.offsetHeight}px` })).observe(tray);
  const muted = new Set(); // those that have no processor or no night to log an acknowledgement
  let alarms = [];
  let connectedAt = performance.now();

  const isLogged = ({ id, bed }) => id !== undefined && Boolean(ward.beds.get(bed)?.status.night);

  function acknowledge(alarm) {
    const { status } = ward.beds.get(alarm.bed) ?? {};
    if (!isLogged(alarm)) muted.add(keyOf(alarm));
    else commands.edit(status.night, { kind: "acknowledgement", alarm_id: alarm.id, time_s: status.time_s });
    render();
  }

  function chip(alarm) {
    const [verb, done] = isLogged(alarm) ? ["Acknowledge", "Acknowledged"] : ["Mute", "Muted"];
    const remark = remarkOn(alarm);
    return h(
      "li.alarm",
      { "data-urgent": alarm.isUrgent, "data-acknowledged": alarm.acknowledged, "data-over": alarm.isOver },
      alarm.bed && h("a", { href: `#${new URLSearchParams({ bed: alarm.bed })}` }, alarm.bed),
      h("span.alarm-words", {}, remark ? h("b", {}, `${remark}: `) : null, h("span.alarm-text", {}, alarm.text)),
      alarm.acknowledged ? h("small", {}, done) : h("button", { onclick: () => acknowledge(alarm) }, verb),
    );
  }

  function current() {
    const all = ward.sortedBeds.flatMap((bed) => bed.alarms);
    if (ward.link === "open" && ward.redisIsUp) connectedAt = performance.now();
    if (performance.now() - connectedAt > LINK_GRACE_MS) {
      const cause = ward.link === "open" ? "Redis is down" : "The dashboard does not answer";
      all.unshift({ alarm: "offline", isUrgent: true, text: `${cause}: nothing here is live` });
    }
    const keys = new Set(all.map(keyOf));
    muted.forEach((key) => keys.has(key) || muted.delete(key));
    const marked = all.map((alarm) => ({ ...alarm, acknowledged: alarm.acknowledged || muted.has(keyOf(alarm)) }));
    return marked.sort(byPriority);
  }

  /** Returns how many wait for an acknowledgement. */
  function render() {
    alarms = current();
    const waiting = alarms.filter(({ acknowledged }) => !acknowledged);
    const isQuiet = ward.link === "open" && ward.redisIsUp;
    setText(
      count,
      alarms.length ? `${alarms.length} alarm${alarms.length > 1 ? "s" : ""}` : isQuiet ? "No alarms" : "",
    );
    set(element, { "data-waiting": waiting.length > 0 });
    syncList(first, alarms.slice(0, 1), chip);
    syncList(tray, alarms.slice(1), chip);
    set(tray, { hidden: alarms.length < 2 });
    const sounding = waiting.find(({ isOver }) => !isOver);
    if (preferences.sound && sounding) chime({ isUrgent: sounding.isUrgent });
    return waiting.length;
  }

  return { element, render, acknowledgeFirst: () => alarms[0] && !alarms[0].acknowledged && acknowledge(alarms[0]) };
}
