// The whole ward's alarms. Their place is always there, so that an alarm moves nothing.

import { h, set, setText, syncList } from "../dom.js";
import { preferences } from "../preferences.js";
import { chime } from "../sound.js";

const LINK_GRACE_MS = 5000; // a dashboard that restarts is back sooner

const keyOf = ({ bed, id, alarm }) => JSON.stringify([bed, id ?? alarm]);
const rank = ({ acknowledged, isUrgent }) => (acknowledged ? 2 : 0) + (isUrgent ? 0 : 1);

export function alarmStrip({ ward, commands }) {
  const count = h("span.alarm-count", { role: "status" });
  const list = h("ul");
  const element = h("section.alarms", { "aria-label": "Alarms" }, count, list);
  const muted = new Set(); // alarms of our own have no processor to log an acknowledgement
  let alarms = [];
  let connectedAt = performance.now();

  function acknowledge(alarm) {
    const { status } = ward.beds.get(alarm.bed) ?? {};
    if (alarm.id === undefined) muted.add(keyOf(alarm));
    else commands.edit(status.night, { kind: "acknowledgement", alarm_id: alarm.id, time_s: status.time_s });
    render();
  }

  function chip(alarm) {
    const [verb, done] = alarm.id === undefined ? ["Mute", "Muted"] : ["Acknowledge", "Acknowledged"];
    return h(
      "li.alarm",
      { "data-urgent": alarm.isUrgent, "data-acknowledged": alarm.acknowledged },
      alarm.bed && h("a", { href: `#${new URLSearchParams({ bed: alarm.bed })}` }, alarm.bed),
      h("span.alarm-text", { title: alarm.text }, alarm.text),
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
    return marked.sort((one, other) => rank(one) - rank(other));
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
    syncList(list, alarms, chip);
    if (preferences.sound && waiting.length) chime({ isUrgent: waiting[0].isUrgent });
    return waiting.length;
  }

  return { element, render, acknowledgeFirst: () => alarms[0] && !alarms[0].acknowledged && acknowledge(alarms[0]) };
}
