// One scrolling strip: a signal, the events on it, and the stretches that are missing or bad.

import { colour, element, freshPen, setText } from "./dom.js";
import { clockTime, hertz, short, spoken, streamName } from "./format.js";
import { extent, runsOf } from "./trace.js";

export const MARKED = ["beat", "S1", "S2", "marker"];
// Slower signals, such as a weight, show no beats.
const SLOWEST_MARKED = 20;
const [LABELS, AXIS] = [20, 20];
const SETTLING_FRAMES = 60;
// The largest share of a lane that may be waiting for a detector.
const MOST_PENDING = 0.6;
const TICKS = [0.5, 1, 2, 5, 10, 20, 30];

export class Lane {
  #scale = null;
  #picture = "";
  #repeats = 0;
  #canvas = element("canvas");
  #behind = element("span");
  #range = element("span", "range");

  // With `everything`, each type of event is marked, whatever the signal.
  constructor(signal, events, { everything = false, tall = false } = {}) {
    const slow = !tall && !everything && signal.box.rate < SLOWEST_MARKED;
    Object.assign(this, { signal, events: slow ? [] : events, everything, slow });
    this.detectors = events.filter((stream) => this.#isMarked(stream));
    const { name, rate } = signal.box;
    const facts = [element("b", "", streamName(name)), rate ? hertz(rate) : "", this.#behind, this.#range];
    const caption = element("figcaption", "", ...facts);
    this.#canvas.setAttribute("role", "img");
    this.#canvas.setAttribute("aria-label", `The waveform of ${name}`);
    this.element = element("figure", slow ? "lane slow" : "lane", caption, this.#canvas);
  }

  draw([earliest, latest]) {
    // The marks of a slow detector would come only once their signal had scrolled away, so the lane hangs back.
    const behind = Math.max(0, ...this.detectors.map((stream) => stream.lag - MOST_PENDING * (latest - earliest)));
    const [from, to] = [earliest - behind, latest - behind];
    setText(this.#behind, behind >= 1 ? `${behind.toFixed(0)} s behind` : "");
    const { top, bottom } = this.#canvas.getBoundingClientRect();
    if (bottom < 0 || top > innerHeight) return;
    if (this.#isSettled(from, to)) return;
    const { pen, width, height } = freshPen(this.#canvas);
    const [ceiling, floor] = this.slow ? [0, height] : [LABELS, height - AXIS];
    const view = { pen, width, ceiling, floor, from, to, x: (t) => ((t - from) / (to - from)) * width };
    const spans = this.#spans().filter((span) => span.end >= from && span.start <= to);
    drawGrid(view, !this.slow);
    this.#drawMarks(view);
    this.#drawSignal(view, spans);
    for (const span of spans) drawSpan(view, span);
    for (const span of spans) labelSpan(view, span);
  }

  // A paused or finished picture need not keep a phone warm.
  #isSettled(from, to) {
    const reached = [this.signal, ...this.events].map((stream) => Math.min(stream.now, to).toFixed(2));
    const { clientWidth, clientHeight } = this.#canvas;
    const picture = [from, to].map((t) => t.toFixed(3)) + [reached, this.#spans().length, clientWidth, clientHeight, colour("trace")];
    this.#repeats = picture === this.#picture ? this.#repeats + 1 : 0;
    this.#picture = picture;
    return this.#repeats > SETTLING_FRAMES;
  }

  // A detector's own gap matters too, as when it has failed. Mostly it repeats that of the signal.
  #spans() {
    const spans = [...this.signal.spans];
    for (const stream of this.events) {
      for (const span of stream.spans) {
        const repeats = spans.some((other) => other.kind === span.kind && Math.abs(other.start - span.start) < 0.05);
        if (!repeats && (span.kind === "bad" || this.#isMarked(stream))) spans.push(span);
      }
    }
    return spans;
  }

  #drawSignal(view, spans) {
    const { pen, width, ceiling, floor, from, to, x } = view;
    const runs = runsOf(this.signal.pieces, from, to, width * devicePixelRatio);
    const wanted = extent(runs, spans);
    setText(this.#range, wanted ? `${wanted.map((value) => short(value, 3)).join(" to ")} ${this.signal.box.unit}` : "");
    if (!wanted) return;
    const [low, high] = this.#rescale(wanted);
    const y = (value) => floor - 8 - (high > low ? (value - low) / (high - low) : 0.5) * (floor - ceiling - 16);
    // A sound is a dense zigzag, and only a hairline draws that quickly.
    const lineWidth = this.signal.box.rate * (to - from) > 4 * width ? 1 / devicePixelRatio : 1.4;
    const line = new Path2D();
    for (const run of runs) run.forEach(([t, value], i) => line[i ? "lineTo" : "moveTo"](x(t), y(value)));
    // Detectors report late. What they have yet to judge is faint, so that it does not pass for a missing beat.
    const pending = this.events.filter((stream) => !stream.ended && this.#isMarked(stream));
    const judged = Math.max(Math.min(width, ...pending.map((stream) => x(stream.now))), 0);
    for (const [left, right, alpha] of [[0, judged, 1], [judged, width, 0.45]]) {
      pen.save();
      pen.beginPath();
      pen.rect(left, ceiling, right - left, floor - ceiling);
      pen.clip();
      Object.assign(pen, { strokeStyle: colour("trace"), lineWidth, globalAlpha: alpha }).stroke(line);
      pen.restore();
    }
    if (width - judged > 110) {
      Object.assign(pen, { fillStyle: colour("muted"), textAlign: "right" }).fillText("analysing", width - 4, LABELS / 2);
    }
  }

  // Another graph's events are not declared, and may be of any type.
  #isMarked({ box: { emits } }) {
    return this.everything || !emits.length || emits.some((type) => MARKED.includes(type));
  }

  // Grows at once and shrinks gently. A slow signal keeps zero in sight, or its noise would fill the lane.
  #rescale([low, high]) {
    if (this.slow) [low, high] = [Math.min(low, 0), Math.max(high, 0)];
    const [oldLow, oldHigh] = this.#scale ?? [low, high];
    const ease = (old, wanted) => old + 0.08 * (wanted - old);
    return (this.#scale = [Math.min(low, ease(oldLow, low)), Math.max(high, ease(oldHigh, high))]);
  }

  #drawMarks({ pen, ceiling, floor, from, to, x }) {
    const events = this.events.flatMap((stream) => stream.events).filter(({ t }) => from - 2 < t && t < to);
    let freeFrom = -Infinity;
    pen.textAlign = "left";
    for (const event of events.sort((a, b) => a.t - b.t)) {
      const known = MARKED.includes(event.type);
      if (!known && !this.everything) continue;
      const left = x(event.t);
      // A confidence of zero marks a sound that was inferred, and not heard.
      const inferred = event.confidence === 0;
      pen.fillStyle = colour(known ? event.type : "marker");
      pen.globalAlpha = inferred ? 0.05 : 0.16;
      if (event.duration) pen.fillRect(left, ceiling, x(event.t + event.duration) - left, floor - ceiling);
      pen.globalAlpha = inferred ? 0.25 : 0.55;
      pen.fillRect(left - 0.5, ceiling, 1, floor - ceiling);
      pen.globalAlpha = inferred ? 0.5 : 1;
      if (event.type === "beat") {
        pen.beginPath();
        pen.arc(left, ceiling - 5, 3.5, 0, 2 * Math.PI);
        pen.fill();
      } else if (left >= freeFrom || event.type === "marker") {
        const label = String(event.text ?? spoken(event.type)).slice(0, 40) + (inferred ? "?" : "");
        pen.fillText(label, left - 1, LABELS / 2);
        freeFrom = left + pen.measureText(label).width + 1;
      }
    }
    pen.globalAlpha = 1;
  }
}

function drawGrid({ pen, width, ceiling, floor, from, to, x }, labelled) {
  const room = pen.measureText(clockTime(to, 1)).width + 24;
  const step = TICKS.find((seconds) => x(from + seconds) > room) ?? 60;
  pen.textAlign = "center";
  for (let t = Math.max(Math.ceil(from / step), 0) * step; t <= to; t += step) {
    Object.assign(pen, { fillStyle: colour("grid") }).fillRect(x(t) - 0.5, ceiling, 1, floor - ceiling);
    if (labelled && x(t) > room / 3 && x(t) < width - room / 3) {
      pen.fillStyle = colour("muted");
      pen.fillText(clockTime(t, step < 1 ? 1 : 0), x(t), floor + AXIS / 2 + 1);
    }
  }
  Object.assign(pen, { fillStyle: colour("grid") }).fillRect(0, floor - 1, width, 1);
}

const edges = ({ width, x }, { start, end }) => [Math.max(x(start), 0), Math.min(x(end), width)];

// Over a veil, since the noise in a bad stretch can fill the lane.
function drawSpan(view, span) {
  const [left, right] = edges(view, span);
  const area = [left, view.ceiling, Math.max(right - left, 3), view.floor - view.ceiling];
  if (span.kind === "bad") Object.assign(view.pen, { fillStyle: colour("card"), globalAlpha: 0.7 }).fillRect(...area);
  Object.assign(view.pen, { fillStyle: colour(span.kind), globalAlpha: 1 }).fillRect(...area);
}

function labelSpan(view, span) {
  const { pen, ceiling } = view;
  const [left, right] = edges(view, span);
  const reason = spoken(span.reason);
  const labels = span.kind === "gap" ? [reason ? `gap: ${reason}` : "no data", "gap"] : [reason];
  const label = labels.find((text) => pen.measureText(text).width + 18 < right - left);
  if (!label) return;
  Object.assign(pen, { fillStyle: colour("card") }).fillRect(left + 4, ceiling + 4, pen.measureText(label).width + 10, 18);
  Object.assign(pen, { fillStyle: colour(span.kind === "gap" ? "muted" : "warn"), textAlign: "left" });
  pen.fillText(label, left + 9, ceiling + 13.5);
}
