// What a night's analyses declare in its header; core/declarations.py defines it.

import { words } from "../format.js";

// The subtypes of the built-in analyses that need no label, and that no night's header therefore lists.
const PLAIN_SUBTYPES = {
  apnea: ["obstructive", "central", "mixed"],
  hypopnea: ["obstructive", "central"],
  leg_movement: ["periodic"],
  cap_a: ["A1", "A2", "A3"],
};

const PULSE_AXIS = [40, 120]; // for the nights of release 0.1, which declare none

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

  /** What a person can score on a channel of this role, as {event, subtype}. Events of belts are those of airflow. */
  typesOn(role) {
    const wanted = role === "effort" ? "airflow" : role;
    return [...this.#events.values()]
      .filter((type) => type.role === wanted && !type.is_series)
      .map(({ name }) => ({ event: name }))
      .sort(this.byImportance)
      .flatMap(({ event }) => {
        const labelled = Object.keys(this.event(event).subtype_labels);
        const plain = Object.hasOwn(PLAIN_SUBTYPES, event) ? PLAIN_SUBTYPES[event] : [];
        return (labelled.length ? labelled : ["", ...plain]).map((subtype) => ({ event, subtype }));
      });
  }

  /** What an event can be retyped to, with its own type among them. */
  typesLike({ event, subtype }) {
    const types = this.event(event).is_series ? [] : this.typesOn(this.event(event).role);
    return types.some((type) => type.event === event && type.subtype === subtype)
      ? types
      : [{ event, subtype }, ...types];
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
    const vitals = [...byName(this.#header.analyses, "vitals").values()].filter(({ role }) => this.#has(role));
    return vitals.map((vital) => (vital.name === "pulse" ? { ...vital, axis: vital.axis ?? PULSE_AXIS } : vital));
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
