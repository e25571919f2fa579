// What the page knows of everyone. Every list here has a fixed limit.

import { byName, mean } from "./words.js";

const ROOM_POINTS = 130;
const FOCUS_POINTS = 3600;
const MAX_MARKERS = 500;
const CLEAN_SECONDS = 10;
const STALE_AFTER = 5;
const FORGET_AFTER = 600;

export const now = () => performance.now() / 1000;

export function pushWithin(items, item, limit) {
  items.push(item);
  if (items.length > limit) items.splice(0, items.length - limit);
}

/** The one number that stands for an estimate, as in the server's history. */
export const plotted = (estimate) =>
  estimate.probabilities ? Object.values(estimate.probabilities).at(-1) : estimate.value;

class Person {
  quality = null;
  estimates = new Map(); // by model: the latest message
  trends = new Map(); // by model: [time, value or null]
  markers = [];
  cleanTrend = []; // [time, share]

  constructor(status, age = 0) {
    this.name = status.participant;
    this.status = status;
    this.heard = now() - age;
    this.advanced = null; // when samples were last seen to arrive
  }

  /** Whether even the statuses have stopped. */
  get silent() {
    return now() - this.heard > STALE_AFTER;
  }

  /** Whether the numbers describe the present. */
  get current() {
    return !this.silent && ["warming_up", "live"].includes(this.status.state);
  }

  get clean() {
    return mean(this.cleanTrend.slice(-CLEAN_SECONDS).map(([, share]) => share));
  }

  get settled() {
    return this.cleanTrend.length >= CLEAN_SECONDS / 2;
  }

  /** The latest estimate, unless overload has left it far behind the signal. */
  estimate(model) {
    const latest = this.estimates.get(model);
    if (!latest || this.status.time - latest.time <= STALE_AFTER) return latest;
    return { ...latest, valid: false, reason: "the service is behind" };
  }

  take(message, points) {
    switch (message.kind) {
      case "status":
        if (message.samples !== this.status.samples) this.advanced = now();
        this.status = message;
        this.heard = now();
        break;
      case "quality":
        this.quality = message;
        pushWithin(this.cleanTrend, [message.time, message.clean], ROOM_POINTS);
        break;
      case "estimate":
        this.estimates.set(message.model, message);
        this.#extend(message.model, [message.time, plotted(message)], points);
        break;
      case "marker":
        pushWithin(this.markers, message, MAX_MARKERS);
    }
  }

  /** Put the server's history before what has arrived since. */
  recall({ estimates, markers }) {
    for (const [model, past] of Object.entries(estimates)) {
      const since = (this.trends.get(model) ?? []).filter(([time]) => time > past.at(-1)[0]);
      this.trends.set(model, [...past, ...since]);
    }
    const last = markers.at(-1)?.seq ?? -1;
    this.markers = [...markers, ...this.markers.filter(({ seq }) => seq > last)];
  }

  #extend(model, point, limit) {
    if (!this.trends.has(model)) this.trends.set(model, []);
    const trend = this.trends.get(model);
    if (!(trend.at(-1)?.[0] >= point[0])) pushWithin(trend, point, limit);
  }
}

export class Store {
  people = new Map();
  models = new Map(); // by name: the label whose probability is plotted, or null for a value
  positions = new Map();
  estimating = false; // whether any estimate has been valid
  focus = null; // the participant whose whole history is kept
  service = "";
  inControl = false;
  loaded = false;
  health = null; // the latest reply, or false if the service did not answer
  #chosenModel = null;

  get model() {
    return this.models.has(this.#chosenModel) ? this.#chosenModel : [...this.models.keys()][0];
  }

  set model(name) {
    this.#chosenModel = name;
  }

  /** Always by name: the room is no league table. */
  get everyone() {
    return [...this.people.values()].sort((a, b) => byName(a.name, b.name));
  }

  take(message) {
    const name = message.participant;
    if (message.kind === "status") this.#admit(message);
    if (message.kind === "estimate" && (message.valid || !this.models.has(message.model))) {
      this.models.set(message.model, Object.keys(message.probabilities ?? {}).at(-1) ?? null);
    }
    this.estimating ||= message.kind === "estimate" && message.valid;
    this.people.get(name)?.take(message, name === this.focus ? FOCUS_POINTS : ROOM_POINTS);
  }

  recall(history) {
    Object.assign(this, { service: history.service, inControl: history.in_control, loaded: true });
    for (const past of history.participants) {
      const name = past.status.participant;
      if (!this.people.has(name)) this.people.set(name, new Person(past.status, past.age));
      this.people.get(name).recall(past);
    }
  }

  /** After a new connection, whoever is still there will be named again. */
  clear() {
    this.people.clear();
    this.models.clear();
    this.loaded = this.estimating = false;
    this.health = null;
  }

  forgetTheLongGone() {
    for (const [name, person] of this.people) {
      if (now() - person.heard > FORGET_AFTER) this.people.delete(name);
    }
  }

  #admit(status) {
    const known = this.people.get(status.participant);
    const restarted = known && status.time < known.status.time && status.seq < known.status.seq;
    if (!known || restarted) this.people.set(status.participant, new Person(status));
  }
}
