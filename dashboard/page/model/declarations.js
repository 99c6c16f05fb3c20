// What a night's analyses declare in its header; core/declarations.py defines it. The page has no names of its own.

import { words } from "../format.js";

function byName(analyses, kind) {
  return new Map(analyses.flatMap((analysis) => analysis[kind]).map((each) => [each.name, each]));
}

class Declarations {
  #header;
  #events;
  #indices;
  #alarms;

  constructor(header) {
    this.#header = header;
    this.#events = byName(header.analyses, "events");
    this.#indices = byName(header.analyses, "indices");
    this.#alarms = byName(header.analyses, "alarms");
  }

  event(name) {
    return this.#events.get(name) ?? { label: words(name), lane: "Other", colour: "grey", subtype_labels: {} };
  }

  index(name) {
    return this.#indices.get(name) ?? { name, label: words(name), checked_on: "nothing" };
  }

  /** One that nobody declared is taken to be urgent. */
  alarm(name) {
    return this.#alarms.get(name) ?? { label: words(name), urgent: true };
  }

  eventName({ event, subtype }) {
    const { label, subtype_labels: labels } = this.event(event);
    return subtype ? `${label} (${Object.hasOwn(labels, subtype) ? labels[subtype] : subtype})` : label;
  }

  /** For sorting: what a technician looks for comes before what fills every page. */
  byImportance = (one, other) => this.#isMinor(one) - this.#isMinor(other);

  #isMinor({ event }) {
    return Boolean(this.event(event).is_frequent || this.event(event).is_series);
  }

  #has(role) {
    return this.#header.channels.some((channel) => channel.role === role);
  }

  /** The measures that this bed's channels can give. */
  get vitals() {
    return [...byName(this.#header.analyses, "vitals").values()].filter(({ role }) => this.#has(role));
  }

  /** The lanes of the bed's channels are there from the start, so that nothing moves later. */
  eventLanes(seenNames) {
    const expected = [...this.#events.values()].filter(({ name, role }) => this.#has(role) || seenNames.has(name));
    return [...new Set([...expected, ...[...seenNames].map((name) => this.event(name))].map(({ lane }) => lane))];
  }

  /** What a coded channel's value means, as far as that is known. */
  codeLabel(role, value) {
    const code = String(Math.round(value));
    const labels = this.#header.analyses.find(({ reads }) => reads.includes(role))?.code_labels ?? {};
    return labels[code] ?? labels.other ?? `Code ${code}`;
  }

  /** As `breathing.apnea_max_flow = 0.2`. */
  get changedSettings() {
    return this.#header.analyses.flatMap(({ name, settings, changed_settings: changed }) =>
      changed.map((key) => `${name}.${key} = ${JSON.stringify(settings[key])}`),
    );
  }
}

const known = new WeakMap();

export function declared(header) {
  if (!known.has(header)) known.set(header, new Declarations(header));
  return known.get(header);
}
