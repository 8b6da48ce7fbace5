// One run on the page. A reconnection starts a new one, from the history that the server keeps.

import { diagram } from "./diagram.js";
import { Panel } from "./panel.js";
import { Probe } from "./probe.js";
import { showElapsed, showSources } from "./status.js";
import { Stream } from "./stream.js";

const byId = (id) => document.getElementById(id);

export class Run {
  frame = null;
  probe = null;
  #trends = new Map();

  constructor(description, playhead, chosen) {
    const { title, boxes, panels, quantities, kept } = description;
    Object.assign(this, { description, playhead });
    this.streams = new Map(boxes.filter((box) => box.kind !== "sink").map((box) => [box.name, new Stream(box)]));
    this.panels = panels.map((panel) => new Panel(panel, this.streams, quantities));
    playhead.start(this.streams, kept);
    document.title = `${title} · heartwire`;
    byId("title").textContent = title;
    byId("panels").replaceChildren(...this.panels.map((panel) => panel.element));
    byId("diagram").replaceChildren(diagram(boxes, (name) => this.#toggle(name)));
    byId("graph").hidden = false;
    this.#choose(chosen);
  }

  wanted() {
    const shown = this.description.panels.flatMap(({ origin, signals, events }) => [origin, ...signals, ...events]);
    const clocks = [...this.streams.values()].map((stream) => stream.box.clock);
    return [...new Set([...shown, ...clocks, ...(this.probe?.wanted ?? [])])];
  }

  take(frame) {
    this.frame = frame;
    for (const [name, news] of Object.entries(frame.streams)) {
      const stream = this.streams.get(name);
      stream.take(news);
      stream.forget(news.position - this.description.kept, this.playhead.heldRange(stream));
    }
    for (const name of Object.keys(frame.streams)) {
      const stream = this.streams.get(name);
      stream.measureLag(this.streams.get(stream.box.clock));
    }
    for (const [input, points] of Object.entries(frame.trends)) {
      if (!points.length) continue;
      const oldest = points.at(-1)[0] - this.description.trend;
      this.#trends.set(input, [...(this.#trends.get(input) ?? []), ...points].filter(([t]) => t >= oldest));
    }
  }

  // Everything but the lanes, which change far more often.
  show(fresh) {
    if (!this.frame) return;
    const { values, last, sinks, outcome } = this.frame;
    const elapsed = Math.max(...[...this.streams.values()].map((stream) => stream.position ?? 0));
    showElapsed(elapsed, this.description.length);
    showSources(this.frame, fresh || outcome);
    this.playhead.reach(elapsed);
    for (const panel of this.panels) {
      panel.show(fresh ? values : {}, last);
      panel.drawTrends(this.#trends);
    }
    this.probe?.show(fresh ? sinks : {}, this.playhead);
  }

  draw(seconds) {
    for (const stream of this.streams.values()) stream.glide(seconds);
    for (const part of [...this.panels, this.probe]) {
      for (const lane of part?.lanes ?? []) lane.draw(this.playhead.range(lane.signal));
    }
  }

  #toggle(name) {
    this.#choose(name === this.probe?.box.name ? null : name);
    this.probe?.element.scrollIntoView({ block: "nearest", behavior: "smooth" });
  }

  #choose(name) {
    const box = this.description.boxes.find((each) => each.name === name);
    this.probe = box ? new Probe(box, this.streams) : null;
    byId("probe").replaceChildren(this.probe?.element ?? "");
    for (const button of byId("diagram").querySelectorAll("button")) {
      button.setAttribute("aria-pressed", button.dataset.name === name);
    }
  }
}
