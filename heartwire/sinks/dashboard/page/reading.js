// One number, with its trend.

import { colour, element, freshPen, setText } from "./dom.js";
import { clockTime } from "./format.js";

export const QUANTITIES = {
  heart_rate: { label: "Heart rate", unit: "bpm" },
  breathing_rate: { label: "Breathing", unit: "/min" },
  hrv_rmssd: { label: "HRV, RMSSD", unit: "ms" },
  vtt: { label: "Transit time", unit: "ms" },
  s2_split: { label: "S2 split, 0 if single", unit: "ms" },
  murmur: { label: "Murmur probability", unit: "%", detail: "murmur_timing", range: [0, 100] },
  class: { label: "Class", unit: "", isText: true },
};
const UNKNOWN = "--";
const MINUTES = [1, 2, 5, 10, 20, 30, 60];
const LONGEST_STEP = 10;

const shown = (value) => (typeof value === "number" ? value.toFixed(0) : String(value));

export class Reading {
  #value = element("span", "value", UNKNOWN);
  #note = element("span", "note");
  #canvas = element("canvas");

  constructor(input, key) {
    Object.assign(this, { input, key }, QUANTITIES[key]);
    const figure = element("div", "figure", this.#value, element("span", "unit", this.unit));
    this.element = element("div", "reading", element("h3", "", this.label), figure, this.#note);
    this.element.dataset.quantity = key;
    if (!this.isText) this.element.append(this.#canvas);
  }

  // `last` is given only once a replay is over.
  show(values = {}, last = {}) {
    const value = values[this.key] ?? null;
    setText(this.#value, value === null ? UNKNOWN : shown(value));
    this.element.classList.toggle("unknown", value === null);
    const [t, final = null] = last[this.key] ?? [];
    const words = value !== null ? [values[this.detail]] : [];
    if (final !== null) words.push(`At ${clockTime(t)}:`, shown(final), this.unit, last[this.detail]?.[1]);
    setText(this.#note, words.filter(Boolean).join(" "));
  }

  drawTrend(trend) {
    if (this.isText) return;
    const { pen, width, height } = freshPen(this.#canvas);
    const known = trend.map(([, values]) => values[this.key]).filter((value) => value !== undefined);
    if (!known.length) return;
    const now = trend.at(-1)[0];
    const minutes = MINUTES.find((each) => 60 * each >= now - trend[0][0]) ?? MINUTES.at(-1);
    const [least, most] = [Math.min(...known), Math.max(...known)];
    const margin = Math.max(10 - (most - least), 0) / 2;
    const [low, high] = this.range ?? [Math.max(Math.floor(least - margin), 0), Math.ceil(most + margin)];
    const labelled = height > 50;
    const [right, floor] = labelled ? [width - 28, height - 18] : [width - 3, height - 3];
    const x = (t) => right * (1 - (now - t) / (60 * minutes));
    const y = (value) => floor - ((value - low) / (high - low)) * (floor - 6);

    pen.fillStyle = colour("grid");
    for (const level of labelled ? [low, high] : [low]) pen.fillRect(0, y(level), right, 1);
    pen.beginPath();
    let previous = -Infinity;
    for (const [t, { [this.key]: value }] of trend) {
      if (value !== undefined && t - previous > LONGEST_STEP) pen.moveTo(x(t) - 0.1, y(value));
      if (value !== undefined) pen.lineTo(x(t), y(value));
      previous = value === undefined ? -Infinity : t;
    }
    Object.assign(pen, { strokeStyle: colour(labelled ? "beat" : "muted"), lineWidth: 1.8, lineCap: "round" }).stroke();
    if (!labelled) return;
    Object.assign(pen, { fillStyle: colour("muted") }).fillText(`last ${minutes} min`, 0, height - 6);
    pen.textAlign = "right";
    for (const level of [low, high]) pen.fillText(level, width, y(level));
  }
}
