// One sensor: its lanes, and the values made from them.

import { element, setText } from "./dom.js";
import { spoken } from "./format.js";
import { Lane, MARKED } from "./lane.js";
import { QUANTITIES, Reading } from "./reading.js";

const ORDER = Object.keys(QUANTITIES);

export class Panel {
  #readings = [];
  #aside = element("div", "readings");
  #condition = element("span", "badge");

  constructor({ title, origin, inputs, events, signals }, streams, quantities) {
    const marks = events.map((name) => streams.get(name));
    this.inputs = inputs;
    this.lanes = (signals.length ? signals : [origin]).map((name) => new Lane(streams.get(name), marks));
    const types = MARKED.filter((type) => marks.some((stream) => stream.box.emits.includes(type)));
    const legend = element("span", "legend", ...types.map((type) => element("span", `key ${type}`, type)));
    const heading = element("div", "heading", element("h2", "", title), this.#condition, legend);
    const lanes = element("div", "lanes", ...this.lanes.map((lane) => lane.element));
    this.element = element("section", "card panel", heading, this.#aside, lanes);
    for (const input of inputs) this.#addReadings(input, quantities[input]);
  }

  // `values` is empty while the run cannot be heard.
  show(values, last) {
    for (const input of this.inputs) {
      // Another graph's events are not declared, so their readings appear with their first value.
      this.#addReadings(input, ORDER.filter((key) => (values[input]?.[key] ?? null) !== null));
    }
    for (const reading of this.#readings) reading.show(values[reading.input], last[reading.input]);
    const first = (key) => this.inputs.map((input) => values[input]?.[key]).find((value) => (value ?? null) !== null);
    const condition = first("occupancy") === false ? "nobody there" : spoken(first("quality") ?? "");
    setText(this.#condition, condition === "good" ? "good signal" : condition);
    this.#condition.dataset.tone = condition === "good" ? "good" : "warn";
  }

  drawTrends(trends) {
    for (const reading of this.#readings) reading.drawTrend(trends.get(reading.input) ?? []);
  }

  #addReadings(input, keys) {
    const has = (key) => this.#readings.some((reading) => reading.input === input && reading.key === key);
    const added = keys.filter((key) => ORDER.includes(key) && !has(key)).map((key) => new Reading(input, key));
    if (!added.length) return;
    this.#readings = [...this.#readings, ...added].sort((a, b) => ORDER.indexOf(a.key) - ORDER.indexOf(b.key));
    this.#aside.replaceChildren(...this.#readings.map((reading) => reading.element));
  }
}
