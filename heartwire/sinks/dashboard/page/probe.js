// The output of the node that was chosen in the graph.

import { element, setText } from "./dom.js";
import { clockTime, fieldText, short, streamName } from "./format.js";
import { Lane } from "./lane.js";

const ROWS = 6;

export class Probe {
  lanes = [];
  #listing = element("pre");

  constructor(box, streams) {
    Object.assign(this, { box, stream: streams.get(box.name) });
    const facts = [box.type];
    if (box.reads.length) facts.push(`reads ${box.reads.map(streamName).join(", ")}`);
    if (box.delay >= 0.001) facts.push(`drawn without its delay of ${short(1000 * box.delay, 3)} ms`);
    if (box.kind === "signal") this.lanes = [new Lane(this.stream, [], { tall: true })];
    if (box.kind === "events") this.lanes = [new Lane(streams.get(box.origin), [this.stream], { everything: true })];
    const heading = element("div", "heading", element("h2", "", streamName(box.name)), element("span", "small", facts.join(" · ")));
    this.element = element("div", `probe ${box.kind}`, heading, ...this.lanes.map((lane) => lane.element));
    if (box.kind !== "signal") this.element.append(this.#listing);
  }

  get wanted() {
    return this.stream ? [this.box.name, this.box.origin, this.box.clock] : [];
  }

  show(sinks, playhead) {
    if (this.box.kind === "sink") {
      setText(this.#listing, fields(sinks[this.box.name] ?? {}) || "A sink has no output.");
    } else if (this.box.kind === "events") {
      const [, to] = playhead.range(this.stream);
      const latest = this.stream.events.filter(({ t }) => t <= to + 0.01).slice(-ROWS).reverse();
      const lines = latest.map(({ type, t, ...rest }) => `${clockTime(t, 3)}  ${type.padEnd(10)}  ${fields(rest)}`);
      setText(this.#listing, lines.join("\n") || "No recent events.");
    }
  }
}

const fields = (values) => Object.entries(values).map(([key, value]) => `${key}=${fieldText(value)}`).join("  ");
